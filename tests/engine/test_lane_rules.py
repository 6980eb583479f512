"""Zones, bans, manners by class, keeping right, and limits that are not for everyone."""

import numpy as np
import pytest

import fastlane
from fastlane import analysis
from tests.helpers import MODELS, closed, only, open_road

pytestmark = pytest.mark.slow

VARIED = {"distribution": "uniform", "min": 26, "max": 38}
EXIT = {"diverge_start": 2500, "diverge_end": 2800, "end": 3100, "exit_share": 0.2}


def mixed(inflow=1000, lanes=3, car=(), truck=(), **tables):
    vehicles = {
        "car": {"max_speed": VARIED, **dict(car)},
        "truck": {"share": 0.15, "length": 12, "max_speed": 23, **dict(truck)},
    }
    return open_road(inflow, lanes, 4000, 2400, vehicles=vehicles, **tables)


def tracks(scenario):
    result = fastlane.run(scenario, trajectories=True, sample_interval=1)
    samples = analysis.trajectories(result)
    samples["is_truck"] = samples["length"] > 10
    return result, samples


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("factor", [1.25, 1.5])
def test_a_zone_has_the_capacity_of_the_stretched_fundamental_diagram(model, factor):
    """The zone is long, since IDM drivers accept a shorter gap while their leader pulls away. Near
    the open end that adds to the flow: 0.8% in a zone of 3 km, and 0.14% in one of 8 km."""
    curve = fastlane.theory.equilibrium(model)
    expected = float((3600 * curve["speed"] / (factor * curve["gap"] + 3)).max())
    zone = {"start": 2000, "end": 10_000, "headway_factor": factor}
    detectors = {"positions": {"inside": 4000}}
    scenario = open_road(0, 1, 10_000, 3600, vehicles=only(model), zones={"sag": zone})
    scenario["detectors"] = detectors

    def carried(inflow):
        result = fastlane.run(scenario, changes={"road.inflow": inflow})
        return float(result["flow"][..., -5:].mean()), float(result["queue_length"].max())

    assert carried(0.95 * expected) == (pytest.approx(0.95 * expected, rel=0.005), 0)
    assert 0.8 * expected < carried(1.1 * expected)[0] < 1.005 * expected


def test_a_zone_on_a_ring_gives_the_speed_of_the_smaller_gap():
    ring = {"length": 1000, "lanes": 1, "ring": True, "density": 15}
    zone = {"start": 0, "end": 1000, "headway_factor": 1.3}
    result = fastlane.run({"duration": 600, "road": ring, "zones": {"all": zone}})
    curve = fastlane.theory.equilibrium("idm")
    expected = np.interp((1000 / 15 - 3) / 1.3, curve["gap"], curve["speed"])
    assert result["speed"][..., -1].values == pytest.approx(expected, rel=0.002)


def test_the_edges_of_a_zone_are_gentle_and_tempt_nobody_to_change_lane():
    zones = {"sag": {"start": 1500, "end": 2500, "headway_factor": 1.3}}
    result, samples = tracks(open_road(1500, 2, 4000, zones=zones))
    assert -0.5 < samples["acceleration"].min() < -0.05
    assert result["lane_changes"] == 0


@pytest.mark.parametrize("lanes", [[1, 2], [2]])
def test_a_banned_class_is_never_in_its_lane_and_keeps_its_share(lanes):
    scenario = mixed(truck={"allowed_lanes": lanes}, off_ramps={"out": EXIT})
    scenario |= {"duration": 7200, "closures": {"works": closed(1, 1000, 1200, 600, 1200)}}
    result, samples = tracks(scenario)
    assert set(samples.query("is_truck")["lane"]) == {*lanes, 3}
    assert samples.groupby("vehicle")["is_truck"].first().mean() == pytest.approx(0.15, abs=0.012)
    assert result["waiting"] == 0


def test_a_reserved_lane_is_filled_by_those_who_may_use_it():
    vehicles = {"pool": {"share": 0.25, "length": 12}, "solo": {"allowed_lanes": [1, 2]}}
    road = {"length": 2000, "lanes": 3, "lane_inflow": [600, 1500, 1500]}
    _, samples = tracks({"duration": 7200, "road": road, "vehicles": vehicles})
    assert samples.query("lane == 0")["is_truck"].all()
    assert samples.groupby("vehicle")["is_truck"].first().mean() == pytest.approx(0.25, abs=0.012)


@pytest.mark.parametrize("keys", [{"check_probability": 0}, {"threshold": 500}], ids=str)
def test_a_class_has_its_own_lane_change_settings(keys):
    result, samples = tracks(mixed(truck={"lane_change": keys}))
    lanes_used = samples.groupby(["is_truck", "vehicle"])["lane"].nunique()
    assert lanes_used[True].max() == 1
    assert result["lane_changes"] > 200


