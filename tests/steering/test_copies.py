"""A copy, and a saved state, go on bit for bit as the original."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane import InputError, Simulation
from fastlane.scenario.loading import load_scenario
from tests.helpers import closed, merge, slow_among

SAVED = Path(__file__).parents[1] / "storage" / "states" / "merge_1.h5"
QUICK = ["metering", "closure", "speed_limit", "interchange", "ring"]
SLOW = ["mixed", "realistic", "automated", "calming", "platoon", "ska"]


def twins(simulation, folder, **options):
    simulation.save(folder / "state.h5")
    return [simulation.copy(), Simulation.load(folder / "state.h5", **options)]


def assert_go_on_alike(simulations, seconds):
    for each in simulations:
        each.advance(seconds)
    for each in simulations[1:]:
        xr.testing.assert_identical(each.result(), simulations[0].result())


@pytest.mark.parametrize("name", slow_among(QUICK + SLOW, *SLOW))
@pytest.mark.parametrize("share", [0, 0.1, 0.6])
def test_of_the_examples(name, share, tmp_path):
    duration = min(load_scenario(fastlane.example(name)).settings.duration, 1500)
    options = {"changes": {"duration": duration, "warm_up": duration / 5}, "replication": 3}
    original = Simulation(fastlane.example(name), sample_interval=5, trips=True, **options)
    original.advance(share * duration + 0.01 * (share > 0))
    assert_go_on_alike([original, *twins(original, tmp_path)], duration)


@pytest.mark.slow
def test_with_a_reaction_time_and_with_a_network(tmp_path):
    late = {"reaction_time": 0.4, "gap_error": 0.1, "actuator_lag": 0.2}
    network = {"model": "lstm", "weights": str(SAVED.parents[2] / "neural" / "trained.h5")}
    for keys in (late, network):
        original = Simulation(merge(duration=200, vehicles={"car": keys}))
        original.advance(100)
        assert_go_on_alike([original, *twins(original, tmp_path)], 100)


def steered():
    zone = {"start": 200, "end": 600, "limit": [[0, 30], [500, 20]]}
    changes = {"speed_limits.zone": zone, "closures.works": closed(0, 1500, 1600, 0, 0)}
    simulation = Simulation(fastlane.example("metering"), changes=changes | {"duration": 900})
    simulation.advance(300)
    simulation.set_ramp_rate("merge", 300)
    simulation.set_speed_limit("zone", 25)
    simulation.close_lane("works")
    simulation.command(simulation.vehicles.id.max(), speed=10, lane=1)
    return simulation


def test_what_was_steered_stays_so_and_twins_stand_apart(tmp_path):
    original = steered()
    copy, loaded = twins(original, tmp_path)
    other = original.copy()
    other.open_lane("works")
    other.release()
    other.set_speed_limit("zone", 5)
    other.advance(300)
    assert_go_on_alike([steered(), original, copy, loaded], 600)
    assert "steered" in loaded.result().attrs


@pytest.mark.filterwarnings("ignore:this simulation was saved by engine")
def test_a_stored_state_goes_on():
    """It is `steered()`, as state version 1 saved it."""
    loaded, fresh = Simulation.load(SAVED), steered()
    assert (loaded.time, loaded.totals.entered) == (300, 324)
    for each in (loaded, fresh):
        each.advance(600)
    assert loaded.result()["collisions"] == 0
    assert loaded.totals.exited == pytest.approx(fresh.totals.exited, rel=0.05)


def test_no_other_file_is_replaced_or_taken_for_a_state(tmp_path):
    result, state = tmp_path / "result.h5", tmp_path / "state.h5"
    fastlane.run(merge(duration=60), result)
    with pytest.raises(InputError, match="is not a saved simulation"):
        steered().save(result)
    with pytest.raises(InputError, match=r"another kind \(run\)"):
        Simulation.load(result)
    with pytest.raises(InputError, match=r"another kind \(state\)"):
        fastlane.open(SAVED)
    shutil.copy(SAVED, state)
    with h5py.File(state, "r+") as file:
        file["spare_rows"][:] = np.iinfo(np.int32).max
    with pytest.raises(InputError, match="is damaged"):
        Simulation.load(state)
    state.write_bytes(SAVED.read_bytes()[:20_000])
    with pytest.raises(InputError, match="truncated"):
        Simulation.load(state)
