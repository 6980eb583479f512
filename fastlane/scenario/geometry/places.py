"""The places of a road that results are reported for: its entries, exits and bottlenecks."""

import math
from collections import Counter
from collections.abc import Iterator

from fastlane.scenario.schema.features import (
    Bottleneck,
    Closure,
    Feature,
    LaneDrop,
    Ramp,
    SpeedLimit,
    Zone,
)
from fastlane.scenario.schema.schedules import values_of
from fastlane.scenario.schema.settings import Settings
from fastlane.support import limits

WINDOW = 120.0  # s; to find queues, speeds are pooled over about this long, which hides waves
_NEARBY = 1000.0  # m


def _main_road(settings: Settings) -> str:
    return "(main)" if any(ramp.name == "main" for ramp in settings.ramps) else "main"


def origins(settings: Settings) -> list[str]:
    """The start of the road, then the ramps by which vehicles enter."""
    ramps = [ramp.name for ramp in settings.ramps if ramp.is_entry]
    return [_main_road(settings), *ramps]


def destinations(settings: Settings) -> list[str]:
    """The end of the road, then the ramps by which vehicles leave."""
    ramps = [ramp.name for ramp in settings.ramps if ramp.is_exit]
    return [_main_road(settings), *ramps]


def route_shape(settings: Settings) -> tuple[int, ...]:
    """Origins, destinations, classes and intervals; no origins on a ring, or if it is too large."""
    ends = len(origins(settings)), len(destinations(settings))
    shape = (*ends, len(settings.vehicles), settings.intervals)
    kept = not (settings.road.ring or settings.platoon) and math.prod(shape) <= limits.ROUTE_CELLS
    return shape if kept else (0, *shape[1:])


def _of_features(settings: Settings) -> Iterator[Bottleneck]:
    """A feature with several parts has the bottleneck of the first in this order."""
    parts: list[tuple[str, Feature | Ramp]] = [(ramp.path, ramp) for ramp in settings.ramps]
    for kind in (LaneDrop, Closure, SpeedLimit, Zone):
        parts += settings.parts(kind)
    seen = set()
    for path, part in parts:
        if path not in seen and (found := part.bottleneck(path, settings)):
            seen.add(path)
            yield found
    if settings.road.exit_speed is not None:
        road = settings.road
        binds = any(speed < road.exit_binds_below for speed in values_of(road.exit_speed))
        start = road.length - settings.detectors.length
        yield Bottleneck("road.exit_speed", start, road.length, float(binds))


def bottlenecks(settings: Settings) -> list[Bottleneck]:
    """Upstream first."""
    found = [] if settings.road.ring else sorted(_of_features(settings), key=lambda b: b.position)
    uses = Counter(each.name for each in found)
    return [each._replace(has_namesake=True) if uses[each.name] > 1 else each for each in found]


def reach_of(settings: Settings, bottleneck: Bottleneck) -> float:
    """The furthest position at which a detector sees just the vehicles that passed a bottleneck,
    and soon after they did."""
    until = settings.road.length
    for ramp in settings.ramps:
        exits_here = ramp.is_exit and ramp.open_to == bottleneck.position
        if ramp.open_to > bottleneck.position or exits_here:
            until = min(until, max(ramp.open_from, bottleneck.position))
    return min(until - settings.detectors.length, bottleneck.position + _NEARBY)
