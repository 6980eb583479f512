"""The kinds of value that a scenario holds, each with its own check and message."""

import reprlib
from collections.abc import Callable
from itertools import pairwise
from typing import Annotated, Any

from pydantic import PlainValidator, WrapValidator

from fastlane.scenario.schema.references import reference_in
from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.support.keys import Check, is_list, within
from fastlane.support.ranges import FLOW, SPEED, Range
from fastlane.tables.clock import DAY, clock_text, parse_stamp

Points = list[list[float]]  # [[time, value], ...]
#: A value, or points that each hold until the next. A value may be LIFTED, and a point may have
#: one for each lane.
Schedule = float | str | list[list[Any]]
LIFTED = "none"

TIME = Range(0, limits.DURATION, "s")
POSITION = Range(0, limits.ROAD_LENGTH, "m")
LANE = Range(0, limits.LANES - 1, whole=True)


def parse_name(value: object, marks: str = "_-") -> str:
    """The name of a table."""
    if not isinstance(value, str) or not 0 < len(value) <= limits.NAME_LENGTH:
        raise InputError(f"a name must be text of 1 to {limits.NAME_LENGTH} characters")
    begins_well = value[0].isalnum() or (value[0] == "#" and "#" in marks)
    if not begins_well or not all(c.isalnum() or c in f"{marks} " for c in value):
        raise InputError(
            f"the name {value!r} must start with a letter or digit, and may then also hold "
            f"spaces and any of {' '.join(marks)}"
        )
    return value


def clock_seconds(value: object) -> float | None:
    """A time of day such as "07:30" in seconds since midnight."""
    if value is None:
        return None
    stamp = parse_stamp(str(value))
    if stamp is None or stamp.is_dated or stamp.length or not 0 <= (stamp.seconds or 0) < DAY:
        raise InputError(f'must be a time of day such as "07:30", not {reprlib.repr(value)}')
    return stamp.seconds


def _time_of_day(value: object) -> str | None:
    seconds = clock_seconds(value)
    return None if seconds is None else clock_text(seconds)


def _number_or_points(
    value: Any, allowed: Range, what: str, *, liftable: bool = False, by_lane: bool = False
) -> Any:
    def is_lifted(given: Any) -> bool:
        return liftable and isinstance(given, str) and given == LIFTED

    if not is_list(value):
        return value if is_lifted(value) else allowed.parse(value)
    if not 0 < len(value) <= limits.PROFILE_POINTS:
        raise InputError(f"must have 1 to {limits.PROFILE_POINTS} points, not {len(value)}")
    width = max(len(value[0]), 2) if by_lane and is_list(value[0]) else 2
    if not all(is_list(point) and len(point) == width for point in value):
        raise InputError(f"must be {allowed}, or points [[time, {what}], ...]")
    points = [
        [
            TIME.check(f"time of point {number}", time),
            *(v if is_lifted(v) else allowed.check(f"{what} of point {number}", v) for v in values),
        ]
        for number, (time, *values) in enumerate(value, 1)
    ]
    for (earlier, *_), (later, *_) in pairwise(points):
        if later < earlier:
            raise InputError(f"times must not decrease, but {later:g} follows {earlier:g}")
    return points


def _series(parse: Callable[[Any], Any], allowed: Range, reads: str) -> Check:
    """A reference stands in for the value until the scenario's inputs are placed."""
    return Check(
        lambda value: reference_in(value, reads) or parse(value), unit=allowed.unit, reads=reads
    )


def _schedule(
    allowed: Range, what: str, reads: str, *, optional: bool = False, **forms: bool
) -> Check:
    def parse(value: Any) -> Any:
        is_left_out = optional and value is None
        return None if is_left_out else _number_or_points(value, allowed, what, **forms)

    return _series(parse, allowed, reads)


def _lane_numbers(value: Any) -> list[int] | None:
    if value is None:
        return None
    if not is_list(value) or not len(value):
        raise InputError(f"must be a list of lanes such as [1, 2], not {reprlib.repr(value)}")
    return sorted({int(LANE.parse(lane)) for lane in value})


def parse_demand(value: Any) -> float | Points:
    """A flow in veh/h, constant or as points in time."""
    demand: float | Points = _number_or_points(value, FLOW, "flow")
    peak = max(flow for _, flow in demand) if isinstance(demand, list) else demand
    if 0 < peak < 2:
        raise InputError(f"{peak:g} looks like veh/s, but flows are in veh/h: {peak * 3600:g}?")
    return demand


Name = Annotated[str, PlainValidator(parse_name)]
DetectorName = Annotated[str, PlainValidator(lambda value: parse_name(value, "_-.+#/:()&@"))]
TimeOfDay = Annotated[str | None, PlainValidator(_time_of_day)]
Time = Annotated[float, within(TIME)]
Position = Annotated[float, within(POSITION)]
LaneNumber = Annotated[int, within(LANE)]
Share = Annotated[float, within(Range(0, 1))]
Rate = Annotated[float, Check(lambda value: parse_demand(FLOW.parse(value)), unit=FLOW.unit)]
Demand = Annotated[float | Points, _series(parse_demand, FLOW, "demand")]
LaneDemands = Annotated[
    list[Demand] | None,
    WrapValidator(lambda value, parse: reference_in(value, "demand") or parse(value)),
]
Lanes = Annotated[list[int] | None, PlainValidator(_lane_numbers)]
Limit = Annotated[Schedule, _schedule(SPEED, "limit", "limit", liftable=True)]
ShareSchedule = Annotated[Schedule, _schedule(Range(0, 1), "share", "share")]
Capacity = Annotated[
    Schedule | None, _schedule(FLOW, "flow", "capacity", optional=True, liftable=True)
]
LeaderSpeed = Annotated[float | Points, _schedule(Range(0, SPEED.high, "m/s"), "speed", "leader")]
BoundarySpeed = Annotated[
    Schedule | None,
    _schedule(
        Range(0, SPEED.high, "m/s"), "speed", "speed", optional=True, liftable=True, by_lane=True
    ),
]
