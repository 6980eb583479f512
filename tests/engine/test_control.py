import copy
import pickle

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane.analysis import breakdown
from tests.helpers import merge, slow_among


@pytest.mark.parametrize(
    "name", slow_among(["metering", "closure", "speed_limit", "mixed", "ring"], "mixed")
)
def test_pieces_equal_one_run_bit_for_bit(name):
    options = {"changes": {"duration": 1500}, "sample_interval": 5}
    simulation = fastlane.Simulation(fastlane.example(name), **options)
    rng = np.random.default_rng(0)
    while not simulation.finished:
        simulation.advance(rng.choice([0, 0.1, 0.25, 7, 60]))
    xr.testing.assert_identical(
        simulation.result(), fastlane.run(fastlane.example(name), **options)
    )


@pytest.mark.parametrize("name", ["metering", "closure", "mixed", "ring"])
def test_a_copy_goes_on_as_the_original(name):
    original = fastlane.Simulation(fastlane.example(name))
    original.advance(400)
    copies = [copy.copy(original), copy.deepcopy(original), pickle.loads(pickle.dumps(original))]
    for simulation in (original, *copies):
        simulation.advance(600)
    assert all(each.result().identical(original.result()) for each in copies)


def test_the_state_is_read_only_and_time_does_not_drift():
    simulation = fastlane.Simulation(merge())
    for _ in range(1500):
        simulation.advance(0.1)
    assert simulation.time == 150
    with pytest.raises(ValueError, match="read-only"):
        simulation.vehicles.speed[0] = 0
    assert simulation.result()["interval"].values.tolist() == [120, 30]
    assert simulation.result().equals(fastlane.run(merge(duration=150)))


@pytest.mark.parametrize("dt", [0.1, 0.25, 0.4])
def test_a_fixed_meter_admits_its_rate(dt):
    result = fastlane.run(merge(dt=dt, main_flow=0, on_ramps__merge__meter__rate=530))
    assert (result["entered"], result["waiting"]) == pytest.approx((530, 270), abs=1)


def test_a_rate_and_a_limit_set_from_python_take_over():
    zone = {"start": 0, "end": 900, "limit": [[0, 30], [700, 25]]}
    changes = {"main_flow": 600, "speed_limits.zone": zone}
    simulation = fastlane.Simulation(fastlane.example("metering"), changes=changes)
    simulation.advance(600)
    before = int(simulation.result()["entered"])
    simulation.set_ramp_rate("merge", 120)
    simulation.set_speed_limit("zone", 12)
    simulation.advance(600)
    assert simulation.result()["entered"] - before == pytest.approx(200 + 20, abs=1)
    assert simulation.vehicles.speed[simulation.vehicles.position < 900] == pytest.approx(
        12, abs=0.01
    )
    simulation.set_ramp_rate("merge", None)
    simulation.advance(900)
    assert simulation.result()["waiting"] == 0
    with pytest.raises(fastlane.InputError, match="did you mean 'merge'"):
        simulation.set_ramp_rate("merg", 100)


def test_alinea_steers_occupancy_to_its_target():
    changes = {"main_flow": 1500, "ramp_flow": 1500}
    axes = {"on_ramps.merge.meter.target_occupancy": [0.062, 0.068]}
    result = fastlane.sweep(
        fastlane.example("metering"), axes=axes, replications=3, changes=changes
    )
    late = result["occupancy"].sel(detector="merge", time=slice(1200, None))
    np.testing.assert_allclose(
        late.mean(["replication", "lane", "time"]), [0.062, 0.068], atol=0.002
    )
    assert breakdown(result)["occurred"].max() == 0
