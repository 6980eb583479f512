"""Delay is never negative, and more of a hindrance never lessens it."""

import numpy as np

from fastlane import analysis
from fastlane.analysis.travel import trip_means
from tests.audit.corridors import between, pick
from tests.audit.relations.road import MANY

ROUNDING = 1e-6  # s


def no_delay_is_negative(road):
    trips, routes = analysis.trips(road.traced), analysis.travel_time(road.traced)
    for name, against in (("delay", "max_speed"), ("limit_delay", "limit")):
        total = analysis.delay(road.traced, against=against)
        for kind, values in (("run", total), ("trip", trips[name]), ("route", routes[name])):
            if (least := float(values.fillna(0).min())) < -ROUNDING * road.duration:
                yield f"the {name} of a {kind} is {least:.3g} s"


def _longer_closure(road, rng):
    for name, closure in road.scenario["closures"].items():
        if closure["end_time"] < road.duration - 200:
            later = between(rng, closure["end_time"] + 200, road.duration)
            return {}, {f"closures.{name}.end_time": later}, closure["start"] - closure["warning"]
    start = between(rng, 300, road.length - 100)
    lanes = road.settings.layout.lanes_at(start)
    place = {"start": start, "end": start + 50, "start_time": 300}
    shut = pick(rng, lanes, [pick(rng, *lanes)])
    ends = sorted(rng.choice(range(400, road.duration + 1, 100), 2, replace=False).tolist())
    less, more = (
        {f"closures.more {lane}": place | {"lane": lane, "end_time": end} for lane in shut}
        for end in ends
    )
    return less, more, start - 300


def _lower_limit(road, rng):
    start, limit = between(rng, 0, road.length - 100), between(rng, 10, 30)
    place = {"start": start, "end": min(start + pick(rng, 20, 100, 600), road.length)}
    less, more = ({"speed_limits.more": place | {"limit": each}} for each in (limit, 0.6 * limit))
    return less, more, start


def _more_demand(road, rng):
    entries = {"road": road.scenario["road"]} | {
        f"{table}.{name}": ramp
        for table in ("on_ramps", "weaves")
        for name, ramp in road.scenario[table].items()
    }
    path = pick(rng, *entries)
    return {}, {f"{path}.inflow": 1.3 * entries[path]["inflow"]}, entries[path].get("start", 0)


def _through_time(runs):
    return trip_means(runs.isel(origin=0, destination=0, drop=True), ())["travel_time"]


def _has_queue_beyond(runs, position):
    if "bottleneck_queue" not in runs:
        return False
    beyond = runs["bottleneck_queue"].where(runs["bottleneck_position"] >= position - 1, 0)
    return bool(np.mean(beyond.max(["bottleneck", "time"]) > 0) > 0.25)


def hindrances_never_help(road):
    rng = road.rng("hindrance")
    hinder = pick(rng, _longer_closure, _lower_limit, _more_demand)
    less, more, position = hinder(road, rng)
    less, more = ({"road.backlog": True} | each for each in (less, more))  # or delay is turned away
    if not road.allows(more):
        return
    road.tally["hindrances"] += 1
    for name, measure, amount in (("delay", analysis.delay, 100), ("trip", _through_time, 1)):
        if words := road.gap(measure, less, more, 0.03, amount, signs=(-1,)):
            if _has_queue_beyond(road.runs(less, MANY), position):
                road.tally["hindrances that meter a queue beyond them"] += 1
                return
            yield f"{name} {words} from {less} to {more}"
