"""Controllers that are written in Python."""

import collections
import functools
import json
import pickle
import sys
import types

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastlane
from fastlane import InputError, Simulation, SimulationError, analysis
from fastlane.support import tagged_json
from tests.helpers import cli, merge, python

METERING = fastlane.example("metering") | {"sweep": {}, "duration": 1800}
METERING["detectors"]["interval"] = 60
FIXED = {"on_ramps.merge.meter.control": "fixed"}


@fastlane.controller
def alinea(simulation, memory, target=0.08, ramp="merge"):
    rate = memory.get("rate", 500) + 7000 * (target - simulation.detectors["merge"].occupancy)
    memory["rate"] = min(max(rate, 200), 1800)
    simulation.set_ramp_rate(ramp, memory["rate"])


def test_alinea_by_hand_sweeps_to_the_same_traffic_as_the_built_in_one():
    targets, options = [0.06, 0.08], {"replications": 3, "models": [alinea]}
    changes = FIXED | {"controller.name": "alinea"}
    own = fastlane.sweep(METERING, changes=changes, axes={"controller.target": targets}, **options)
    axes = {"on_ramps.merge.meter.target_occupancy": targets}
    built_in = fastlane.sweep(METERING, axes=axes, replications=3)
    np.testing.assert_array_equal(own["count"], built_in["count"])
    assert (
        own["waiting"].sel(controller_target=0.06) > own["waiting"].sel(controller_target=0.08)
    ).all()
    again = fastlane.run(own.sel(controller_target=0.06, replication=2), models=[alinea])
    np.testing.assert_array_equal(again["count"], own["count"][0, 2])
    assert json.loads(again.attrs["scenario"])["controller"]["ramp"] == "merge"


def test_it_is_compared_in_pairs_and_a_sweep_is_extended_only_while_it_is_the_same(tmp_path):
    rates = [300]

    @fastlane.controller
    def fixed(simulation):
        simulation.set_ramp_rate("merge", rates[0])

    def sweep(replications):
        options = {"axes": {"controller.name": ["none", "fixed"]}, "models": [fixed]}
        path = tmp_path / "sweep.h5"
        return fastlane.sweep(METERING, path, replications=replications, extend=True, **options)

    sweep(2)
    delay = analysis.delay(sweep(4))
    assert (
        analysis.difference(delay.sel(controller_name="fixed"), delay.sel(controller_name="none"))[
            "low"
        ]
        > 0
    )
    rates[0] = 400
    with pytest.raises(InputError, match="made with other models"):
        sweep(5)


def test_the_fingerprint_is_the_same_in_every_process_and_sees_helpers_and_objects():
    def key(weight=1.0, step=1, seed="1"):
        code = f"""
import threading, numpy, fastlane
class Policy:
    def __init__(self): self.weights, self.lock = numpy.full(3, {weight}), threading.Lock()
    def rate(self): return self.weights.sum() + {step}
policy, names = Policy(), {{"a", "b", "c"}}
def helper(): return policy.rate() + len(names)
print(fastlane.controller(lambda simulation: helper()).current().key)"""
        return python(code, PYTHONHASHSEED=seed).stdout

    assert key(seed="2") == (first := key()) != ""
    assert len({first, key(weight=2.0), key(step=2)}) == 3
    assert pickle.loads(pickle.dumps(alinea.current())).key == alinea.current().key


def test_the_fingerprint_follows_caches_imports_and_labels(monkeypatch):
    package = types.ModuleType("own_package")
    package.part = part = types.ModuleType("own_package.part")
    monkeypatch.setitem(sys.modules, "own_package", package)
    monkeypatch.setitem(sys.modules, "own_package.part", part)

    def keys(rate):
        part.RATE, scope = rate, {"own_package": package, "__name__": "own"}
        scope |= {"cache": functools.cache, "frame": pd.DataFrame({rate: [1.0]})}
        code = f"""
helper = cache(lambda: {rate})
def cached(simulation): helper()
def nested(simulation): own_package.part.RATE
def imported(simulation): from own_package.part import RATE
def labelled(simulation): frame"""
        exec(code, scope)
        names = ("cached", "nested", "imported", "labelled")
        return {fastlane.controller(scope[name]).current().key for name in names}

    assert keys(200) == keys(200)
    assert not keys(200) & keys(800)


