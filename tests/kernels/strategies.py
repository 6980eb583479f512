"""Random valid scenarios."""

import contextlib

import numpy as np
from hypothesis import strategies as st

import fastlane
from fastlane.scenario.loading import load_scenario
from tests.helpers import MODELS


def number(low, high):
    return st.integers(round(low * 100), round(high * 100)).map(lambda value: value / 100)


@st.composite
def demands(draw, highest):
    flows = st.integers(0, highest // 50).map(lambda units: highest - 50 * units)
    if draw(st.booleans()):
        return draw(flows)
    times = sorted(draw(st.lists(number(0, 250), min_size=1, max_size=4)))
    return [[time, draw(flows)] for time in times]


@st.composite
def ramps(draw, length, corridor):
    found, at = {"on_ramps": {}, "off_ramps": {}, "weaves": {}}, draw(number(0, 200))
    for name in "abc"[: draw(st.integers(0, 3))]:
        table = draw(st.sampled_from(list(found) if corridor else ["on_ramps"]))
        opens = at + draw(number(0, 100))
        closes = opens + draw(number(10, 250))
        if closes + 50 > length:
            break
        entry = {"start": at, "inflow": draw(demands(2000))}
        if corridor and draw(st.booleans()):
            alinea = {"control": "alinea", "detector": "middle", "target_occupancy": 0.08}
            entry["meter"] = draw(st.sampled_from([{"rate": 400}, alinea | {"period": 20}]))
        leaving = {"end": closes + 50, "exit_share": draw(number(0, 1))}
        found[table][name] = {
            "on_ramps": entry | {"merge_start": opens, "merge_end": closes},
            "off_ramps": leaving | {"diverge_start": opens, "diverge_end": closes},
            "weaves": entry | leaving | {"weave_start": opens, "weave_end": closes},
        }[table]
        at = closes
    return found


@st.composite
def obstacles(draw, length, lanes):
    found = {"closures": {}, "lane_drops": {}}
    for name in "ab"[: draw(st.integers(0, 2))]:
        start, begins = draw(number(1, length - 200)), draw(number(0, 150))
        found["closures"][name] = {
            "lane": draw(st.integers(0, lanes - 1)),
            "start": start,
            "end": start + draw(number(1, 200)),
            "start_time": begins,
            "end_time": begins + draw(number(0, 150)),
            "warning": draw(number(1, 500)),
        }
    if lanes > 1 and draw(st.booleans()):
        lane, position = draw(st.sampled_from([(0, length / 2), (lanes - 1, length - 30)]))
        found["lane_drops"]["drop"] = {"lane": lane, "position": position}
    return found


@st.composite
def fleets(draw):
    weights = draw(st.lists(st.integers(0, 3), min_size=4, max_size=4).filter(any))
    fleet = {
        m: {"model": m, "share": w / sum(weights)} for m, w in zip(MODELS, weights, strict=True)
    }
    fleet["idm"] |= {
        "length": {"distribution": "uniform", "min": 3, "max": draw(number(3, 18))},
        "max_speed": {"distribution": "normal", "mean": 30, "std": draw(number(0, 5))},
        "time_headway": {"distribution": "lognormal", "mean": 1.3, "std": draw(number(0, 0.4))},
        "relaxation_time": draw(number(0, 30)),
    }
    return fleet


@st.composite
def freeway_features(draw, scenario):
    """Changes that add boundaries, lanes, zones and lane rules, if they can go with the rest."""
    road, changes = scenario["road"], {}

    def maybe(path, values):
        if draw(st.booleans()):
            changes[path] = draw(values)

    def schedules(values):
        points = st.lists(st.tuples(number(0, 250), values), min_size=1, max_size=3)
        return values | points.map(lambda given: sorted(given, key=lambda point: point[0]))

    zone = {"start": number(0, 200), "end": number(201, 500), "headway_factor": number(0.5, 3)}
    maybe("zones.a", st.fixed_dictionaries(zone | {"lane_changes": st.booleans()}))
    maybe("lane_change.keep_right", st.just(True))
    first = next(iter(scenario["vehicles"]))
    maybe(f"vehicles.{first}.lane_change.politeness", number(0, 1))
    maybe(f"vehicles.{first}.allowed_lanes", st.just([*range(road["lanes"] // 2, road["lanes"])]))
    maybe(f"vehicles.{first}.speed_limit_factor", number(0.5, 1.5))
    if "speed_limits" in scenario:
        maybe("speed_limits.zone.lanes", st.just([0]))
    if not road.get("ring"):
        for key in ("entry_speed", "exit_speed"):
            maybe(f"road.{key}", schedules(number(0, 30) | st.just("none")))
        maybe("road.backlog", st.just(False))
        maybe("road.start_filled", st.just(True))
        maybe("lane_additions.a.position", number(1, road["length"]))
        for table, key in (("on_ramps", "adds_lane"), ("off_ramps", "takes_lane")):
            for name in scenario[table]:
                maybe(f"{table}.{name}.{key}", st.just(True))
                maybe(f"{table}.{name}.lanes", st.just(2))
        for name in scenario["off_ramps"]:
            maybe(f"off_ramps.{name}.capacity", schedules(demands(1500).filter(np.isscalar)))
            maybe(f"off_ramps.{name}.exit_share", schedules(number(0, 1)))
    for path, value in changes.items():
        with contextlib.suppress(fastlane.InputError):
            scenario = load_scenario(scenario, {path: value}).data
    return scenario


def freeways():
    return scenarios(corridor=True).flatmap(freeway_features)


@st.composite
def scenarios(draw, corridor):
    """The paper's drivers on roads with on-ramps or, with `corridor`, every feature."""
    length, lanes = draw(number(500, 1500)), draw(st.integers(1, 4))
    scenario = {
        "duration": 300 - draw(number(0, 150)),
        "dt": draw(st.sampled_from([0.25, 0.1, 0.5, 0.37, 1.0])),
        "seed": draw(st.integers(0, 1000)),
        "arrivals": draw(st.sampled_from(["uniform", "poisson"])),
        "integrator": draw(st.sampled_from(["euler", "ballistic"])),
        "road": {"length": length, "lanes": lanes, "inflow": draw(demands(3000))},
        "relaxation": {"time": draw(number(0, 40)), "positive_only": draw(st.booleans())},
        "lane_change": {"threshold": 0.6 - draw(number(0, 1)), "politeness": draw(number(0, 1))},
        "detectors": {
            "interval": draw(st.sampled_from([120, 7.3, 0.2])),
            "length": 40,
            "positions": {"start": 0, "middle": draw(number(0, length - 40)), "end": length - 40},
        },
    }
    if not corridor:
        return scenario | draw(ramps(length, corridor))
    scenario["vehicles"] = draw(fleets())
    scenario["relaxation"]["speed_time"] = draw(st.none() | number(0, 40))
    if draw(st.integers(0, 4)) == 0:
        scenario["relaxation"]["method"] = "ska"
        scenario["vehicles"] = {"car": scenario["vehicles"]["idm"] | {"share": 1}}
    if draw(st.booleans()):
        limit = draw(number(3, 30) | st.just([[20, 8], [100, 30]]))
        scenario["speed_limits"] = {
            "zone": {"start": draw(number(0, 300)), "end": 450, "limit": limit}
        }
    road = scenario["road"]
    if draw(st.integers(0, 3)) == 0:
        del road["inflow"]
        road |= {"ring": True, "density": draw(number(2, 50)), "perturbation": draw(number(0, 9))}
        return scenario
    if draw(st.booleans()):
        del road["inflow"]
        road["lane_inflow"] = [draw(demands(3000)) for _ in range(lanes)]
    return scenario | draw(ramps(length, corridor)) | draw(obstacles(length, lanes))
