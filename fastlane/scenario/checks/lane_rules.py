"""Checks of the keys that concern single lanes, and the classes that enter in each."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fastlane.scenario.geometry.flows import lane_demands, mean_flow
from fastlane.scenario.schema.classes import VehicleClass
from fastlane.scenario.schema.features import Closure, LaneDrop, SpeedLimit, Zone
from fastlane.scenario.schema.schedules import steps_of
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, first_unknown, suggestion

Problems = Iterator[str]

_SHARE_TOLERANCE = 0.002  # of all the traffic
_NO_ROOM = 20.0  # m, in which a lane cannot be left


def class_shares(settings: Settings, classes: Sequence[VehicleClass]) -> NDArray[np.float64]:
    """For each lane at the road's start, the share of each class in it.

    A class that is banned from some lanes has more of the others, so that over the whole run it
    keeps its share of the traffic. They are found by iterative proportional fitting.
    """
    shares, lanes = np.array([each.share for each in classes]), range(settings.road.lanes)
    allowed = np.array([[lane in each.allowed_lanes for each in classes] for lane in lanes])
    mix = allowed * shares
    if (allowed | (shares == 0)).all():
        return np.asarray(mix)
    flows = np.array([mean_flow(each, settings.duration) for each in lane_demands(settings)])
    flows = flows / flows.sum() if flows.any() else np.full(len(lanes), 1 / len(lanes))
    for _ in range(5000):
        mix /= np.maximum(mix.sum(1, keepdims=True), 1e-300)
        given = (flows[:, None] * mix).sum(0)
        if np.abs(given - shares).max() < 1e-6:
            break
        mix = np.where(allowed, mix * np.clip(shares / np.maximum(given, 1e-300), 0, 2), 0)
    if np.abs(given - shares).max() > _SHARE_TOLERANCE or (flows * ~mix.any(1)).any():
        banned = [c for c, own in zip(classes, allowed.T, strict=True) if c.share and not own.all()]
        worst = max(banned, key=lambda each: each.share - given[classes.index(each)])
        room = flows[allowed[:, classes.index(worst)]].sum()
        raise InputError(
            f"vehicles.{worst.name}.allowed_lanes: the class is {worst.share:.0%} of the traffic, "
            f"which does not fit into lanes that get {room:.0%} of it, with any others that must "
            "use them; change the shares, or give each lane its demand with road.lane_inflow"
        )
    return np.asarray(np.where(mix.any(1, keepdims=True), mix, shares))


def _unknown_lanes(path: str, lanes: Sequence[int] | None, settings: Settings) -> Problems:
    if lanes and max(lanes) >= settings.layout.lanes:
        yield f"{path}: must be from 0 (left) to {settings.layout.lanes - 1}, not {max(lanes)}"


def _bans(settings: Settings, classes: Sequence[VehicleClass]) -> Problems:
    layout = settings.layout
    for each in classes:
        path, lanes = f"vehicles.{each.name}.allowed_lanes", each.allowed_lanes
        yield from _unknown_lanes(path, lanes, settings)
        if lanes[-1] - lanes[0] >= len(lanes):
            yield f"{path}: must be lanes next to each other, not {list(lanes)}"
        for gone in layout.absences if each.share else ():
            if not set(lanes) & set(layout.lanes_at(max(gone.start, 0) + 1e-6)):
                where = f"after {gone.ended_by}" if gone.ended_by else "at the road's start"
                yield f"{path}: leaves the class no lane {where}"
        for ramp in settings.ramps if each.share else ():
            if (lane := layout.beside(ramp)) not in lanes:
                yield f"{path}: must include lane {lane}, by which {ramp.path} is reached"


def _limits(settings: Settings) -> Problems:
    ramps = {ramp.name: ramp for ramp in settings.ramps}
    for path, zone in settings.parts(SpeedLimit):
        yield from _unknown_lanes(f"{path}.lanes", zone.lanes, settings)
        for ramp in zone.ramps or ():
            if ramp not in ramps:
                yield f"{path}.ramps: unknown ramp '{ramp}'; {suggestion(ramp, ramps)}"
            start, end = ramps[ramp].start, ramps[ramp].end
            if zone.end <= start or zone.start >= end:
                yield (f"{path}.ramps: '{ramp}' runs from {start:g} to {end:g} m, outside the zone")


def _boundaries(settings: Settings) -> Problems:
    ends = {"entry_speed": 0.0, "exit_speed": settings.road.length}
    for key, position in ends.items():
        given = len(steps_of(getattr(settings.road, key))[0][1])
        if given not in (1, lanes := len(settings.layout.lanes_at(position))):
            yield f"road.{key}: has speeds for {given} lanes, and the road has {lanes} there"


def _closures(settings: Settings) -> Problems:
    drops = dict(settings.parts(LaneDrop))
    for path, shut in settings.parts(Closure):
        for gone in settings.layout.absences:
            cause = gone.begun_by or str(gone.ended_by)
            overlaps = gone.lane == shut.lane and shut.start < gone.end and shut.end > gone.start
            if overlaps and cause not in drops:
                yield (
                    f"{path}: lane {shut.lane} is not part of the road from "
                    f"{max(gone.start, 0):g} to {min(gone.end, settings.road.length):g} m; "
                    f"see {cause}"
                )


def _lines_around(settings: Settings, lane: int) -> Iterator[tuple[str, float, float]]:
    """The zones in which some class cannot leave a lane, with where they start and end."""
    zones = [(path, zone) for path, zone in settings.parts(Zone) if not zone.lane_changes]
    for start, end in settings.solid_lines:
        yield next(path for path, zone in zones if zone.start == start), start, end
    for path, zone in zones:
        beside = {lane - 1, lane + 1} & {*settings.layout.lanes_at(zone.start)}
        for name in settings.vehicles if zone.is_partly_solid else ():
            own = [
                ban
                for ban in settings.banned_changes(name)
                if ban[:3] == (zone.start, zone.end, lane)
            ]
            if own and beside <= {ban.target for ban in own}:
                yield path, zone.start, zone.end


def _solid_lines(settings: Settings) -> Problems:
    """Whoever enters within a stretch without lane changes must be able to drive through it."""
    layout = settings.layout
    entries = [("road", lane, _NO_ROOM) for lane in range(settings.road.lanes)]
    for ramp in settings.ramps:
        if ramp.is_entry:
            entries.append((ramp.path, layout.beside(ramp), ramp.open_from + _NO_ROOM))
    stops = [(each.ended_by, each.lane, each.start) for each in layout.absences]
    stops += [(path, shut.lane, shut.start) for path, shut in settings.parts(Closure)]
    for entry, lane, position in entries:
        for zone, start, end in _lines_around(settings, lane):
            for stop, stopped_lane, at in stops:
                ahead = position - _NO_ROOM < at < end + _NO_ROOM and math.isfinite(at)
                if start < position and ahead and lane == stopped_lane:
                    yield (
                        f"{zone}.lane_changes: vehicles from {entry} enter lane {lane} "
                        f"within the zone, and could not leave it before {stop}"
                    )


def _partial_rules(settings: Settings) -> Problems:
    rules: list[tuple[str, SpeedLimit | Zone]] = [
        *settings.parts(SpeedLimit),
        *settings.parts(Zone),
    ]
    for path, rule in rules:
        if (name := first_unknown(rule.classes or (), settings.vehicles)) is not None:
            known = suggestion(name, settings.vehicles)
            yield f"{path}.classes: unknown vehicle class '{name}'; {known}"
    for path, zone in settings.parts(Zone):
        yield from _unknown_lanes(f"{path}.between", zone.between, settings)


def lane_conflicts(settings: Settings, classes: Sequence[VehicleClass]) -> Problems:
    """What is wrong with bans, limits, boundaries, closures and zones, given the road's lanes."""
    yield from _bans(settings, classes)
    if any(len(each.allowed_lanes) < settings.layout.lanes for each in classes):
        class_shares(settings, classes)
    for check in (_limits, _partial_rules, _boundaries, _closures, _solid_lines):
        yield from check(settings)
