"""The keys that describe the road, its demand and its controls."""

from typing import Annotated, Self

from pydantic import model_validator

from fastlane.scenario.fields import (
    POSITION,
    BoundarySpeed,
    Capacity,
    Demand,
    DetectorName,
    Flag,
    LaneNumber,
    Lanes,
    Limit,
    Name,
    Position,
    Rate,
    Share,
    ShareSchedule,
    Table,
    Time,
    one_of,
    within,
)
from fastlane.support import limits
from fastlane.support.errors import KeyProblem
from fastlane.support.ranges import SPEED, Range


def _in_order(table: Table, *keys: str, may_touch: tuple[str, ...] = ()) -> None:
    for earlier, later in zip(keys, keys[1:], strict=False):  # noqa: RUF007
        low, value = getattr(table, earlier), getattr(table, later)
        if value < low or (value == low and later not in may_touch):
            relation = "at least" if later in may_touch else "greater than"
            raise KeyProblem(later, f"must be {relation} {earlier} ({low:g}), not {value:g}")


class Road(Table):
    """The main road: open, with inflow at its start, or a ring filled to a density."""

    length: Annotated[float, within(Range(50, limits.ROAD_LENGTH, "m"))]
    lanes: Annotated[int, within(Range(1, limits.LANES, whole=True))]
    inflow: Demand | None = None
    lane_inflow: list[Demand] | None = None
    entry_speed: BoundarySpeed = None
    entry_queue_factor: Annotated[float, within(Range(1, 10))] = 1.0
    backlog: Flag = True
    start_filled: Flag = False
    exit_speed: BoundarySpeed = None
    exit_speed_factor: Annotated[float, within(Range(0.1, 10))] = 1.0
    exit_binds_below: Annotated[float, within(SPEED)] = 20.0
    drive_on: Annotated[str, one_of("right", "left")] = "right"
    ring: Flag = False
    density: Annotated[float | None, within(Range(0.01, 1000, "veh/km"), optional=True)] = None
    perturbation: Annotated[float, within(Range(0, 70, "m/s"))] = 0.0

    @model_validator(mode="after")
    def _has_traffic(self) -> Self:
        given = [k for k in ("inflow", "lane_inflow", "density") if getattr(self, k) is not None]
        wanted = ["density"] if self.ring else ["inflow", "lane_inflow"]
        if len(given) != 1 or given[0] not in wanted:
            kind = "a ring" if self.ring else "an open road"
            raise KeyProblem(
                given[-1] if given else wanted[0],
                f"{kind} takes exactly one of: {', '.join(wanted)} (given: "
                f"{', '.join(given) or 'none'})",
            )
        if self.lane_inflow is not None and len(self.lane_inflow) != self.lanes:
            raise KeyProblem("lane_inflow", f"must list {self.lanes} flows, one for each lane")
        if self.perturbation and not self.ring:
            raise KeyProblem("perturbation", "applies only where ring = true")
        for key in ("entry_speed", "backlog", "start_filled", "exit_speed"):
            if self.ring and getattr(self, key) != Road.model_fields[key].default:
                raise KeyProblem(key, "not allowed where road.ring = true")
        return self


_RampLanes = Annotated[int, within(Range(1, 2, whole=True))]


class Meter(Table):
    """A ramp meter: off, at a fixed rate, or ALINEA starting from that rate."""

    control: Annotated[str, one_of("none", "fixed", "alinea")] = "fixed"
    rate: Rate = 900.0
    detector: DetectorName | None = None
    target_occupancy: Share | None = None
    gain: Annotated[float, within(Range(0, 1e6, "veh/h"))] = 7000.0
    period: Annotated[float, within(Range(1, 3600, "s"))] = 60.0
    min_rate: Rate = 200.0
    max_rate: Rate = 1800.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in ("detector", "target_occupancy"):
            if self.control == "alinea" and getattr(self, key) is None:
                raise KeyProblem(key, 'is required where control = "alinea"')
        _in_order(self, "min_rate", "max_rate", may_touch=("max_rate",))
        return self


class OnRamp(Table):
    """A lane beside the road that ends, and whose vehicles have to merge."""

    start: Position
    merge_start: Position
    merge_end: Position
    inflow: Demand
    lanes: _RampLanes = 1
    adds_lane: Flag = False
    meter: Meter | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _in_order(self, "start", "merge_start", "merge_end", may_touch=("merge_start",))
        return self

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Its start, the two ends of the stretch open to lane changes, and its end."""
        return self.start, self.merge_start, self.merge_end, self.merge_end


class OffRamp(Table):
    """A lane beside the road by which a share of the vehicles leaves."""

    diverge_start: Position
    diverge_end: Position
    end: Position
    exit_share: ShareSchedule
    capacity: Capacity = None
    lanes: _RampLanes = 1
    takes_lane: Flag = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _in_order(self, "diverge_start", "diverge_end", "end", may_touch=("end",))
        return self

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """As `OnRamp.extent`."""
        return self.diverge_start, self.diverge_start, self.diverge_end, self.end


class Weave(Table):
    """An on-ramp that goes on to become an off-ramp."""

    start: Position
    weave_start: Position
    weave_end: Position
    end: Position
    inflow: Demand
    exit_share: ShareSchedule
    meter: Meter | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _in_order(self, "start", "weave_start", "weave_end", "end", may_touch=("weave_start",))
        return self

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """As `OnRamp.extent`."""
        return self.start, self.weave_start, self.weave_end, self.end


Warning_ = Annotated[float, within(Range(1, limits.ROAD_LENGTH, "m"))]


class LaneDrop(Table):
    """The end of an outer lane."""

    lane: LaneNumber
    position: Annotated[float, within(Range(1, POSITION.high, "m"))]
    warning: Warning_ = 300.0


class LaneAddition(Table):
    """The beginning of a new lane on the right."""

    position: Annotated[float, within(Range(1, POSITION.high, "m"))]


class Closure(Table):
    """A stretch of one lane that is closed for a time."""

    lane: LaneNumber
    start: Annotated[float, within(Range(1, POSITION.high, "m"))]
    end: Position
    start_time: Time
    end_time: Time
    warning: Warning_ = 300.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _in_order(self, "start", "end")
        _in_order(self, "start_time", "end_time", may_touch=("end_time",))
        return self


class SpeedLimit(Table):
    """A zone, across all lanes and ramps or just some, with a limit that may change in time."""

    start: Position
    end: Position
    limit: Limit
    lanes: Lanes = None
    ramps: list[Name] | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _in_order(self, "start", "end")
        if self.ramps == []:
            raise KeyProblem("ramps", "must name at least one ramp")
        return self


class Zone(Table):
    """A stretch on which drivers keep other gaps, or keep to their lanes."""

    start: Position
    end: Position
    headway_factor: Annotated[float, within(Range(0.2, 5))] = 1.0
    edge: Annotated[float, within(Range(10, 10_000, "m"))] = 200.0
    lane_changes: Flag = True

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _in_order(self, "start", "end")
        return self


class Detectors(Table):
    """Sections of the main road over which traffic is measured."""

    interval: Annotated[float, within(Range(0.01, limits.DURATION, "s"))] = 120.0
    length: Annotated[float, within(Range(0.1, limits.ROAD_LENGTH, "m"))] = 100.0
    positions: dict[DetectorName, Position] | None = None
    spacing: Annotated[float | None, within(Range(1, limits.ROAD_LENGTH, "m"), optional=True)] = (
        None
    )
    queue_speed: Annotated[float, within(SPEED)] = 15.0
