"""Which columns of a table hold its times, and what they mean."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.support.errors import InputError, suggestion
from fastlane.tables import stamps as reading
from fastlane.tables.clock import DAY, ELAPSED, TIME_FORMATS, clock_text, parse_stamp
from fastlane.tables.headings import TIME_HEADING
from fastlane.tables.stamps import Stamps
from fastlane.tables.table import DataTable, is_text

DAY_ORDER = "its dates could have the day or the month first; say day_first = true or false"
_END = r"end|\bto\b|until|bis"
_SUNDAY, _AUTUMN_MONTHS = 6, (3, 4, 9, 10, 11)  # in either hemisphere


class Times(NamedTuple):
    """Arrays with an element for each row of a table."""

    #: As the clock read, from the midnight of `first_day` or else of the first row. Without a
    #: clock they count from the run's start. NaN for a row that is before the chosen day.
    seconds: Any
    on_clock: bool
    lengths: Any  # NaN unless a row gives its span
    utc_offset: Any  # NaN unless a row gives its zone
    columns: list[int]
    meaning: str
    first_day: date | None = None
    other_reading: Any = None  # of `seconds`, if the dates could have the month first
    in_hours: bool = False
    is_of_day: bool = True  # on a clock, and not mere numbers that may count from midnight


def is_row_number(table: DataTable, column: int) -> bool:
    """Whether a column is the index that pandas and R write."""
    unnamed = re.fullmatch(r"|index|unnamed: 0|row", table.headings[column], re.I)
    if not (unnamed and any(table.headings)):
        return False
    values = table.parsed(column, ".")[0]
    return bool(values[0] % 1 == 0 and (np.diff(values) == 1).all())


def _choose(
    table: DataTable, used: list[int], wanted: object
) -> tuple[int, int | None, int | None]:
    """The column of times, that of their dates, and that of their spans' ends."""
    kinds = {column: reading.kind_of(table, column) for column in used}
    clocks, dates = ([c for c in used if kinds[c] == kind] for kind in ("time", "date"))
    named = [c for c in used if TIME_HEADING.match(table.headings[c]) and c not in dates]
    named.sort(key=lambda column: not re.match(r"t(ime)?(\b|_)", table.headings[column], re.I))
    ends = table.matching(_END, clocks) + table.matching(r"^end \(s\)$", used)
    if wanted is not None:
        time = table.find(wanted)
    elif not (clocks or named) and is_row_number(table, used[0]) and len(used) == 2:
        raise InputError("has row numbers but no times; add a column of times")
    else:
        others = (column for column in used if not is_row_number(table, column))
        time = next(chain(sorted(clocks, key=ends.__contains__), named, others))
    ends = [c for c in ends if c != time and (c in clocks) == (time in clocks)]
    return time, next((column for column in dates if column != time), None), min(ends, default=None)


def _over_midnight(seconds: Any, series: Any) -> Any:
    """In each series, times of day that fall by over twelve hours have passed midnight."""
    by_series = pd.Series(seconds).groupby(series)
    days = (by_series.diff() < -DAY / 2).groupby(series).cumsum().to_numpy()
    begins_after = by_series.transform("first").to_numpy() < seconds[0] - DAY / 2
    return seconds + DAY * (days + (begins_after & days.any()))


def date_of(given: object, key: str = "day") -> date:
    """The date that a key gives."""
    stamp = parse_stamp(str(given))
    if not stamp or stamp.day_first is None or stamp.day_first != stamp.month_first:
        raise InputError(f"{key}: must be a date such as \"2024-03-04\", not '{given}'")
    return stamp.day_first


def _readings(stamps: Stamps, options: Mapping[str, Any], usual: bool | None) -> list[Any]:
    """The rows' dates in each order of day and month that could be meant."""
    orders = {True: [0], False: [1], None: [0, 1]}[options.get("day_first")]
    possible = [order for order in orders if not np.isnan(stamps[order]).any()]
    if usual is not None and len(possible) > 1:
        possible = [int(not usual)]
    day = date_of(options["day"]) if "day" in options else None
    found = [stamps[order] for order in possible if not day or day.toordinal() in stamps[order]]
    if not found:
        either = np.where(np.isnan(stamps[orders[0]]), np.fmax(*stamps[:2]), stamps[orders[0]])
        first, last = (date.fromordinal(int(d)) for d in either[~np.isnan(either)][[0, -1]])
        problem = f"has no rows on {day}" if day else "its dates fit no one order of day and month"
        raise InputError(f"{problem}; it runs from {first} to {last}")
    return found[:1] if np.array_equal(found[0], found[-1]) else found


def _dated(stamps: Stamps, options: Mapping[str, Any], usual: bool | None) -> tuple[Any, ...]:
    """The seconds, the first day, and the seconds by another reading of the dates or None."""
    found = []
    for days in _readings(stamps, options, usual):
        zero = date_of(options["day"]).toordinal() if "day" in options else int(days.min())
        seconds = np.where(days >= zero, (days - zero) * DAY + stamps.seconds, np.nan)
        found.append((seconds, date.fromordinal(zero)))
    if len(found) > 1:
        steps = (np.diff(np.unique(seconds[seconds == seconds]), append=0) for seconds, _ in found)
        unbroken = [each for each, step in zip(found, steps, strict=True) if step.max() <= DAY]
        found = unbroken if len(unbroken) == 1 else found
    return (*found[0], found[1][0] if len(found) > 1 else None)


def _in_numbers(table: DataTable, column: int, mark: str) -> Any:
    values, broken = table.parsed(column, mark)
    reading.refuse_unreadable(table, column, broken | np.isnan(values))
    return values


