"""The keys of the main road, of a ramp meter and of the detectors."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from fastlane.scenario.schema.fields import (
    BoundarySpeed,
    Demand,
    DetectorName,
    LaneDemands,
    Position,
    Rate,
    Share,
)
from fastlane.support import limits
from fastlane.support.errors import KeyProblem
from fastlane.support.keys import Flag, Table, one_of, within
from fastlane.support.ranges import SPEED, Range


def require_order(table: Table, *keys: str, may_touch: tuple[str, ...] = ()) -> None:
    """Refuse values that do not rise. Those in `may_touch` may equal the one before."""
    for earlier, later in pairwise(keys):
        low, value = getattr(table, earlier), getattr(table, later)
        if value < low or (value == low and later not in may_touch):
            relation = "at least" if later in may_touch else "greater than"
            raise KeyProblem(later, f"must be {relation} {earlier} ({low:g}), not {value:g}")


class Road(Table):
    """The main road: open, with inflow at its start, or a ring filled to a density."""

    length: Annotated[float, within(Range(50, limits.ROAD_LENGTH, "m"))]
    lanes: Annotated[int, within(Range(1, limits.LANES, whole=True))]
    inflow: Demand | None = None
    lane_inflow: LaneDemands = None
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
        if isinstance(self.lane_inflow, list) and len(self.lane_inflow) != self.lanes:
            raise KeyProblem("lane_inflow", f"must list {self.lanes} flows, one for each lane")
        if self.perturbation and not self.ring:
            raise KeyProblem("perturbation", "applies only where ring = true")
        for key in ("entry_speed", "backlog", "start_filled", "exit_speed"):
            if self.ring and getattr(self, key) != Road.model_fields[key].default:
                raise KeyProblem(key, "not allowed where road.ring = true")
        return self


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
        require_order(self, "min_rate", "max_rate", may_touch=("max_rate",))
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
