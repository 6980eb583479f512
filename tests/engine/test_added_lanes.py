"""Lanes that begin, ramps that bring or take a lane, wide and close ramps, and full exits."""

import numpy as np
import pytest

import fastlane
from fastlane import analysis
from tests.helpers import MODELS, only, open_road

pytestmark = pytest.mark.slow

ENTRY = {"start": 700, "merge_start": 1000, "merge_end": 1300}
EXIT = {"diverge_start": 2500, "diverge_end": 2800, "end": 3100}


def run(inflow, lanes=2, model="idm", trajectories=False, **tables):
    scenario = open_road(inflow, lanes, 4000, 3000, vehicles=only(model), warm_up=600)
    scenario["detectors"] = {"spacing": 200}
    return fastlane.run(scenario | tables, trajectories=trajectories)


def flow_at(result, position):
    return result["flow"].sel(detector=f"{position} m", time=slice(600, None)).mean("time")


def ramp_flow(result, name, way):
    return float(result[f"ramp_{way}"].sel(ramp=name, time=slice(600, None)).mean()) * 30


@pytest.mark.parametrize("model", MODELS)
def test_a_ramp_with_its_own_lane_adds_its_whole_flow(model):
    ramp = ENTRY | {"inflow": 1700}
    own, merging = (
        run(1800, model=model, on_ramps={"a": ramp | {"adds_lane": adds}}) for adds in (True, False)
    )
    assert flow_at(own, 3800).sum() == pytest.approx(5300, rel=0.005)
    assert flow_at(own, 800).values == pytest.approx([1800, 1800, 0], abs=5)  # it is still a ramp
    assert own["queue_length"].max() == own["waiting"] == 0
    assert ramp_flow(own, "a", "entered") == pytest.approx(1700, rel=0.005)
    assert flow_at(merging, 3800).sum() < 5000 or model == "ovm"  # whose lanes carry 3,000


def test_an_added_lane_is_used_from_where_it_begins():
    result = run(2000, trajectories=True, lane_additions={"third": {"position": 1500}})
    samples = analysis.trajectories(result)
    assert 1500 <= samples.query("lane == 2")["position"].min() < 1520
    assert flow_at(result, 3800).sum() == pytest.approx(4000, rel=0.005)
    assert flow_at(result, 3800)[2] > 800


def test_a_lane_that_was_dropped_can_begin_again():
    result = run(
        1200,
        3,
        trajectories=True,
        lane_drops={"a": {"lane": 2, "position": 1000}},
        lane_additions={"b": {"position": 2000}},
    )
    used = analysis.trajectories(result).query("lane == 2")["position"]
    assert result.sizes["lane"] == 3
    assert not used.between(1000, 2000).any()
    assert (used > 2000).any()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("lanes", [1, 2])
def test_an_exit_takes_its_lane_and_a_ramp_brings_it_back(model, lanes):
    leaving = EXIT | {"exit_share": 0.3, "takes_lane": True, "lanes": lanes}
    entry = {"start": 3200, "merge_start": 3400, "merge_end": 3600, "adds_lane": True}
    metered = entry | {"inflow": 600, "meter": {"rate": 500}}
    result = run(1000, 3, model, True, off_ramps={"b": leaving}, on_ramps={"c": metered})
    assert ramp_flow(result, "b", "exited") == pytest.approx(900, rel=0.1)
    assert result["missed_exits"] <= 0.02 * result["took_exits"]
    assert flow_at(result, 3000)[2] == 0
    assert flow_at(result, 3800).sum() == pytest.approx(2600, rel=0.04)
    samples = analysis.trajectories(result)
    assert samples.query("lane == 2 and 3000 < position < 3100")["speed"].min() > 20
    assert not samples.query("lane == 2")["position"].between(3101, 3190).any()
    assert (samples["lane"] == 5).any() == (lanes == 2)


def test_a_second_lane_lets_a_ramp_bring_more_than_one_could():
    ramp = ENTRY | {"inflow": 3000, "adds_lane": True}
    one, two = (run(500, on_ramps={"a": ramp | {"lanes": lanes}}) for lanes in (1, 2))
    assert ramp_flow(one, "a", "entered") < 2300
    assert ramp_flow(two, "a", "entered") == pytest.approx(3000, rel=0.005)
    assert flow_at(two, 3800).sum() == pytest.approx(4000, rel=0.01)