def test_it_yields_to_the_user_and_cannot_alter_its_parameters():
    @fastlane.controller
    def rotate(simulation, rates):
        rates.append(rates.pop(0))
        simulation.set_ramp_rate("merge", rates[0])

    changes = {"controller": {"name": "rotate", "rates": [200, 400, 800]}}
    simulation = Simulation(METERING, changes=changes, models=[rotate])
    simulation.advance(900)
    simulation.set_ramp_rate("merge", 0)
    simulation.advance(900)
    entered = simulation.result()["ramp_entered"][0]
    assert entered[1:15].sum() == pytest.approx(400 * 14 / 60, abs=1)
    assert entered[15:].sum() == 0


def test_it_keeps_its_memory_in_pieces_in_a_copy_and_in_a_file(tmp_path):
    options = {"changes": {"controller.name": "alinea"}, "models": [alinea]}
    original = Simulation(METERING, **options)
    original.advance(1020)
    original.save(tmp_path / "state.h5")
    with pytest.raises(InputError, match="'alinea' was not passed"):
        Simulation.load(tmp_path / "state.h5")
    whole = fastlane.run(METERING, **options)
    for each in (
        original.copy(),
        Simulation.load(tmp_path / "state.h5", models=[alinea]),
        original,
    ):
        each.advance(1800)
        xr.testing.assert_identical(each.result(), whole)


def test_any_usual_memory_is_saved_as_it_is():
    memory = {3: (0.1, np.float32(0.2)), "a": [np.eye(2), {1, 2}], (): collections.deque([1], 5)}
    assert repr(tagged_json.loads(tagged_json.dumps(memory))) == repr(memory)
    with pytest.raises(InputError, match="a range cannot be saved"):
        tagged_json.dumps({"a": range(3)})


def test_a_twin_foresees_the_run_and_leaves_it_alone():
    foreseen = []

    @fastlane.controller
    def peek(simulation):
        twin = simulation.copy()
        twin.advance(1800)
        foreseen.append((simulation.time, twin.totals.time_spent, twin.result()["exited"].item()))

    changes = {"controller": {"name": "peek", "period": 600}}
    result = fastlane.run(METERING, changes=changes, models=[peek], sample_interval=60)
    xr.testing.assert_equal(result, fastlane.run(METERING, sample_interval=60))
    end = (result["travel_time"] + result["waiting_time"]).item(), result["exited"].item()
    assert foreseen == [(600, *end), (1200, *end)]


def test_a_capacity_search_has_the_controller_too():
    @fastlane.controller
    def narrow(simulation):
        simulation.close_lane("works")

    works = {"lane": 0, "start": 1700, "end": 1800, "start_time": 0, "end_time": 0}
    axes, options = {"controller.name": ["none", "narrow"]}, {"horizon": 900, "replications": 1}
    search = fastlane.capacity(merge(closures__works=works), axes=axes, models=[narrow], **options)
    assert search["capacity"].sel(controller_name="narrow") < 0.7 * search["capacity"].sel(
        controller_name="none"
    )


def test_slips_are_named():
    def run(function=alinea, **keys):
        keys = {"name": function.name} | keys
        return fastlane.run(METERING, changes={"controller": keys}, models=[function])

    @fastlane.controller
    def hasty(simulation, answer):
        return answer or simulation.advance(1)

    with pytest.raises(InputError, match=r"controller\.targe: .* did you mean 'target'"):
        run(targe=0.1)
    with pytest.raises(InputError, match=r"controller\.answer: is required"):
        run(hasty)
    with pytest.raises(SimulationError, match=r"failed at 60 s, in line \d+: .* cannot advance"):
        run(hasty, answer=0)
    with pytest.raises(SimulationError, match="returned a value, which has no effect"):
        run(hasty, answer=600)
    with pytest.warns(UserWarning, match="shorter than"), pytest.raises(SimulationError):
        run(period=30)
    with pytest.warns(UserWarning, match="is not set, so 'alinea' does not act"):
        fastlane.run(METERING, models=[alinea])
    with pytest.raises(InputError, match="unknown model 'alinea'"):
        fastlane.run(merge(vehicles__car__model="alinea"), models=[alinea])


@pytest.mark.slow
def test_from_the_command_line(merge_file, tmp_path):
    code = "import fastlane\n@fastlane.controller\ndef shut(simulation, rate=0):\n"
    (tmp_path / "own.py").write_text(code + "    simulation.set_ramp_rate('merge', rate)\n")
    flags = ["--models", "own.py", "--set", "controller.name=shut", "--set", "controller.rate=100"]
    assert cli("run", merge_file, "-o", "run.h5", *flags, cwd=tmp_path).returncode == 0
    assert fastlane.open(tmp_path / "run.h5")["ramp_entered"][0, 1:].sum() == pytest.approx(
        97, abs=1
    )
