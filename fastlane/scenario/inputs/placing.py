"""Demands and schedules from tables, and how they become points on a particular road and clock.

That last step is made for every scenario anew, since a sweep may change the lanes or the clock.
"""

import bisect
from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np

from fastlane.scenario.paths import Input, inputs_in, replaced, without_study
from fastlane.scenario.schema.fields import Points, clock_seconds, parse_demand
from fastlane.scenario.schema.references import (
    Balance,
    Measured,
    MeasuredSeries,
    Station,
    reference_in,
)
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, errors_at
from fastlane.tables.clock import DAY, clock_text


def _of_the_day(reference: Station | Balance, day: str | None) -> MeasuredSeries:
    days = reference.days if isinstance(reference, Station) else None
    if not days:
        raise InputError(
            "a station is read before the sweep, so give whole settings on the axis, as in "
            "[{ station = 1 }, { station = 2 }]"
        )
    if day is not None and day not in days:
        raise InputError(f"data.day: must be one of {', '.join(days) or 'no dates'}, not {day}")
    return days[day] if day is not None else next(iter(days.values()))


def measured_series(
    tables: Mapping[str, Any], day: str | None, *, stations: bool = True
) -> list[tuple[Input, MeasuredSeries]]:
    """Each input of a run that was read from a file or a station, with its series on a day."""
    found = []
    for each in inputs_in(without_study(tables)):
        reference = reference_in(each.value, each.check.reads)
        if isinstance(reference, Measured):
            found.append((each, reference.series))
        elif reference and stations:
            found.append((each, _of_the_day(reference, day)))
    return found


def shift_of(series: MeasuredSeries, clock_start: float | None) -> float:
    """The run's time at which the demand's times are 0."""
    if series["clock"] is None or clock_start is None:
        return 0.0
    first, last = series["lanes"][0][0][0], series["lanes"][0][-1][0]
    shift = series["clock"] - clock_start
    if first + shift > 0 and last + shift > DAY:
        return shift - DAY  # the run starts after the midnight that the table passes
    return shift + DAY if last + shift < -DAY / 2 else shift


def _from_time_zero(points: Points, shift: float) -> Points:
    moved = [[time + shift, flow] for time, flow in points]
    later = [point for point in moved if point[0] >= 0]
    if len(later) == len(moved) or (later and later[0][0] == 0):
        return later
    return [[0.0, float(np.interp(0, *np.transpose(moved)))], *later]


def _until(points: Points, time: float) -> Points:
    """Without those that are of no use to a run that ends long before them."""
    return points[: bisect.bisect(points, time, key=lambda point: point[0]) + 1]


def _summed(lanes: list[Points]) -> Points:
    if any([time for time, _ in points] != [time for time, _ in lanes[0]] for points in lanes):
        raise InputError("its lanes lack different rows, and cannot be added; choose with lane =")
    return [[at[0][0], sum(flow for _, flow in at)] for at in zip(*lanes, strict=True)]


def _check_covers(series: MeasuredSeries, shift: float, duration: float) -> None:
    def when(time: float) -> str:
        return f"{time:g} s" if series["clock"] is None else clock_text(series["clock"] + time)

    first, last = series["lanes"][0][0][0], series["lanes"][0][-1][0]
    for start, end in series["gaps"]:
        if start + shift < duration and end + shift > 0:
            raise InputError(
                f"has no value for the {end - start:g} s from {when(start)}; fill that with "
                + (
                    'data.gaps = "interpolate"'
                    if series["source"].startswith("station ")
                    else 'gaps = "interpolate" or "zero", or choose a day'
                )
            )
    if series["doubt"] and last + shift < duration:
        raise InputError(series["doubt"])
    if series["in_hours"] and first + shift >= duration and not shift:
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


def _only_lane(lanes: list[Points]) -> Points:
    if len(lanes) > 1:
        raise InputError(f"has {len(lanes)} lanes; choose one with lane =")
    return lanes[0]


def _with_road_demand(settings: Settings, key: str, lanes: list[Points], total: bool) -> Any:
    """The demand of the whole road, which is one for all lanes or one for each."""
    road, count = settings.road, settings.road.lanes
    if total:
        lanes = [[[time, flow / count] for time, flow in lanes[0]]]
    if len(lanes) not in (1, count):
        raise InputError(
            f"has {len(lanes)} lanes, and the road {count:g}; choose one with lane =, or a column "
            "of totals with column = and total = true"
        )
    demands = [parse_demand(points) for points in lanes]
    if len(lanes) == 1 and key == "inflow":
        return settings.replaced("road", road.replaced("inflow", demands[0]))
    road = road.replaced("inflow", None).replaced("lane_inflow", demands * (count // len(lanes)))
    return settings.replaced("road", road)


def _placed(settings: Settings, place: Input, series: MeasuredSeries, shift: float) -> Any:
    (table, key, *deeper), reads = place.keys, place.check.reads
    # Lane 0 is the fast one, and a series begins on the left.
    lanes = series["lanes"][::-1] if settings.road.drive_on == "left" else series["lanes"]
    if reads == "demand":
        lanes = [
            _from_time_zero(_until(each, settings.duration + DAY - shift), shift) for each in lanes
        ]
        if table == "road" and not deeper:
            return _with_road_demand(settings, key, lanes, series["total"])
        points = _only_lane(lanes) if table == "road" else _summed(lanes)
    elif reads == "leader":
        points = _from_time_zero(_until(_only_lane(lanes), settings.duration - shift), shift)
    else:
        if table != "road":
            lanes = [_summed(lanes) if reads == "capacity" else _only_lane(lanes)]
        points = _in_steps(lanes, shift, settings.duration)
        points[0][0] = 0.0 if series["held"] else points[0][0]
    parse: Any = place.check.func
    return replaced(settings, place.keys, parse(points))


def with_points(settings: Settings, measured: Iterable[tuple[Input, MeasuredSeries]]) -> Settings:
    """The settings with each measured series as points in the run's own time, and with the
    road of a platoon."""
    for place, series in measured:
        shift = shift_of(series, clock_seconds(settings.clock_start))
        with errors_at(".".join(map(str, place.keys))), errors_at(series["source"]):
            _check_covers(series, shift, settings.duration)
            settings = _placed(settings, place, series, shift)
    if settings.platoon:
        return cast(Settings, settings.replaced("road", settings.platoon.road(settings.duration)))
    return settings
