"""The features along a road, each with its keys, its checks and the parts that it consists of.

The checks, the engine and the viewer know only the parts: ramps, lane drops and additions,
closures, speed limits and zones.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, NamedTuple, Self

from pydantic import model_validator

from fastlane.scenario.schema.fields import (
    POSITION,
    Capacity,
    Demand,
    LaneNumber,
    Lanes,
    Limit,
    Name,
    Points,
    Position,
    Schedule,
    ShareSchedule,
    Time,
)
from fastlane.scenario.schema.road import Meter, require_order
from fastlane.scenario.schema.schedules import values_of
from fastlane.support import limits
from fastlane.support.errors import KeyProblem
from fastlane.support.keys import Flag, Labels, Table, one_of, within
from fastlane.support.ranges import Range

if TYPE_CHECKING:
    from fastlane.scenario.schema.settings import Settings

_TAPER = 400.0  # m; drivers begin to brake for the end of a lane at about this distance
_CRITICAL_SPEED = 20.0  # m/s; a limit above about this takes no capacity
_LIMIT_SECTION = 200.0  # m into a zone, where traffic has slowed to its limit

_RampLanes = Annotated[int, within(Range(1, 2, whole=True))]
_Warning = Annotated[float, within(Range(1, limits.ROAD_LENGTH, "m"))]
_PastTheStart = Annotated[float, within(Range(1, POSITION.high, "m"))]


def name_in(path: str) -> str:
    """The name of the feature at a path such as "closures.works"."""
    return path.partition(".")[2]


class Bottleneck(NamedTuple):
    """A place at which a feature can hold traffic back."""

    path: str
    start: float  # where drivers begin to change lane or to brake for it
    position: float  # of the cross-section at which its flow is counted
    #: From 0 if it can hold nothing back to 1 if it takes a lane. Of several bottlenecks near a
    #: queue's head, the more severe is named.
    severity: float = 1.0
    start_time: float = 0.0
    end_time: float = math.inf
    first_moves: float = math.inf  # before `start`, where those furthest from an exit head for it
    is_limit: bool = False
    has_namesake: bool = False  # in another table

    @property
    def name(self) -> str:
        """Its label in a result."""
        return self.path if self.has_namesake else name_in(self.path)


@dataclass(frozen=True)
class Ramp:
    """A lane beside the road by which vehicles enter, leave, or both."""

    path: str
    start: float
    open_from: float  # the stretch on which it is open to lane changes
    open_to: float
    end: float
    is_entry: bool = False
    is_exit: bool = False
    is_main_lane: bool = False  # it goes on as one, or was one
    lanes: int = 1
    inflow: float | Points = 0.0
    meter: Meter | None = None
    backlog: bool = True
    exit_share: Schedule = 0.0
    capacity: Schedule | None = None

    @property
    def name(self) -> str:
        """Its label in a result."""
        return name_in(self.path)

    @property
    def taper(self) -> tuple[float, float]:
        """Where the outer of two lanes that have to merge does so into the inner one."""
        end = (self.open_from + self.open_to) / 2
        return min(max(end - _TAPER, self.start), self.open_from), end

    def bottleneck(self, path: str, settings: "Settings") -> Bottleneck | None:
        """See `Feature`."""
        peak = max(q for _, q in self.inflow) if isinstance(self.inflow, list) else self.inflow
        share = max(values_of(self.exit_share), default=0.0)
        severity = 0.0 if not peak else 0.25 if self.is_main_lane else 0.4 + peak / 2000
        if self.is_exit and (self.is_main_lane or list(values_of(self.capacity))):
            severity = 1.0 if share or self.is_main_lane else 0.0
        elif share:
            severity = max(severity, 0.3 + share)
        found = Bottleneck(path, self.open_from, self.open_to, min(severity, 0.9))
        if not self.is_exit:
            return found
        warning, lanes = settings.lane_change.exit_warning, max(settings.layout.beside(self), 1)
        near, far = (settings.open_road_before(self.open_from, k * warning) for k in (1, lanes))
        return found._replace(start=found.start if peak else near, first_moves=far)


class Feature(Table):
    """The keys of a named table such as [closures.works]."""

    #: The keys whose values must rise. The last must be on the road.
    positions: ClassVar[tuple[str, ...]] = ("start", "end")
    may_touch: ClassVar[tuple[str, ...]] = ()  # those that may equal the one before
    fits_a_ring: ClassVar[bool] = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_order(self, *self.positions, may_touch=self.may_touch)
        return self

    def parts(self, path: str) -> Iterator["Feature | Ramp"]:
        """What it puts on the road."""
        yield self

    def bottleneck(self, path: str, settings: "Settings") -> Bottleneck | None:
        """Where it can hold traffic back, as a part of the feature at `path`."""
        return None


class OnRamp(Feature):
    """A lane beside the road that ends, and whose vehicles have to merge."""

    positions, may_touch = ("start", "merge_start", "merge_end"), ("merge_start",)

    start: Position
    merge_start: Position
    merge_end: Position
    inflow: Demand
    lanes: _RampLanes = 1
    adds_lane: Flag = False
    backlog: Flag = True
    meter: Meter | None = None

    def parts(self, path: str) -> Iterator[Ramp]:
        """See `Feature`."""
        extent = self.start, self.merge_start, self.merge_end, self.merge_end
        yield Ramp(
            path,
            *extent,
            is_entry=True,
            is_main_lane=self.adds_lane,
            lanes=self.lanes,
            inflow=self.inflow,
            meter=self.meter,
            backlog=self.backlog,
        )


class OffRamp(Feature):
    """A lane beside the road by which a share of the vehicles leaves."""

    positions, may_touch = ("diverge_start", "diverge_end", "end"), ("end",)

    diverge_start: Position
    diverge_end: Position
    end: Position
    exit_share: ShareSchedule
    capacity: Capacity = None
    lanes: _RampLanes = 1
    takes_lane: Flag = False

    def parts(self, path: str) -> Iterator[Ramp]:
        """See `Feature`."""
        extent = self.diverge_start, self.diverge_start, self.diverge_end, self.end
        yield Ramp(
            path,
            *extent,
            is_exit=True,
            is_main_lane=self.takes_lane,
            lanes=self.lanes,
            exit_share=self.exit_share,
            capacity=self.capacity,
        )


class Weave(Feature):
    """An on-ramp that goes on to become an off-ramp."""

    positions, may_touch = ("start", "weave_start", "weave_end", "end"), ("weave_start",)

    start: Position
    weave_start: Position
    weave_end: Position
    end: Position
    inflow: Demand
    exit_share: ShareSchedule
    backlog: Flag = True
    meter: Meter | None = None

    def parts(self, path: str) -> Iterator[Ramp]:
        """See `Feature`."""
        extent = self.start, self.weave_start, self.weave_end, self.end
        yield Ramp(
            path,
            *extent,
            is_entry=True,
            is_exit=True,
            inflow=self.inflow,
            meter=self.meter,
            backlog=self.backlog,
            exit_share=self.exit_share,
        )


class LaneDrop(Feature):
    """The end of an outer lane."""

    positions = ("position",)

    lane: LaneNumber
    position: _PastTheStart
    warning: _Warning = 300.0

    def bottleneck(self, path: str, settings: "Settings") -> Bottleneck | None:
        """See `Feature`."""
        return Bottleneck(
            path, settings.open_road_before(self.position, self.warning), self.position
        )


class LaneAddition(Feature):
    """The beginning of a new lane on the right."""

    positions = ("position",)

    position: _PastTheStart


class Closure(Feature):
    """A stretch of one lane that is closed for a time."""

    lane: LaneNumber
    start: _PastTheStart
    end: Position
    start_time: Time
    end_time: Time
    warning: _Warning = 300.0

    @model_validator(mode="after")
    def _times_ordered(self) -> Self:
        require_order(self, "start_time", "end_time", may_touch=("end_time",))
        return self

    def bottleneck(self, path: str, settings: "Settings") -> Bottleneck | None:
        """See `Feature`."""
        warned_from = settings.open_road_before(self.start, self.warning)
        return Bottleneck(path, warned_from, self.start, 1.0, self.start_time, self.end_time)


class SpeedLimit(Feature):
    """A zone, across all lanes and ramps or just some, with a limit that may change in time."""

    fits_a_ring = True

    start: Position
    end: Position
    limit: Limit
    lanes: Lanes = None
    ramps: list[Name] | None = None
    classes: Labels = None

    @model_validator(mode="after")
    def _names_a_ramp(self) -> Self:
        if self.ramps == []:
            raise KeyProblem("ramps", "must name at least one ramp")
        if self.classes == []:
            raise KeyProblem("classes", "must name at least one vehicle class")
        return self

    @property
    def on_main_road(self) -> bool:
        """Whether it holds in any main lane."""
        return bool(self.lanes) or not self.ramps

    def bottleneck(self, path: str, settings: "Settings") -> Bottleneck | None:
        """See `Feature`."""
        section = min(self.start + _LIMIT_SECTION, self.end)
        lowest = min([_CRITICAL_SPEED, *values_of(self.limit)])
        severity = 0.25 + 0.6 * (1 - lowest / _CRITICAL_SPEED)
        found = Bottleneck(path, self.start, section, severity, is_limit=True)
        return found if self.on_main_road else None


class Zone(Feature):
    """A stretch on which drivers keep other gaps, or keep to their lanes."""

    fits_a_ring = True

    start: Position
    end: Position
    headway_factor: Annotated[float, within(Range(0.2, 5))] = 1.0
    edge: Annotated[float, within(Range(10, 10_000, "m"))] = 200.0
    lane_changes: Flag = True
    between: Lanes = None
    direction: Annotated[str | None, one_of("left", "right", optional=True)] = None
    classes: Labels = None

    @model_validator(mode="after")
    def _describes_a_line(self) -> Self:
        for key in ("between", "direction", "classes"):
            if getattr(self, key) is not None and self.lane_changes:
                raise KeyProblem(key, "is for a solid line; add lane_changes = false")
        if self.between and self.between != [self.between[0], self.between[0] + 1]:
            raise KeyProblem("between", "must be two lanes next to each other, such as [0, 1]")
        if self.classes == []:
            raise KeyProblem("classes", "must name at least one vehicle class")
        return self

    @property
    def is_partly_solid(self) -> bool:
        """Whether it bans some lane changes, and not all."""
        return bool(self.between or self.direction or self.classes)

    def bottleneck(self, path: str, settings: "Settings") -> Bottleneck | None:
        """See `Feature`."""
        section = min(self.start + self.edge / 2 + _LIMIT_SECTION, self.end)
        severity = 0.01 * (self.headway_factor != 1 or not self.lane_changes)
        if self.headway_factor > 1:
            severity = min(0.25 + 1.2 * (1 - 1 / self.headway_factor), 0.9)
        return Bottleneck(path, self.start - self.edge / 2, section, severity)
