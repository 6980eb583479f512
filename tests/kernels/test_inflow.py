import numpy as np
import pytest

import fastlane
from tests.helpers import MODELS, merge, only, open_road


@pytest.mark.parametrize("dt", [0.1, 0.25, 0.4, 0.5, 1])
def test_demand_just_under_capacity_is_served(dt):
    result = fastlane.run(open_road(2196, lanes=2, length=2000, duration=7200, dt=dt))
    assert result["waiting"] <= 2
    assert result["entered"] + result["waiting"] == 2 * 2 * 2196
    late = result["flow"].sel(detector="downstream", time=slice(3600, None)).mean("time")
    np.testing.assert_allclose(late, 2196, rtol=0.003)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("quick", [False, True])
def test_every_model_enters_at_nearly_its_capacity(model, quick):
    shorter = {"steepness": 0.15} if model == "ovm" else {"time_headway": 0.8}
    parameters = (shorter if quick else {}) | ({"sensitivity": 6} if model == "ovm" else {})
    demand = 0.98 * float(fastlane.theory.equilibrium(model, parameters)["capacity"])
    result = fastlane.run(open_road(demand, duration=3600, vehicles=only(model, **parameters)))
    assert result["waiting"] <= 2


def test_a_queue_that_reached_the_entrance_clears_when_the_ramp_closes():
    ramp, main = [[0, 800], [1200, 800], [1200, 0]], [[0, 2196], [1200, 2196], [1200, 1800]]
    result = fastlane.run(merge(duration=5400, ramp_flow=ramp, main_flow=main))
    assert result["speed"].sel(detector="upstream", time=1080).max() < 10
    assert result["waiting"] == 0


def test_a_backlog_waits_and_then_drains():
    scenario = open_road([[0, 3000], [600, 3000], [600, 1000]], duration=1500)
    simulation = fastlane.Simulation(scenario)
    simulation.advance(600)
    at_peak = simulation.result()
    assert at_peak["entered"] + at_peak["waiting"] == 500
    assert at_peak["waiting"] > 100
    simulation.advance(900)
    assert simulation.result()["waiting"] == 0
    assert simulation.result()["entered"] == 750


@pytest.mark.parametrize(
    ("demand", "vehicles"),
    [
        ([[0, 0], [600, 1200]], 100),
        ([[0, 0], [300, 1200]], 150),  # held after the last point
        ([[300, 1200], [600, 0]], 150),  # and before the first
        ([[0, 1200], [300.1, 1200], [300.1, 0]], 100),
        (0, 0),
    ],
)
def test_arrivals_are_the_integral_of_the_demand(demand, vehicles):
    assert fastlane.run(open_road(demand))["entered"] == vehicles


def test_poisson_arrivals_have_the_mean_as_their_variance():
    result = fastlane.sweep(open_road(600, arrivals="poisson"), replications=2000)
    demanded = result["entered"] + result["waiting"]
    assert demanded.mean() == pytest.approx(100, abs=0.7)
    assert demanded.var() == pytest.approx(100, rel=0.1)


def test_arrivals_are_shared_across_grid_points_and_differ_between_replications():
    axes = {"relaxation_time": [0, 10], "lane_change.politeness": [0, 1]}
    result = fastlane.sweep(merge(duration=600, arrivals="poisson"), axes=axes, replications=5)
    demanded = (result["entered"] + result["waiting"]).values.reshape(4, 5)
    assert (demanded == demanded[0]).all()
    assert len(set(demanded[0])) > 3


def test_an_empty_lane_is_entered_at_nine_tenths_of_the_maximum_speed():
    simulation = fastlane.Simulation(open_road(360))
    simulation.advance(10)
    assert simulation.vehicles.speed == pytest.approx([31.5])


def test_an_empty_road_has_no_speed_and_no_smallest_gap():
    result = fastlane.run(open_road(0))
    assert np.isnan(result["speed"]).all()
    assert (result["flow"] == 0).all()
    assert result["min_gap"] == np.inf
