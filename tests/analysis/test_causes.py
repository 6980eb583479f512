"""A queue is put down to what causes it, and slow traffic that flows is no queue."""

import pytest

import fastlane
from fastlane import analysis
from tests.helpers import case, closed, open_road

DROP = {"closures": None, "lane_drops.c": {"lane": 1, "position": 3200}}
SAG = {"sag": {"start": 1500, "end": 2000, "headway_factor": 1.4}}


def named(scenario, changes=None):
    return analysis.active_bottleneck(fastlane.run(scenario, changes=changes))


@pytest.mark.parametrize(
    "changes", [{}, DROP, {"zones.t.end": 3150}, {"zones.t.headway_factor": 1.1}]
)
def test_a_lane_that_ends_in_a_tunnel_is_the_bottleneck(changes):
    found = named(case("closure_in_tunnel"), changes)
    assert found["name"] == "c"
    assert 1600 < found["discharge"] < 2150


def test_a_quiet_exit_does_not_take_the_blame_for_a_sag():
    way_out = {"diverge_start": 1800, "diverge_end": 2100, "end": 2200, "exit_share": 0.02}
    found = named(open_road(1900, 2, 3000, 1800, zones=SAG, off_ramps={"x": way_out}))
    assert (found["name"], found["rivals"]) == ("sag", "x")


def test_closures_side_by_side_are_each_other_s_rivals():
    both = {"a": closed(0, 1500, 1600), "b": closed(1, 1500, 1600)}
    found = named(open_road(1000, 3, 2000, 1200, closures=both))
    assert {found["name"].item(), found["rivals"].item()} == {"a", "b"}


@pytest.mark.parametrize("simulate", [fastlane.run, fastlane.sweep])
def test_a_bottleneck_may_have_the_name_of_a_data_type(simulate):
    both = {"interval": closed(0, 1500, 1600), "category": closed(1, 1500, 1600)}
    found = analysis.active_bottleneck(simulate(open_road(1000, 3, 2000, 1200, closures=both)))
    assert {found["name"].item(), found["rivals"].item()} == set(both)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"road.exit_speed": 2, "main_flow": 100},
        {"road.exit_speed": None, "road.entry_speed": 4},
        {"road.exit_speed": None, "speed_limits.z": {"start": 2800, "end": 3000, "limit": 5}},
    ],
)
def test_light_traffic_through_a_slow_place_is_no_breakdown(changes):
    result = fastlane.run(case("slow_end_light_traffic"), changes=changes)
    assert result["queue_length"].max() == 0


def test_more_than_a_slow_end_lets_out_is_one():
    found = named(case("slow_end_light_traffic"), {"main_flow": 1900})
    speed = 5
    assert found["name"] == "exit_speed"
    assert found["discharge"] == pytest.approx(2 * 3600 * speed / (5 + 1.3 * speed), rel=0.03)


def test_a_low_limit_in_one_lane_hides_no_queue_in_the_others():
    slow_lane = {"z": {"start": 0, "end": 3000, "limit": 3, "lanes": [2]}}
    road = {"length": 3000, "lanes": 3, "lane_inflow": [1900, 1900, 0]}
    found = named({"duration": 1500, "road": road, "zones": SAG, "speed_limits": slow_lane})
    assert found["name"] == "sag"
