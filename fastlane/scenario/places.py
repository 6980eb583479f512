"""The places of a road that results are reported for: its entries, exits and bottlenecks."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from fastlane.scenario.road import OffRamp, OnRamp
from fastlane.scenario.schema import Settings
from fastlane.support import limits

WINDOW = 120.0  # s; to find queues, speeds are pooled over about this long, which hides waves
_NEARBY = 1000.0  # m
_LIMIT_SECTION = 200.0  # m into a zone, where traffic has slowed to its limit
#: In metres. Where a queue's head is near several features, those that take a lane come first.
_HANDICAPS = {
    "weaves": 50.0,
    "on_ramps": 50.0,
    "off_ramps": 150.0,
    "speed_limits": 200.0,
    "zones": 200.0,
}


class Bottleneck(NamedTuple):
    """A feature that can hold traffic back."""

    table: str
    name: str
    start: float  # where drivers begin to change lane or to brake for it
    position: float  # of the cross-section at which its flow is counted
    start_time: float = 0.0
    end_time: float = math.inf

    @property
    def handicap(self) -> float:
        """Added to its distance from a queue's head, in choosing the cause of that queue."""
        return _HANDICAPS.get(self.table, 0.0)


def _main_road(settings: Settings) -> str:
    return "(main)" if any(name == "main" for _, name, _ in settings.ramps) else "main"


def origins(settings: Settings) -> list[str]:
    """The start of the road, then the ramps by which vehicles enter."""
    ramps = [name for _, name, ramp in settings.ramps if not isinstance(ramp, OffRamp)]
    return [_main_road(settings), *ramps]


def destinations(settings: Settings) -> list[str]:
    """The end of the road, then the ramps by which vehicles leave."""
    ramps = [name for _, name, ramp in settings.ramps if not isinstance(ramp, OnRamp)]
    return [_main_road(settings), *ramps]


def route_shape(settings: Settings) -> tuple[int, ...]:
    """Origins, destinations, classes and intervals; no origins on a ring, or if it is too large."""
    ends = len(origins(settings)), len(destinations(settings))
    shape = (*ends, len(settings.vehicles), settings.intervals)
    kept = not settings.road.ring and math.prod(shape) <= limits.ROUTE_CELLS
    return shape if kept else (0, *shape[1:])


def _features(settings: Settings) -> Iterator[Bottleneck]:
    for table, name, ramp in settings.ramps:
        _, open_from, open_to, _ = ramp.extent
        notice = settings.lane_change.exit_warning if isinstance(ramp, OffRamp) else 0.0
        yield Bottleneck(table, name, open_from - notice, open_to)
    for name, drop in settings.lane_drops.items():
        yield Bottleneck("lane_drops", name, drop.position - drop.warning, drop.position)
    for name, shut in settings.closures.items():
        span = shut.start - shut.warning, shut.start
        yield Bottleneck("closures", name, *span, shut.start_time, shut.end_time)
    for name, zone in settings.speed_limits.items():
        if zone.lanes or not zone.ramps:
            section = min(zone.start + _LIMIT_SECTION, zone.end)
            yield Bottleneck("speed_limits", name, zone.start, section)
    for name, stretch in settings.zones.items():
        section = min(stretch.start + stretch.edge / 2 + _LIMIT_SECTION, stretch.end)
        yield Bottleneck("zones", name, stretch.start - stretch.edge / 2, section)
    if settings.road.exit_speed is not None:
        end = settings.road.length
        yield Bottleneck("road", "exit_speed", end - settings.detectors.length, end)


def bottlenecks(settings: Settings) -> list[Bottleneck]:
    """Upstream first. A name that two tables use gets its table's before it."""
    found = [] if settings.road.ring else sorted(_features(settings), key=lambda b: b.position)
    uses = Counter(each.name for each in found)
    return [b._replace(name=f"{b.table}.{b.name}") if uses[b.name] > 1 else b for b in found]


def reach_of(settings: Settings, bottleneck: Bottleneck) -> float:
    """The furthest position at which a detector sees just the vehicles that passed a bottleneck,
    and soon after they did."""
    until = settings.road.length
    for _, _, ramp in settings.ramps:
        _, open_from, open_to, _ = ramp.extent
        exits_here = open_to == bottleneck.position and not isinstance(ramp, OnRamp)
        if open_to > bottleneck.position or exits_here:
            until = min(until, max(open_from, bottleneck.position))
    return min(until - settings.detectors.length, bottleneck.position + _NEARBY)
