import numpy as np
import pytest

import fastlane
from fastlane.analysis import lane_changes, trajectories
from tests.helpers import merge


def test_vehicles_keep_moving_when_they_merge_in_light_traffic():
    result = fastlane.run(
        merge(main_flow=700, ramp_flow=300, arrivals="poisson"), trajectories=True
    )
    merges = lane_changes(result).query("from_lane == 2")
    assert len(merges) > 250
    assert merges["mandatory"].all()
    assert merges["position"].between(1100, 1300).all()
    assert trajectories(result).query("lane == 2")["speed"].min() > 1
    assert merges["speed"].quantile(0.25) > 20


def test_a_vehicle_stopped_at_the_ramp_end_merges_from_standstill():
    # A merge zone of 2 m beside a busy lane forces ramp vehicles to a stop.
    scenario = merge(
        on_ramps__merge__merge_start=1298,
        road__lanes=1,
        main_flow=1800,
        ramp_flow=60,
        duration=1800,
    )
    result = fastlane.run(scenario, trajectories=True)
    stopped = trajectories(result).query("lane == 1 and speed < 0.01 and position > 1295")
    merged = set(lane_changes(result)["vehicle"])
    early = set(stopped.query("time < 1700")["vehicle"])
    assert len(early) >= 5
    assert early <= merged


def test_nobody_changes_onto_the_ramp():
    changes = lane_changes(fastlane.run(merge(duration=900), trajectories=True))
    assert set(changes["to_lane"]) == {0, 1}


@pytest.mark.parametrize("ramp_flow", [800, 1400])
def test_no_collision_in_congested_hours(ramp_flow):
    axes = {"relaxation_time": [2, 10, 15]}
    result = fastlane.sweep(merge(ramp_flow=ramp_flow), axes=axes, replications=20)
    assert result["collisions"].sum() == 0
    assert result["min_gap"].min() >= 0
    assert (result["waiting"] > 100).all()


def test_the_check_rate_is_the_same_at_any_time_step():
    # With a negative threshold every check ends in a change, so changes count the checks.
    scenario = merge(main_flow=30, ramp_flow=0, lane_change={"threshold": -5, "cooldown_time": 0})
    scenario["road"] = {"length": 5000, "lanes": 2, "lane_inflow": [20, 0]}
    result = fastlane.sweep(scenario, axes={"dt": [0.05, 0.25]}, replications=10)
    per_step = result["lane_changes"].sum("replication") / result["vehicle_updates"].sum(
        "replication"
    )
    np.testing.assert_allclose(1 - (1 - per_step) ** (0.25 / result["dt"]), 0.1, rtol=0.03)
