"""The two ends of the road, against the fundamental diagram."""

import numpy as np
import pytest

import fastlane
from fastlane import analysis
from tests.helpers import MODELS, only, open_road

pytestmark = pytest.mark.slow


def equilibrium(model, speed):
    """The flow in veh/h and the density in veh/km."""
    curve = fastlane.theory.equilibrium(model)
    return [float(np.interp(speed, curve["speed"], curve[name])) for name in ("flow", "density")]


def road(model, inflow, duration=1500, length=4000, **keys):
    scenario = open_road(inflow, length=length, duration=duration, vehicles=only(model))
    scenario["road"] |= keys
    return scenario | {"detectors": {"interval": 10, "spacing": 100}}


@pytest.mark.parametrize("model", ["idm", "idm_plus", "newell"])
def test_a_jam_from_the_end_travels_upstream_at_the_shock_speed(model):
    """OVM brakes too weakly for this: its queue packs closer than its own equilibrium."""
    slow = 4
    result = fastlane.run(road(model, 1800, 3000, exit_speed=[[0, 30], [300, slow]])).sel(lane=0)
    before = result.sel(detector="3000 m", time=slice(200, 290)).mean("time")
    flow, density = equilibrium(model, slow)
    expected = (flow - before["flow"]) / (density - before["density"]) / 3.6
    slowed = (result["speed"] < 12).idxmax("time")
    measured = -2000 / (slowed.sel(detector="1000 m") - slowed.sel(detector="3000 m"))
    assert float(measured) == pytest.approx(float(expected), rel=0.08)
    end = result.sel(detector="downstream", time=slice(900, None))
    assert end["flow"].mean() == pytest.approx(flow, rel=0.03)
    assert result["collisions"] == 0


def test_fast_traffic_beyond_the_end_changes_nothing():
    plain, bounded = (fastlane.run(road("idm", 2100, **keys)) for keys in ({}, {"exit_speed": 21}))
    assert np.array_equal(plain["flow"], bounded["flow"])


def test_the_jam_is_put_down_to_the_boundary_and_clears_when_that_lifts():
    scenario = road("idm", 1500, duration=2400, exit_speed=[[300, 3], [700, "none"]])
    result = fastlane.run(scenario, changes={"detectors.interval": 120})
    assert analysis.active_bottleneck(result)["name"].item() == "exit_speed"
    # The shock from 1,500 veh/h to a jam at 3 m/s moves at 0.8 m/s, for the 400 s of the boundary
    # and about 150 s until the jam dissolves. That is 440 m, which is measured in steps of 100 m.
    assert 400 <= result["queue_length"].max() <= 500
    assert result["queue_length"][-1] == 0
    assert result["interventions"] == 0


def test_each_lane_can_have_its_own_exit_speed():
    scenario = road("idm", 1900, length=1000, lanes=2, exit_speed=[[0, 8, 4]])
    result = fastlane.run(scenario | {"lane_change": {"check_probability": 0}})
    speeds = result["speed"].sel(detector="downstream", time=slice(900, None)).mean("time")
    assert speeds.values == pytest.approx([8, 4], rel=0.03)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("speed", [10, 28])
def test_vehicles_enter_at_the_entry_speed(model, speed):
    result = fastlane.run(road(model, 900, duration=200, entry_speed=speed), trajectories=True)
    first = analysis.trajectories(result).groupby("vehicle").first()
    assert len(first) == 49
    assert first["speed"].to_numpy() == pytest.approx(speed)


def test_without_a_backlog_the_queue_clears_and_the_lost_demand_is_reported(caplog):
    scenario = road("idm", 1900, duration=3000, length=1000, exit_speed=[[0, 2], [900, 30]])
    kept, dropped = (fastlane.run(scenario, changes={"road.backlog": b}) for b in (True, False))
    assert kept["waiting"] > 50
    assert kept["turned_away"] == 0
    assert dropped["waiting"] == 0
    assert dropped["turned_away"] > 150
    assert dropped["demanded"] == kept["demanded"] == dropped["entered"] + dropped["turned_away"]
    assert "were turned away" in caplog.text


def test_random_bunches_are_not_turned_away():
    scenario = road("idm", 1400, duration=7200, length=500, backlog=False)
    assert fastlane.run(scenario | {"arrivals": "poisson"})["turned_away"] <= 2


@pytest.mark.parametrize("model", MODELS)
def test_a_filled_road_carries_its_demand_from_the_start(model):
    scenario = road(model, 1200, duration=220, length=8000, lanes=2, start_filled=True)
    scenario["on_ramps"] = {
        "a": {"start": 1800, "merge_start": 2000, "merge_end": 2300, "inflow": 400}
    }
    exit_ = {"diverge_start": 5000, "diverge_end": 5300, "end": 5400, "exit_share": 0.25}
    result = fastlane.run(scenario | {"off_ramps": {"b": exit_}}, trips=True)
    flow = result["flow"].sum("lane").mean("time")
    assert flow.sel(detector=["1000 m", "4000 m", "7000 m"]).values == pytest.approx(
        [2400, 2800, 2100], rel=0.08
    )
    assert result["collisions"] == result["filled_from"] == 0
    assert result["entered"] == result["exited"] + result["on_road"]
    assert result["route_trips"].sel(origin="main", destination="main").sum() == 0  # none is whole


def test_demand_is_raised_only_while_the_entry_is_in_a_queue():
    speeds = [[0, 30], [600, 8], [1200, 30]]
    keys = {"entry_speed": speeds, "entry_queue_factor": 1.5}
    result = fastlane.run(road("idm", [[0, 600], [1800, 1200]], 1800, 500, **keys))
    counts = result["count"].sel(detector="upstream", lane=0).coarsen(time=60).sum()
    assert counts.values == pytest.approx([700 / 6, 1.5 * 900 / 6, 1100 / 6], abs=1.5)
