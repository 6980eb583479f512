import math
import re

import pytest

import fastlane
from fastlane.scenario.loading import example_texts, load_scenario
from tests.helpers import merge

CLOSURE = {"lane": 0, "start": 500, "end": 600, "start_time": 0, "end_time": 60}
NORMAL = {"distribution": "normal", "mean": 30}

BAD = [
    ("road.lenght", 5, "road.lenght: unknown key; did you mean 'length'?"),
    ("relaxaton.time", 5, "relaxaton: unknown key; did you mean 'relaxation'?"),
    ("road.inflow", -5, "road.inflow: must be a number from 0 to 20000 veh/h, not -5"),
    ("road.inflow", math.nan, "road.inflow: must be a number from 0 to 20000 veh/h, not nan"),
    ("road.inflow", True, "road.inflow: must be a number"),
    ("road.inflow", 0.61, "0.61 looks like veh/s, but flows are in veh/h: 2196?"),
    ("road.inflow", [[0, 0.3], [60, 0.5]], "looks like veh/s"),
    ("road.inflow", [[60, 100], [0, 100]], "times must not decrease"),
    ("road.inflow", [[0, -1]], "flow of point 1: must be a number from 0"),
    ("road.inflow", [1800, 2000], "or points [[time, flow], ...]"),
    ("road.inflow", None, "road.inflow: an open road takes exactly one of"),
    ("road.lane_inflow", [1800, 2000], "exactly one of: inflow, lane_inflow"),
    ("road.lanes", 2.5, "road.lanes: must be a whole number from 1 to 32"),
    ("road.length", 1e9, "road.length: must be a number from 50 to 5000000 m"),
    ("road", 3, "road: must be a table with keys from: length, lanes"),
    ("duration", None, "duration: is required"),
    ("duration", math.inf, "duration: must be a number"),
    ("duration", 10**400, "duration: must be a number"),
    ("duration.hours", 1, "duration is a value, not a table"),
    ("dt", 0, "dt: must be a number from 0.001 to 2 s"),
    ("arrivals", "poison", "did you mean 'poisson'?"),
    ("relaxation.time", "8,7", "decimal comma"),
    ("relaxation.positive_only", 1, "relaxation.positive_only: must be true or false"),
    ("on_ramps.merge.merge_end", 2500, "on_ramps.merge.merge_end: must be on the road"),
    ("on_ramps.merge.merge_end", 1100, "merge_end: must be greater than merge_start (1100)"),
    ("on_ramps", [1], "on_ramps: must be a table of named entries"),
    ("on_ramps.merge.meter.control", "alinea", "meter.detector: is required"),
    ("on_ramps.merge.meter.detector", "merg", "did you mean 'merge'?"),
    (
        "detectors.positions.far",
        1950,
        "detectors.positions.far: must be on the road, from 0 to 1900",
    ),
    ("detectors.positions", {}, "must name 1 to 500 detectors"),
    ("detectors.positions", {"=cmd()": 0}, "must start with a letter or digit"),
    ("detectors.positions", {"a<b": 0}, "must start with a letter or digit"),
    ("detectors.positions", {"a[red]$": 0}, "must start with a letter or digit"),
    ("vehicles.car.max_sped", 30, "vehicles.car.max_sped: unknown key for model 'idm'; did you"),
    ("vehicles.car.max_speed", 120, "if that is km/h, divide by 3.6"),
    ("vehicles.car.max_speed", NORMAL | {"std": 20}, "set min and max"),
    ("vehicles.car.max_speed", NORMAL, "std: must be a number"),
    ("vehicles.car.model", "os.system", "vehicles.car.model"),
    ("vehicles.car.model", "imd", "unknown model 'imd'"),
    ("vehicles.car.share", 0.5, "shares add up to 0.5"),
    ("vehicles", {}, "at least one class"),
    ("closures.works", CLOSURE | {"lane": 2}, "closures.works.lane: must be from 0 (left) to 1"),
    ("lane_drops.end", {"lane": 1, "position": 1200}, "must not be dropped along it"),
    ("road", {"length": 2000, "lanes": 1, "ring": True, "density": 9}, "on_ramps: not allowed"),
]


@pytest.mark.parametrize(("path", "value", "message"), BAD, ids=lambda v: str(v)[:24])
def test_bad_input_names_the_key_and_what_is_allowed(path, value, message):
    with pytest.raises(fastlane.InputError, match=re.escape(message)):
        load_scenario(merge(), {path: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration": 1e7, "dt": 0.001}, "limit of 500,000,000 steps"),
        ({"duration": 1e7, "detectors.interval": 1}, "use a longer interval"),
        ({"vehicles.car.length": 4, "vehicles.cra.length": 5}, "did you mean 'car'?"),
        ({"vehicles.car.model": "ovm", "relaxation.method": "ska"}, "needs a model with a time_h"),
    ],
)
def test_settings_that_conflict(changes, message):
    with pytest.raises(fastlane.InputError, match=re.escape(message)):
        load_scenario(merge(), changes)


@pytest.mark.parametrize("name", example_texts())
def test_the_resolved_scenario_is_a_fixed_point(name):
    resolved = load_scenario(fastlane.example(name)).resolved()
    assert load_scenario(resolved).resolved() == resolved
    assert resolved["lane_change"]["politeness"] == {"paper": 0.1, "us": 0.012}[resolved["drivers"]]


def test_the_callers_dict_is_left_alone():
    scenario = merge()
    load_scenario(scenario, {"road.lanes": 3})
    assert scenario == merge()
