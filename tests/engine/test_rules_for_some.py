"""Speed limits for one class, and solid lines for one class, one pair of lanes or one direction."""

import pytest

import fastlane
from fastlane import InputError, analysis
from tests.helpers import open_road

CLASSES = {"car": {}, "truck": {"share": 0.3, "max_speed": 25, "length": 12}}
ROAD = open_road(900, 3, 4000, 1500, vehicles=CLASSES, arrivals="poisson")
ROAD["lane_change"] = {"threshold": 0.1, "right_bias": 0.15}
LINE = {"start": 1000, "end": 3000, "lane_changes": False}
ALL = {(kind, *pair) for kind in CLASSES for pair in ((0, 1), (1, 0), (1, 2), (2, 1))}


def run(scenario):
    return fastlane.run(scenario, sample_interval=1, trips=True)


def test_a_limit_holds_for_its_classes_alone():
    limit = {"start": 0, "end": 4000, "limit": 20, "classes": ["truck"]}
    result = run(ROAD | {"speed_limits": {"a": limit}})
    fastest = analysis.trajectories(result).groupby("vehicle_class")["speed"].quantile(0.9)
    assert fastest[0] > 30
    assert fastest[1] == pytest.approx(20, abs=0.1)
    trips = analysis.trips(result).query("finished")
    by_limit = (trips["delay"] - trips["limit_delay"]).groupby(trips["vehicle_class"]).median()
    assert by_limit.tolist() == pytest.approx([0, 4000 / 20 - 4000 / 25], abs=0.2)


@pytest.mark.parametrize(
    ("keys", "side", "is_banned"),
    [
        ({"classes": "truck"}, "right", lambda kind, old, new: kind == "truck"),
        ({"between": [0, 1]}, "right", lambda kind, old, new: old + new == 1),
        ({"direction": "left"}, "right", lambda kind, old, new: new < old),
        ({"direction": "left"}, "left", lambda kind, old, new: new > old),
        (
            {"classes": ["car"], "between": [1, 2], "direction": "right"},
            "right",
            lambda *change: change == ("car", 1, 2),
        ),
    ],
)
def test_a_line_bans_just_the_changes_that_it_names(keys, side, is_banned):
    result = run(ROAD | {"zones": {"a": LINE | keys}, "road": ROAD["road"] | {"drive_on": side}})
    changes = analysis.lane_changes(result).query("1000 < position <= 3000")
    kinds = changes["vehicle"].map(analysis.trips(result).set_index("vehicle")["vehicle_class"])
    made = set(zip(kinds, changes["from_lane"], changes["to_lane"], strict=True))
    assert made == {change for change in ALL if not is_banned(*change)}


@pytest.mark.parametrize(
    "keys", [{"between": [0, 1]}, {"direction": "right"}, {"classes": "car"}], ids=str
)
def test_drivers_cross_before_such_a_line_for_their_exit_or_a_drop(keys):
    leaving = {"diverge_start": 2700, "diverge_end": 2950, "end": 3100, "exit_share": 0.2}
    tables = {"zones": {"a": LINE | keys | {"start": 1500}}, "off_ramps": {"b": leaving}}
    tables["lane_drops"] = {"c": {"lane": 0, "position": 2900}}
    result = run(ROAD | tables | {"road": ROAD["road"] | {"inflow": 400}})
    assert result["took_exits"] > 60
    assert result["missed_exits"] <= 1
    assert analysis.trips(result)["travel_time"].max() < 260


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"classes": ["lorry"]}, "unknown vehicle class 'lorry'"),
        ({"between": [0, 2]}, "two lanes next to each other"),
        ({"between": [2, 3]}, "between: must be from 0"),
        ({"direction": "left", "lane_changes": True}, "add lane_changes = false"),
    ],
)
def test_a_line_that_cannot_be_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        fastlane.run(ROAD | {"zones": {"a": LINE | keys}})


def test_a_line_that_would_trap_those_who_enter_is_refused():
    tables = {"zones": {"a": LINE | {"start": 0, "between": [0, 1]}}}
    with pytest.raises(InputError, match="could not leave it before lane_drops"):
        fastlane.run(ROAD | tables | {"lane_drops": {"c": {"lane": 0, "position": 2900}}})
