"""Schedules from tables, presets, and the messages for keys that do not go together."""

import json

import numpy as np
import pandas as pd
import pytest

import fastlane
from fastlane import InputError, plots
from fastlane.scenario.loading import load_scenario
from tests.helpers import closed, merge, open_road

EXIT = {"diverge_start": 1500, "diverge_end": 1700, "end": 1800, "exit_share": 0.1}
LIMIT = {"start": 0, "end": 500, "limit": 20}


def table(**columns):
    return pd.DataFrame({"time": ["06:55", "07:00", "07:05", "07:10"], **columns})


def settings_with(**changes):
    scenario = merge(clock_start="07:02", duration=600, off_ramps__out=EXIT, speed_limits__a=LIMIT)
    return load_scenario(scenario, {k.replace("__", "."): v for k, v in changes.items()}).settings


def test_schedules_come_from_tables_on_the_runs_clock():
    found = settings_with(
        speed_limits__a__limit=table(**{"limit (km/h)": [36, 72, None, 108]}),
        road__exit_speed={"file": table(speed=[1, 36, 72, 72]), "unit": "km/h"},
        road__entry_speed=table(**{f"lane {k} speed (m/s)": [k, k, 9, 9] for k in (1, 2)}),
        off_ramps__out__exit_share=table(**{"share %": [5, 10, 20, 20]}),
        off_ramps__out__capacity=table(count=[1, 50, 25, 25]),
    )
    assert found.speed_limits["a"].limit == [[0, 20], [180, "none"], [480, 30]]
    assert found.road.exit_speed == [[0, 10], [180, 20]]
    assert found.road.entry_speed == [[0, 1, 2], [180, 9, 9]]
    assert found.off_ramps["out"].exit_share == [[0, 0.1], [180, 0.2]]
    assert found.off_ramps["out"].capacity == [[0, 600], [180, 300]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"road__exit_speed": table(speed=[9] * 4)}, "'speed' does not name its unit"),
        (
            {"road__exit_speed": table(speed_mph=[9, 9, None, 9])},
            "no value for the 300 s from 07:05",
        ),
        ({"road__exit_speed": [[0, 1, 2, 3]]}, "has speeds for 3 lanes, and the road has 2"),
        ({"off_ramps__out__exit_share": table(share=[5] * 4)}, "from 0 to 1"),
        ({"speed_limits__a__lanes": [2]}, "speed_limits.a.lanes: must be from 0"),
        ({"speed_limits__a__ramps": ["out"]}, "'out' runs from 1500 to 1800 m, outside the zone"),
        ({"speed_limits__a__ramps": ["mrge"]}, "unknown ramp 'mrge'"),
        ({"vehicles__car__allowed_lanes": [0]}, "must include lane 1, by which on_ramps.merge"),
        ({"vehicles__car__allowed_lanes": [1]}, "100% of the traffic, which does not fit"),
        ({"vehicles__car__preset": "car", "vehicles__car__model": "ovm"}, "'ovm' lacks"),
        ({"vehicles__car__lane_change__politness": 1}, "vehicles.car.lane_change.politness"),
        (
            {"on_ramps__merge__adds_lane": True, "closures__c": closed(2, 100, 300)},
            "closures.c: lane 2 is not part of the road from 0 to .* see on_ramps.merge",
        ),
        (
            {"off_ramps__out__takes_lane": True, "lane_additions__b__position": 1850},
            "lane_additions.b: must start at or after 1900 m.*off_ramps.out",
        ),
        (
            {"off_ramps__out__takes_lane": True, "on_ramps__merge__merge_end": 1750},
            "on_ramps.merge: the lane beside it must not be dropped along it, as off_ramps.out",
        ),
        (
            {
                "zones__z": {"start": 900, "end": 2000, "lane_changes": False},
                "lane_drops__d": {"lane": 1, "position": 1900},
            },
            "zones.z.lane_changes: vehicles from on_ramps.merge .* before lane_drops.d",
        ),
    ],
)
def test_keys_that_do_not_go_together_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        settings_with(**changes)


def test_a_closure_that_stands_in_for_an_added_lane_is_said_to_shut_the_ramp():
    with pytest.warns(UserWarning, match="closures.fake: shuts on_ramps.merge too"):
        fastlane.run(merge(duration=10, road__lanes=3, closures__fake=closed(2, 1, 1500)))


def test_a_preset_fills_in_only_what_is_left_out_and_can_be_swept():
    vehicles = {"car": {"preset": "truck", "time_headway": 1.1}}
    scenario = open_road(900, vehicles=vehicles)
    stored = json.loads(fastlane.run(scenario).attrs["scenario"])["vehicles"]["car"]
    assert (stored["length"], stored["time_headway"], stored["jam_gap"]) == (12, 1.1, 4)
    swept = fastlane.sweep(scenario, axes={"vehicles.car.preset": ["truck", "car"]})
    point = swept.sel(vehicles_car_preset="car", replication=0)
    assert fastlane.run(point)["distance"] == point["distance"] > swept["distance"].min()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "values", "unit"),
    [
        ("road.exit_speed", [3, 6], "m/s"),
        ("road.entry_speed", [9, 25], "m/s"),
        ("road.entry_queue_factor", [1, 1.5], "1"),
        ("off_ramps.exit.capacity", [200, 900], "veh/h"),
        ("zones.sag.headway_factor", [1, 1.5], "1"),
        ("zones.sag.edge", [50, 400], "m"),
        ("lane_additions.new.position", [3200, 4000], "m"),
        ("on_ramps.entry.lanes", [1, 2], "1"),
        ("vehicles.car.lane_change.threshold", [0.1, 2], "m/s^2"),
    ],
)
def test_each_setting_can_be_swept_has_an_effect_and_is_stored(path, values, unit):
    changes = {"duration": 400, "road.entry_speed": 12, "road.inflow": 800}
    changes["lane_additions.new.position"] = 5000
    scenario = load_scenario(fastlane.example("interchange"), changes).data
    result = fastlane.sweep(scenario, axes={path: values}).isel(replication=0)
    axis = result[path.replace(".", "_")]
    assert axis.attrs["units"] == unit
    assert np.diff(result["distance"]) != 0
    assert fastlane.run(result.isel({axis.name: 1}))["distance"] == result["distance"][1]


def test_left_hand_traffic_is_a_mirror_image_whose_tables_still_read_from_the_left():
    counts = pd.DataFrame({"time": [0, 600], "lane 1 flow": 300, "lane 2 flow": 900})
    scenario = open_road(counts, 2, detectors={"spacing": 100})
    left = fastlane.run(scenario, changes={"road.drive_on": "left"})
    assert left["count"].sel(detector="upstream").sum("time").values == pytest.approx(
        [150, 50], abs=1
    )
    assert "rightmost" in left["lane"].attrs["long_name"]
    assert plots.speed_contour(left, lane=0).get_title() == "Lane 0 (counted from the right)"
