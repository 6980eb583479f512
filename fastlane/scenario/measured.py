"""Demands and schedules from tables, and how they become points on a particular road and clock.

That last step is made for every scenario anew, since a sweep may change the lanes or the clock.
"""

from collections.abc import Iterator, Mapping
from typing import Any, TypedDict

import numpy as np

from fastlane.scenario.fields import TIME, Points, clock_seconds, parse_demand
from fastlane.scenario.series.clock import DAY, clock_text
from fastlane.support.errors import InputError

DEMAND_KEYS = ("inflow", "lane_inflow", "main_flow", "ramp_flow")
SCHEDULE_KEYS = {
    "road": ("entry_speed", "exit_speed"),
    "off_ramps": ("exit_share", "capacity"),
    "weaves": ("exit_share",),
    "speed_limits": ("limit",),
}


class MeasuredSeries(TypedDict):
    """A table's demand or schedule. It is plain data, so that it can be stored with a result."""

    source: str
    lanes: list[Points]  # one profile, or one for each lane from the left
    total: bool  # it is that of all lanes together
    held: bool  # it is made of intervals, and so has an end
    clock: float | None  # the time of day at which its times are 0
    in_hours: bool  # its times were numbers of hours, perhaps of the day
    gaps: list[list[float]]  # the spans of time that it lacks
    doubt: str  # why it does not go on beyond its end


class StationSeries(TypedDict):
    """A station of the detector data, with its series on each day."""

    source: str
    station: str
    by_lane: bool
    days: dict[str, MeasuredSeries]


def is_measured_series(value: object) -> bool:
    """Whether a setting is a `MeasuredSeries` or a `StationSeries`."""
    forms = (MeasuredSeries.__required_keys__, StationSeries.__required_keys__)
    return isinstance(value, Mapping) and value.keys() in forms


