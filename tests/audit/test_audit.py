"""A slice of the behaviour audit, and the proof that its judges can find a fault."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.audit import judging
from tests.audit.batches import audit, missed_share, scenario_of
from tests.audit.explained import reason_for
from tests.audit.flooding import has_every_way
from tests.audit.relations import Road, the_truth_fits_best
from tests.drivers.platoons import fleet
from tests.helpers import MODELS, open_road

EMPTY = {name: {} for name in ("on_ramps", "off_ramps", "weaves", "closures", "lane_drops")}
ROAD = open_road(0, lanes=2, dt=0.25, **EMPTY)
REGRESSIONS = sorted(Path(__file__).with_name("regressions").glob("*/*.toml"))


def on_one_engine(scenario):
    """Empty classes of every model, so that all corridors share one compilation."""
    return scenario | {"vehicles": scenario["vehicles"] | _spare_classes(scenario)}


def _spare_classes(scenario):
    models = ["idm"] if scenario["relaxation"]["method"] == "ska" else MODELS
    return {model: {"model": model, "share": 0} for model in models}


@pytest.mark.slow
@pytest.mark.parametrize("group", ["idm", "newell", "ovm", "freeway"])
def test_light_traffic(group):
    faults, sums = audit(group, range(60 if group in ("idm", "freeway") else 30), on_one_engine)
    assert faults == []
    assert sums["took_exits"] > 400
    assert missed_share(sums) < (0.01 if group in ("idm", "freeway") else 0.02)
    assert sums["hard_braking"] < sums["unrelaxed hard_braking"]
    # The paper's rules let a driver with a large term follow closely a leader who stops at once.
    assert sums["guarded"] <= 1 or group != "idm"


@pytest.mark.slow
@pytest.mark.parametrize("group", ["any", "any_freeway"])
def test_any_traffic(group):
    faults, sums = audit(group, range(60), on_one_engine)
    assert faults == []
    assert sums["entered"] > 60_000


def on_the_drivers_engine(scenario):
    spare = {name: keys for name, keys in fleet("idm").items() if name != "car"}
    return scenario | {"vehicles": scenario["vehicles"] | spare}


@pytest.mark.slow
@pytest.mark.parametrize(("group", "roads"), [("drivers", 18), ("any_drivers", 27)])
def test_the_newer_drivers(group, roads):
    faults, sums = audit(group, range(roads), on_the_drivers_engine)
    assert faults == []
    assert sums["took_exits"] > 200


@pytest.mark.slow
@pytest.mark.parametrize(("group", "roads"), [("sets", 20), ("any_sets", 20), ("set_relations", 3)])
def test_the_sets_of_drivers(group, roads):
    faults, sums = audit(group, range(roads))
    assert faults == []
    assert sums["corridors"] == roads


@pytest.mark.slow
def test_the_relations_between_numbers():
    faults, sums = audit("relations", range(5), on_one_engine)
    assert faults == []
    assert sums["named bottlenecks"] > 0


def lone_vehicle(speed, acceleration):
    time = np.arange(0, 100, 0.25)
    columns = {"time": time, "position": speed * time, "speed": speed, "lane": 0, "length": 3}
    columns |= {"gap_relaxation": -100.0}
    return pd.DataFrame(columns | {"vehicle": 0, "acceleration": (time == 50) * acceleration})


def test_the_judges_find_what_they_look_for():
    assert list(judging.phantom_braking(lone_vehicle(30, -12), ROAD))
    assert not list(judging.phantom_braking(lone_vehicle(30, -2), ROAD))
    assert list(judging.trapped(lone_vehicle(0, 0), ROAD))
    changes = {"time": [5, 6], "from_lane": [0, 1], "to_lane": [1, 0], "mandatory": [False, True]}
    assert list(judging.flipping(pd.DataFrame(changes).assign(vehicle=0, position=0), ROAD))


def test_an_explanation_holds_for_its_own_flag_alone():
    assert "Gipps" in reason_for("drivers 796: phantom braking, 1: vehicle 85 at 374.5 s")
    for other in (
        "drivers 796: collision",
        "drivers 79: phantom braking",
        "idm 796: phantom braking",
    ):
        assert reason_for(f"{other}, 1: 2 steps") is None


@pytest.mark.parametrize(("second_start", "expected"), [(300, False), (410, False), (450, True)])
def test_the_flood_knows_a_slalom_from_a_wall(second_start, expected):
    when = {"start_time": 0, "end_time": 99}
    closures = {
        "a": {"lane": 0, "start": 200, "end": 400, **when},
        "b": {"lane": 1, "start": second_start, "end": 600, **when},
    }
    assert has_every_way(ROAD | {"closures": closures}) == expected


@pytest.mark.parametrize("path", REGRESSIONS, ids=lambda path: path.stem)
def test_a_corridor_that_once_had_a_fault(path):
    """Each file is in the folder of the group that judges it, and says what went wrong."""
    scenario = tomllib.loads(path.read_text("utf-8"))
    faults, sums = audit(path.parent.name, [path.stem], scenario_of=lambda *_: scenario)
    assert faults == []
    assert sums["entered"] > 0


@pytest.mark.slow
def test_a_lane_that_is_seldom_used_does_not_count_against_the_truth():
    assert not list(the_truth_fits_best(Road(scenario_of("relations", 407))))
