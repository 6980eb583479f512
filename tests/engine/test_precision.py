"""Single precision must give the traffic that double precision gives."""

import json
import math

import numpy as np
import pytest

import fastlane
from fastlane.engine.building.plan import Plan
from fastlane.scenario.loading import example_texts, load_scenario
from tests.helpers import merge, open_road

BOTH = {"precision": ["single", "double"]}
TOTALS = ("exited", "distance", "travel_time", "lane_changes", "hard_braking")


@fastlane.model
def by_differences(gap, speed, leader_speed, top=30.0):
    """Its slope is a difference that single precision cannot hold."""
    slope = ((speed + 1e-7) - speed) / 1e-7
    return slope * (min((gap - 2) / 1.5, top) - speed)


def precision_of(scenario, models=()):
    return Plan(load_scenario(scenario, None, models)).fleet.real


def assert_within_scatter(result, names):
    """Four standard errors of the difference, or a part in 10,000 where seeds hardly differ."""
    for name in names:
        single, double = result[name].transpose("precision", "replication").values
        error = math.sqrt((single.var(ddof=1) + double.var(ddof=1)) / len(single))
        assert abs(single.mean() - double.mean()) <= 4 * error + 1e-4 * double.mean(), name
    assert result["collisions"].sum() == 0


def test_the_engine_chooses_single_unless_the_step_is_very_short():
    assert precision_of(merge()) is np.float32
    assert precision_of(merge(precision="double")) is np.float64
    assert precision_of(merge(dt=0.005)) is np.float64
    with pytest.raises(fastlane.InputError, match=r"precision: .* dt of at least 0\.01 s"):
        fastlane.run(merge(dt=0.005, precision="single"))


def test_a_model_that_needs_double_precision_gets_it():
    scenario = merge(vehicles__car__model="by_differences")
    assert precision_of(scenario, [by_differences]) is np.float64
    with pytest.raises(fastlane.InputError, match="'by_differences' gives another answer"):
        fastlane.sweep(scenario, axes=BOTH, models=[by_differences])


def test_it_is_stored_with_the_result():
    result = fastlane.run(merge(duration=10, precision="double"))
    assert json.loads(result.attrs["scenario"])["precision"] == "double"


def test_a_length_is_reported_as_it_was_given():
    simulation = fastlane.Simulation(open_road(1000, vehicles={"car": {"length": 4.3}}))
    simulation.advance(30)
    assert set(simulation.vehicles.length) == {4.3}


@pytest.mark.slow
@pytest.mark.parametrize("name", example_texts())
def test_both_agree_on_every_example(name):
    result = fastlane.sweep(fastlane.example(name), axes=BOTH, replications=16)
    assert_within_scatter(result, TOTALS)


@pytest.mark.long
def test_both_agree_at_the_end_of_a_road_of_150_km():
    ramp = {"start": 148_000, "merge_start": 148_100, "merge_end": 148_300, "inflow": 800}
    scenario = open_road(2000, 2, 150_000, 1800, on_ramps={"last": ramp})
    scenario["road"]["start_filled"] = True
    result = fastlane.sweep(scenario, axes=BOTH, replications=12)
    assert (result["queue_length"].max("time") > 500).all()
    result["outflow"] = result["flow"].sel(detector="downstream").mean(["lane", "time"])
    assert_within_scatter(result, (*TOTALS, "outflow"))


@pytest.mark.parametrize("precision", BOTH["precision"])
def test_a_jam_creeps_on_a_ring_of_400_km(precision):
    """At 8 mm/s a vehicle moves 2 mm in a step. A single-precision position has steps of 31 mm."""
    road = {"ring": True, "length": 400_000, "lanes": 1, "density": 199.6}
    scenario = {"duration": 60, "road": road, "precision": precision}
    simulation = fastlane.Simulation(scenario | {"vehicles": {"car": {"max_acceleration": 2.2}}})
    before = simulation.vehicles
    simulation.advance(60)
    after = simulation.vehicles
    driven = (after.position[after.id.argsort()] - before.position) % 400_000
    np.testing.assert_allclose(driven, 60 * (1000 / 199.6 - 5) / 1.3, rtol=1e-3)