def series_places(data: Mapping[str, Any]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """The keys that lead to each demand and schedule of a scenario, which may still be invalid."""
    road = data.get("road")
    if isinstance(road, Mapping):
        yield ("road", "inflow"), road.get("inflow")
        yield ("road", "lane_inflow"), (by_lane := road.get("lane_inflow"))
        for lane, value in enumerate(by_lane if isinstance(by_lane, list) else []):
            yield ("road", "lane_inflow", lane), value
        for key in SCHEDULE_KEYS["road"]:
            yield ("road", key), road.get(key)
    for table in ("on_ramps", "off_ramps", "weaves", "speed_limits"):
        for name, item in data[table].items() if isinstance(data.get(table), Mapping) else ():
            for key in (
                ("inflow", *SCHEDULE_KEYS.get(table, ())) if isinstance(item, Mapping) else ()
            ):
                yield (table, name, key), item.get(key)


def station_source(station: object, by_lane: bool) -> str:
    """The `source` of a `StationSeries`."""
    return f"station {station}" + " by lane" * bool(by_lane)


def is_outdated(series: Mapping[str, Any]) -> bool:
    """Whether the keys of a `StationSeries` were changed after it was read."""
    return "days" in series and series["source"] != station_source(
        series["station"], series["by_lane"]
    )


def _of_the_day(series: Any, data: Mapping[str, Any]) -> MeasuredSeries:
    if is_outdated(series):
        raise InputError(
            "a station is read before the sweep, so give whole settings on the axis, as in "
            "[{ station = 1 }, { station = 2 }]"
        )
    days: dict[str, MeasuredSeries] = series.get("days", {"": series})
    day = data.get("data", {}).get("day") if "days" in series else None
    if day is not None and str(day) not in days:
        raise InputError(f"data.day: must be one of {', '.join(days) or 'no dates'}, not {day}")
    return days[str(day)] if day is not None else next(iter(days.values()))


def measured_series(data: Mapping[str, Any]) -> dict[tuple[Any, ...], MeasuredSeries]:
    """Those of a scenario's tables, by the keys that lead to them."""
    found = {keys: value for keys, value in series_places(data) if is_measured_series(value)}
    return {keys: _of_the_day(value, data) for keys, value in found.items()}


def replaced(tables: Any, keys: tuple[Any, ...], value: Any) -> Any:
    """A copy of nested tables with one value replaced, or removed if that is None."""
    copy = tables.copy() if isinstance(tables, list) else dict(tables)
    if keys[1:]:
        copy[keys[0]] = replaced(copy[keys[0]], keys[1:], value)
    elif value is None:
        copy.pop(keys[0], None)  # type: ignore[call-arg]
    else:
        copy[keys[0]] = value
    return copy


def shift_of(demand: MeasuredSeries, clock_start: float | None) -> float:
    """The run's time at which the demand's times are 0."""
    if demand["clock"] is None or clock_start is None:
        return 0.0
    first, last = demand["lanes"][0][0][0], demand["lanes"][0][-1][0]
    shift = demand["clock"] - clock_start
    if first + shift > 0 and last + shift > DAY:
        return shift - DAY  # the run starts after the midnight that the table passes
    return shift + DAY if last + shift < -DAY / 2 else shift


def _from_time_zero(points: Points, shift: float) -> Points:
    moved = [[time + shift, flow] for time, flow in points]
    later = [point for point in moved if point[0] >= 0]
    if len(later) == len(moved) or (later and later[0][0] == 0):
        return later
    return [[0.0, float(np.interp(0, *np.transpose(moved)))], *later]


def _summed(lanes: list[Points]) -> Points:
    if any([time for time, _ in points] != [time for time, _ in lanes[0]] for points in lanes):
        raise InputError("its lanes lack different rows, and cannot be added; choose with lane =")
    return [[at[0][0], sum(flow for _, flow in at)] for at in zip(*lanes, strict=True)]


def _check_covers(demand: MeasuredSeries, shift: float, duration: float) -> None:
    def when(time: float) -> str:
        return f"{time:g} s" if demand["clock"] is None else clock_text(demand["clock"] + time)

    first, last = demand["lanes"][0][0][0], demand["lanes"][0][-1][0]
    for start, end in demand["gaps"]:
        if start + shift < duration and end + shift > 0:
            raise InputError(
                f"has no value for the {end - start:g} s from {when(start)}; fill that with "
                + (
                    'data.gaps = "interpolate"'
                    if demand["source"].startswith("station ")
                    else 'gaps = "interpolate" or "zero", or choose a day'
                )
            )
    if demand["doubt"] and last + shift < duration:
        raise InputError(demand["doubt"])
    if demand["in_hours"] and first + shift >= duration and not shift:
        raise InputError(
            f"begins at hour {first / 3600:g}, after the run has ended. If that is a time of day, "
            f'give the scenario a start, as in clock_start = "{clock_text(first)}"'
        )


def _in_steps(lanes: list[Points], shift: float, duration: float) -> list[list[Any]]:
    """Points of a schedule within the run, with a value for each lane."""
    held = [{max(time + shift, 0.0): value for time, value in points} for points in lanes]
    values, steps = [next(iter(each.values())) for each in held], list[list[Any]]()
    for time in sorted({time for each in held for time in each if time < duration}) or [0.0]:
        values = [each.get(time, value) for each, value in zip(held, values, strict=True)]
        if not steps or steps[-1][1:] != values:
            steps.append([time, *values])
    return steps


def _place(
    data: Any, keys: tuple[Any, ...], demand: MeasuredSeries, shift: float, duration: float
) -> Any:
    lanes, count = demand["lanes"], data["road"].get("lanes")
    if data["road"].get("drive_on") == "left":  # where lane 0 is on the right
        lanes = lanes[::-1]
    if keys[-1] == "capacity":
        lanes = [_summed(lanes)]
    if keys[-1] in SCHEDULE_KEYS.get(keys[0], ()):
        if len(lanes) > 1 and keys[0] != "road":
            raise InputError(f"has {len(lanes)} lanes; choose one with lane =")
        steps = _in_steps(lanes, shift, duration)
        steps[0][0] = 0.0 if demand["held"] else steps[0][0]
        return replaced(data, keys, steps)
    lanes = [_from_time_zero(points, shift) for points in lanes]
    if keys[0] != "road":
        return replaced(data, keys, parse_demand(_summed(lanes)))
    if len(keys) == 3 and len(lanes) > 1:
        raise InputError(f"has {len(lanes)} lanes; choose one with lane =")
    if len(keys) == 3 or not isinstance(count, int | float) or count < 1:
        return replaced(data, keys, parse_demand(lanes[0]))
    if demand["total"]:
        lanes = [[[time, flow / count] for time, flow in lanes[0]]]
    if len(lanes) not in (1, count):
        raise InputError(
            f"has {len(lanes)} lanes, and the road {count:g}; choose one with lane =, or a column "
            "of totals with column = and total = true"
        )
    if len(lanes) == 1 and keys[1] == "inflow":
        return replaced(data, keys, parse_demand(lanes[0]))
    if keys[1] == "inflow" and data["road"].get("lane_inflow") is not None:
        raise InputError("an open road takes exactly one of: inflow, lane_inflow")
    by_lane = [parse_demand(points) for points in lanes] * (int(count) // len(lanes))
    return replaced(replaced(data, keys, None), ("road", "lane_inflow"), by_lane)


def with_points(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """A scenario's tables with each measured series as points in the run's own time."""
    demands = measured_series(data)
    if not demands or not isinstance(data.get("road"), Mapping):
        return data
    duration = TIME.check("duration", data.get("duration"))
    try:
        start = clock_seconds(data.get("clock_start"))
    except InputError as error:
        raise InputError(f"clock_start: {error}") from None
    for keys, demand in demands.items():
        shift = shift_of(demand, start)
        try:
            _check_covers(demand, shift, duration)
            data = _place(data, keys, demand, shift, duration)
        except InputError as error:
            path = ".".join(map(str, keys))
            raise InputError(f"{path}: {demand['source']}: {error}") from None
    return data