def test_a_meter_is_shared_by_both_lanes_of_its_ramp():
    result = run(500, on_ramps={"a": ENTRY | {"inflow": 1500, "lanes": 2, "meter": {"rate": 1000}}})
    assert ramp_flow(result, "a", "entered") == pytest.approx(1000, rel=0.005)
    assert flow_at(result, 3800).sum() == pytest.approx(2000, rel=0.01)


def test_overlapping_ramps_each_carry_their_own_flow():
    later = {"start": 900, "merge_start": 1200, "merge_end": 1500, "inflow": 300}
    leaving = {"diverge_start": 1400, "diverge_end": 1700, "end": 1800, "exit_share": 0.2}
    entries = {"a": ENTRY | {"inflow": 400}, "b": later}
    result = run(1000, on_ramps=entries, off_ramps={"c": leaving})
    # Those from b join too late for the exit.
    assert ramp_flow(result, "c", "exited") == pytest.approx(0.2 * 2400, rel=0.1)
    assert result["route_trips"].sel(origin="b", destination="c").sum() == 0
    assert flow_at(result, 3800).sum() + ramp_flow(result, "c", "exited") == pytest.approx(
        2700, rel=0.01
    )


def test_a_share_applies_when_vehicles_come_to_the_exit_and_not_when_they_entered():
    far = {"diverge_start": 9000, "diverge_end": 9300, "end": 9400}
    far["exit_share"] = [[0, 0.1], [1200, 0.5], [2400, 0]]
    result = fastlane.run(open_road(1200, 2, 10_000, 3600, off_ramps={"a": far}))
    share = result["ramp_exited"].sel(ramp="a") / 80
    assert share.sel(time=slice(360, 1080)).mean() == pytest.approx(0.1, abs=0.03)
    assert share.sel(time=slice(1320, 2280)).mean() == pytest.approx(0.5, abs=0.05)
    assert share.sel(time=1320) > 0.35
    assert share.sel(time=slice(2520, None)).max() == 0
    assert result["missed_exits"] <= 2


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("keys", [{}, {"takes_lane": True}, {"lanes": 2}], ids=str)
def test_an_exit_lets_out_its_capacity_and_its_queue_reaches_the_main_lanes(model, keys):
    full = EXIT | {"exit_share": 0.3, "capacity": 500} | keys
    result = run(1000, 3, model, off_ramps={"b": full})
    assert ramp_flow(result, "b", "exited") == pytest.approx(500, rel=0.01)
    # A second lane stores some 100 of the 330 vehicles in excess, so less of the road is queued.
    reached = "2400 m" if "lanes" in keys else "2200 m"
    assert result["speed"].sel(detector=reached, lane=2)[-5:].mean() < 8
    assert result["ramp_queue"][0, -1] > 15
    most_missed = 0.14 if model == "newell" else 0.1
    assert result["missed_exits"] < most_missed * result["took_exits"]


@pytest.mark.parametrize("capacity", [1200, 1700])
def test_a_high_capacity_is_reached_too(capacity):
    leaving = EXIT | {"exit_share": 1, "capacity": capacity, "takes_lane": True}
    road = {"length": 4000, "lanes": 2, "lane_inflow": [0, 1900]}
    result = run(0, road=road, lane_change={"check_probability": 0}, off_ramps={"b": leaving})
    assert ramp_flow(result, "b", "exited") == pytest.approx(capacity, rel=0.02)
    assert result["missed_exits"] == 0


def test_a_shut_exit_holds_its_drivers_until_it_opens():
    shut = EXIT | {"exit_share": 0.2, "capacity": [[600, 0], [1560, "none"]]}
    result = run(1000, 1, off_ramps={"b": shut | {"end": 2900}})
    assert result["ramp_exited"].sel(time=slice(720, 1440)).sum() == 0
    assert result["queue_length"].sel(time=1560) >= 100
    assert result["missed_exits"] == result["queue_length"][-1] == 0


def test_a_capacity_above_the_demand_holds_nobody_up():
    free, limited = (
        run(1000, off_ramps={"b": EXIT | {"exit_share": 0.1} | keys})
        for keys in ({}, {"capacity": 1500})
    )
    assert np.isclose(limited["travel_time"], free["travel_time"], rtol=0.002)
