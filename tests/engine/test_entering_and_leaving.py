"""Entrances, meters and exits do what their keys say, without jolts of their own."""

import pytest

import fastlane
from fastlane import analysis
from tests.helpers import case, closed, open_road

MIXED = {"car": {"preset": "car"}, "truck": {"preset": "truck", "share": 0.1}}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"main_flow": 2000},
        {"road.entry_speed": 35},
        {"road.exit_speed": None, "vehicles": MIXED, "main_flow": 1400},
        {"road.lanes": 2, "road.exit_speed": None, "closures": {"c": closed(0, 120, 200)}},
    ],
)
def test_nobody_has_to_brake_hard_on_entering(changes):
    result = fastlane.run(case("braking_at_entry"), changes=changes, trajectories=True)
    first = analysis.trajectories(result).groupby("vehicle").head(1)
    pushed = 2 * ("closures" in changes)  # by those who make room, or work for a gap
    assert len(first) > 400
    assert first["acceleration"].quantile(0.02 * bool(pushed)) > -3 - pushed


def test_two_lanes_of_a_ramp_merge_as_gently_as_one():
    result = fastlane.run(case("two_lane_ramp_braking"))
    assert result["ramp_entered"].sum() > 590
    assert result["hard_braking"] <= 3


def metered(rate, length=500):
    place = {"start": 1100 - length, "merge_start": 1100, "merge_end": 1400}
    ramp = place | {"inflow": 1700, "meter": {"rate": rate}}
    return fastlane.run(open_road(300, 2, 2000, 3600, on_ramps={"m": ramp}, vehicles=MIXED))


@pytest.mark.parametrize("rate", [600, 880, 900, 910, 1200])
def test_a_meter_keeps_its_rate_with_trucks(rate, caplog):
    result = metered(rate)
    assert result["metered"] == result["ramp_entered"].sum() == pytest.approx(rate, abs=4)
    assert "fewer than their rates" not in caplog.text


def test_a_meter_that_cannot_keep_its_rate_says_so(caplog):
    result = metered(2000)
    assert result["metered"] + result["unused_greens"] == pytest.approx(2000, rel=0.03)
    assert "fewer than their rates" in caplog.text


@pytest.mark.parametrize("end", [3800, 3900, 3950, 3990])
def test_drivers_do_not_count_on_a_short_opening_before_their_exit(end):
    result = fastlane.run(case("solid_line_into_exit"), changes={"zones.t.end": end})
    assert result["took_exits"] > 300
    assert result["missed_exits"] == 0


def test_nor_on_one_behind_a_closure():
    changes = {"zones": None, "closures.c": closed(1, 2000, 3950), "main_flow": 600}
    result = fastlane.run(case("solid_line_into_exit"), changes=changes)
    assert result["took_exits"] > 150
    assert result["missed_exits"] <= 1


def test_a_lane_that_ends_just_after_a_solid_line_is_left_before_it():
    zone = {"start": 1000, "end": 1980, "lane_changes": False}
    road = open_road(
        400, 2, 3000, zones={"t": zone}, lane_drops={"d": {"lane": 1, "position": 2000}}
    )
    changes = analysis.lane_changes(fastlane.run(road | {"arrivals": "poisson"}, trajectories=True))
    assert (changes.query("from_lane == 1")["position"] <= 1000).mean() > 0.97


def test_those_who_swap_lanes_in_a_short_weave_do_not_stay_abreast():
    runs = fastlane.sweep(case("short_weave_misses"), replications=10)
    assert runs["missed_exits"].sum() < 0.005 * runs["took_exits"].sum()