def _elapsed(
    table: DataTable, seconds: Any, time: int, end: int | None, form: str, mark: str
) -> Times:
    of_day = form in ("h", "min") and bool(seconds.min() > 0 or seconds.max() >= 20 * 3600)
    meaning = f"{table.title(time)} is in {form}"
    meaning += ", from midnight if there is a clock_start" * of_day
    nothing = np.full(len(seconds), np.nan)
    lengths = nothing if end is None else _in_numbers(table, end, mark) - seconds
    columns = [time] if end is None else [time, end]
    hours = form == "h"
    return Times(
        seconds, of_day, lengths, nothing, columns, meaning, in_hours=hours, is_of_day=False
    )


def _with_dates(table: DataTable, stamps: Stamps, day: int | None) -> Stamps:
    if day is not None:
        dates = reading.stamps_in(table, day)
        return stamps._replace(day_first=dates.day_first, month_first=dates.month_first)
    if "date" in table.defaults and np.isnan(stamps[:2]).all():
        days = np.full(len(table.lines), float(date_of(table.defaults["date"]).toordinal()))
        return stamps._replace(day_first=days, month_first=days)
    return stamps


def _over_whole_intervals(stamps: Stamps, length: int) -> Stamps:
    """For publishers who stamp an interval with its last minute, or with its end."""
    are_ends = (stamps.seconds % length == 0).all()
    starts = (stamps.seconds - are_ends) // length * length
    return stamps._replace(seconds=starts, length=np.full(len(starts), float(length)))


def read_times(
    table: DataTable, used: list[int], options: Mapping[str, Any], mark: str, series: Any
) -> Times:
    """`used` are the columns that may hold them, and `mark` is the table's decimal mark. `series`
    tells apart the rows of different stations and lanes."""
    time, day, end = _choose(table, used, options.get("time_column"))
    form = options.get("time_format")
    if form not in (None, *TIME_FORMATS):
        raise InputError(f"time_format: cannot be {form!r}; {suggestion(str(form), TIME_FORMATS)}")
    is_written = is_text(table.columns[time])
    if is_written and (parse_stamp(table.cell(time, 0)) or reading.kind_of(table, time)):
        stamps = reading.stamps_in(table, time)
    else:
        numbers = _in_numbers(table, time, mark)
        form = form or reading.format_of(table, time, numbers, day is not None)
        if form in ELAPSED and (day is None or (form == "s" and numbers.max() > DAY)):
            if "day" in options:
                raise InputError("has no dates, so day cannot choose one")
            return _elapsed(table, numbers * ELAPSED[form], time, end, form, mark)
        stamps = reading.stamps_from(numbers, form)
        is_lost = np.isnan(stamps.day_first) & ~np.isnan(stamps.day_first).all()
        reading.refuse_unreadable(table, time, is_lost | np.isnan(stamps.seconds))
    stamps = _with_dates(table, stamps._replace(seconds=np.nan_to_num(stamps.seconds).round()), day)
    if end is not None:
        ends = np.nan_to_num(reading.stamps_in(table, end).seconds).round()
        stamps = stamps._replace(length=(ends - stamps.seconds) % DAY)
    in_utc, zone = stamps.utc_offset == 0, options.get("time_zone", table.defaults.get("time_zone"))
    lengths, where = stamps.length, " (UTC)" if in_utc.all() else ""
    if zone and in_utc.any():
        stamps, where = reading.in_time_zone(stamps, zone), f" ({zone})"
    if length := table.defaults.get("interval"):
        stamps = _over_whole_intervals(stamps, length)
        lengths = stamps.length
    first_day = other = None
    is_undated = np.isnan(stamps.day_first) & np.isnan(stamps.month_first)
    if not is_undated[0]:
        reading.refuse_unreadable(table, time if day is None else day, is_undated)
        seconds, first_day, other = _dated(stamps, options, table.defaults.get("day_first"))
    elif "day" in options:
        raise InputError("has no dates, so day cannot choose one")
    else:
        seconds = _over_midnight(stamps.seconds, series)
    start = np.nanmin(seconds) if first_day else seconds[0]
    meaning = f"{table.title(time)} is the time of day, from {clock_text(start)}"
    meaning += (f" on {first_day}" if first_day and other is None else "") + where
    columns = [column for column in (time, day, end) if column is not None]
    return Times(seconds, True, lengths, stamps.utc_offset, columns, meaning, first_day, other)


def in_repeated_hour(times: Times, series: Any) -> Any:
    """For each row, whether it is of the second pass through an hour, when clocks are put back."""
    found = np.zeros(len(times.seconds), bool)
    if times.first_day is None:
        return found
    days, of_day = np.divmod(times.seconds + DAY * times.first_day.weekday(), DAY)
    for day in np.unique(days[(days % 7 == _SUNDAY) & (of_day < 4 * 3600)]):
        month = (times.first_day + timedelta(int(day) - times.first_day.weekday())).month
        rows = np.flatnonzero(days == day)
        rows = rows[np.argsort(-np.nan_to_num(times.utc_offset[rows]), kind="stable")]
        again = rows[pd.DataFrame({"series": series[rows], "time": of_day[rows]}).duplicated()]
        if month in _AUTUMN_MONTHS and len(again) and np.ptp(hours := of_day[again]) <= 3600:
            found[again] = hours.max() < 4 * 3600
    return found


def commonest(values: Any) -> float | None:
    """Of some lengths of time; the shorter of two."""
    distinct, counts = np.unique(values[values > 0].round(3), return_counts=True)
    return float(distinct[counts.argmax()]) if len(distinct) else None
