import numpy as np
import pytest

import fastlane
from fastlane.analysis import breakdown, lane_changes, trajectories
from fastlane.scenario.loading import example_texts
from tests.helpers import MODELS, only, open_road, slow_among


@pytest.mark.parametrize(
    "name",
    slow_among(
        example_texts(),
        "mixed",
        "automated",
        "calming",
        "models",
        "interchange",
        "realistic",
        "sag",
    ),
)
def test_every_example_runs_without_a_collision(name):
    result = fastlane.run(fastlane.example(name))
    assert result["collisions"] == 0
    assert result["flow"].isel(time=-1).sum() > (200 if name == "platoon" else 500)


def test_an_exit_takes_its_share_from_every_lane():
    result = fastlane.run(fastlane.example("off_ramp"), sample_interval=1)
    changes, samples = lane_changes(result), trajectories(result)
    leaving = changes.query("to_lane == 3")
    assert leaving["position"].between(2000, 2250).all()
    passed = result["count"].sel(detector="approach").sum()
    assert (len(leaving) + result["missed_exits"]) / passed == pytest.approx(0.2, abs=0.025)
    assert result["missed_exits"] < 0.02 * len(leaving)
    assert set(samples.groupby("vehicle")["lane"].first()[leaving["vehicle"]]) == {0, 1, 2}


def test_a_vehicle_that_cannot_reach_its_exit_drives_on_and_is_counted():
    ramp = {"diverge_start": 500, "diverge_end": 505, "end": 600, "exit_share": 1}
    demand = [[0, 1500], [300, 1500], [300, 0]]
    scenario = open_road(demand, 4, off_ramps={"exit": ramp}, lane_change={"exit_warning": 5})
    result = fastlane.run(scenario, trajectories=True)
    assert result["missed_exits"] == result["count"].sel(detector="downstream").sum() > 100
    assert result["missed_exits"] + (lane_changes(result)["to_lane"] == 4).sum() == 500


def test_a_congested_weave_never_locks_in_200_hours():
    result = fastlane.sweep(
        fastlane.example("weave"), replications=200, changes={"arrivals": "poisson"}
    )
    assert breakdown(result)["occurred"].min() == 1
    assert result["collisions"].sum() == 0
    assert result["count"].sel(detector="downstream", time=slice(120, None)).min() > 0
    assert result["count"].sel(detector="approach", time=slice(120, None)).min() > 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("length", "limit"), [(300, 35), (60, 5), (4, 0.5)])
def test_two_vehicles_side_by_side_that_need_each_others_lane(model, length, limit):
    one = [[0, 3600], [1, 3600], [1, 0]]
    weave = {"start": 0, "weave_start": 5, "weave_end": 5 + length, "end": 400}
    scenario = open_road(one, duration=240, vehicles=only(model))
    scenario["weaves"] = {"swap": weave | {"inflow": one, "exit_share": 1}}
    scenario["speed_limits"] = {"slow": {"start": 0, "end": 5 + length, "limit": limit}}
    result = fastlane.run(scenario, trajectories=True)
    on_arrival = trajectories(result).query("position >= 5").groupby("vehicle").first()
    assert np.ptp(on_arrival["time"]) == 0
    assert np.ptp(on_arrival["position"]) < 1
    assert (result["exited"], result["collisions"]) == (2, 0)
    assert result["lane_changes"] + result["missed_exits"] == 2
    assert result["missed_exits"] == 0 or length < 300


@pytest.mark.parametrize("model", MODELS)
def test_a_closure_is_respected_and_flow_recovers(model):
    result = fastlane.run(
        fastlane.example("closure"), changes={"vehicles": only(model)}, sample_interval=1
    )
    assert (
        trajectories(result)
        .query("lane == 2 and 2000 < position < 2100 and 630 < time < 1200")
        .empty
    )
    assert (result["collisions"], result["waiting"]) == (0, 0)
    flow = result["flow"].sel(detector="downstream").sum("lane")
    assert flow.sel(time=slice(720, 1140)).mean() < 4300 or model != "idm"
    assert flow.sel(time=slice(3000, None)).mean() == pytest.approx(4500, rel=0.02)
    assert result["speed"].sel(time=3540).min() > 24


def test_nobody_has_to_brake_impossibly_when_a_closure_begins():
    closure = {"lane": 0, "start": 500, "end": 520, "start_time": 60, "end_time": 300}
    axes = {"closures.shut.start_time": {"start": 60, "stop": 63, "step": 0.25}}
    result = fastlane.sweep(open_road(1800, closures={"shut": closure}), axes=axes)
    assert result["interventions"].sum() == 0
    assert (result["count"].sel(detector="downstream", time=120) == 0).all()


def test_a_standing_queue_spreads_across_all_lanes():
    shut = {"start": 1500, "end": 1600, "start_time": 0, "end_time": 9999}
    scenario = open_road(0, 3, 2000, 600, closures={str(k): shut | {"lane": k} for k in range(3)})
    scenario["road"] = {"length": 2000, "lanes": 3, "lane_inflow": [0, 0, 1800]}
    simulation = fastlane.Simulation(scenario)
    simulation.advance(600)
    queued = np.bincount(simulation.vehicles.lane[simulation.vehicles.speed < 1])
    assert len(queued) == 3
    assert queued.min() > 0.8 * queued.max() > 60


def test_a_lane_drop_breaks_down_and_clears():
    result = fastlane.run(fastlane.example("lane_drop"))
    assert result["count"].sel(detector="downstream", lane=0).sum() == 0
    spell = breakdown(result)
    assert 900 < spell["start"] < spell["end"] < 5000
    assert result["waiting"] == 0


@pytest.mark.parametrize("model", MODELS)
def test_speed_limits_hold_for_every_model(model):
    result = fastlane.run(fastlane.example("speed_limit"), changes={"vehicles": only(model)})
    inside = result["speed"].sel(detector="inside")
    np.testing.assert_allclose(inside.sel(time=slice(300, 540)), 27.8, atol=0.5)
    np.testing.assert_allclose(inside.sel(time=slice(900, 1140)), 16.7, atol=0.5)
    assert result["speed"].sel(detector="after", time=1080).min() > 25


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dt", [0.25, 1])
def test_a_limit_at_the_start_of_the_road_holds_from_entry(model, dt):
    zone = {"start": 0, "end": 1000, "limit": 12}
    scenario = open_road(2000, dt=dt, vehicles=only(model), speed_limits={"all": zone})
    assert fastlane.run(scenario, trajectories=True)["trajectory_speed"].max() == pytest.approx(12)