def test_settings_that_every_class_has_are_those_of_the_scenario():
    keys = {"politeness": 0.4, "exit_warning": 250, "cooldown_time": 9, "safe_at_max_speed": -4}
    own = {"lane_change": keys}
    by_class = fastlane.run(mixed(car=own, truck=own, off_ramps={"out": EXIT}))
    shared = fastlane.run(mixed(lane_change=keys, off_ramps={"out": EXIT}))
    assert np.array_equal(by_class["flow"], shared["flow"])


def test_drivers_get_into_lane_before_a_solid_line():
    solid = {"tunnel": {"start": 1700, "end": 2900, "lane_changes": False}}
    works = {"works": closed(0, 2200, 2400)}
    result, _ = tracks(mixed(600, zones=solid, closures=works, off_ramps={"out": EXIT}))
    changes = analysis.lane_changes(result).query("to_lane < 3")
    assert len(changes) > 300
    assert not changes["position"].between(1700.01, 2900).any()
    assert result["missed_exits"] <= 0.02 * result["took_exits"]
    assert result["on_road"] < 100


def passes_on_the_right(samples):
    """How often a vehicle overtakes one on its left that is faster than 60 km/h."""
    right, left = (samples[samples["lane"] == lane] for lane in (1, 0))
    pairs = right.merge(left[left["speed"] > 16.7], on="time", suffixes=("", "_left"))
    lead = pairs["position_left"] - pairs["position"]
    return int(((lead > 0) & (lead < pairs["speed"] - pairs["speed_left"])).sum())


def test_keeping_right_empties_the_left_lane_and_ends_passing_on_the_right():
    free, kept = (
        tracks(mixed(400, 2, lane_change={"keep_right": keep}))[1].query("position > 2000")
        for keep in (False, True)
    )
    assert (kept["lane"] == 1).mean() > 0.65 > (free["lane"] == 1).mean()
    assert passes_on_the_right(free) > 20
    assert passes_on_the_right(kept) <= 0.05 * passes_on_the_right(free)


def test_a_limit_holds_in_its_own_lanes_and_ramps():
    limits = {
        "slow lane": {"start": 500, "end": 2000, "limit": 20, "lanes": [1]},
        "bend": {"start": 0, "end": 4000, "limit": 15, "ramps": ["out"]},
    }
    result, samples = tracks(open_road(500, 2, 4000, speed_limits=limits, off_ramps={"out": EXIT}))
    inside = samples.query("1000 < position < 2000").groupby("lane")["speed"]
    assert inside.median()[0] > 30
    assert (inside.size() > 0).all()
    assert samples.query("lane == 2 and position > 3000")["speed"].max() == pytest.approx(15, 0.01)
    assert samples.query("lane == 1 and position > 3000")["speed"].min() > 28
    assert result["flow"].sel(detector="downstream").sum() > 0
    left_for_the_faster_lane = analysis.lane_changes(result).query("position < 2000")
    assert len(left_for_the_faster_lane) > 10
    assert (left_for_the_faster_lane["to_lane"] == 0).all()


def test_a_limit_can_be_lifted():
    zone = {"start": 0, "end": 1000, "limit": [[0, 15], [360, "none"]]}
    result = fastlane.run(open_road(600, speed_limits={"a": zone}))
    speed = result["speed"].sel(detector="downstream", lane=0)
    assert speed[1] == pytest.approx(15, rel=0.01)
    assert speed[-1] > 30


def test_each_driver_keeps_to_its_own_multiple_of_a_limit():
    factor = {"distribution": "uniform", "min": 0.9, "max": 1.3}
    scenario = open_road(60, duration=28800, vehicles={"car": {"speed_limit_factor": factor}})
    result, samples = tracks(
        scenario | {"speed_limits": {"a": {"start": 0, "end": 1000, "limit": 20}}}
    )
    speeds = samples.groupby("vehicle")["speed"]
    assert (speeds.max() - speeds.min()).max() < 0.01
    assert np.quantile(speeds.max(), [0, 0.5, 1]) == pytest.approx([18, 22, 26], abs=0.8)
    assert abs(analysis.delay(result, against="limit")) < 0.005 * result["travel_time"]


def test_a_distant_first_leader_in_a_zone_makes_nobody_brake():
    """Its relaxation starts from the equilibrium gap, which in a zone is the zone's."""
    ramp = {"start": 1300, "merge_start": 1500, "merge_end": 1700, "inflow": 100}
    zones = {"sag": {"start": 0, "end": 2000, "headway_factor": 1.5}}
    scenario = open_road(40, 1, 2000, 1800, vehicles=only("newell"), on_ramps={"a": ramp})
    _, samples = tracks(scenario | {"zones": zones})
    assert samples.query("lane == 0 and position < 1200")["speed"].min() > 31
