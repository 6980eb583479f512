"""Which columns of a table hold its times, and what they mean."""

import re
import warnings
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from fastlane.support import units
from fastlane.support.errors import InputError, suggestion
from fastlane.tables import textfiles
from fastlane.tables.cells import TIME_HEADING, CellTable, stamp_of
from fastlane.tables.clock import DAY, Stamp, clock_text

_ELAPSED = {"s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}
TIME_FORMATS = (*_ELAPSED, "hhmm", "days", "unix")
_EXCEL_ZERO, _UNIX_ZERO = date(1899, 12, 30), date(1970, 1, 1)


class Times(NamedTuple):
    """The rows' times in seconds, by line. Without a clock they count from the run's start."""

    seconds: dict[int, float]
    clock: float | None  # the time of day at which `seconds` is 0
    lengths: dict[int, float]  # where rows give spans
    columns: list[int]
    meaning: str
    doubt: str = ""  # why some later rows are left out
    in_hours: bool = False
    first_day: str = ""  # the date of `clock`, if there is one


def _share(table: CellTable, column: int, wanted: str) -> float:
    stamps = [stamp_of(cell) for cell in table.cells(column)[:200]]
    if wanted == "date":
        return sum(bool(s and s.seconds is None) for s in stamps) / len(stamps)
    return sum(bool(s and s.seconds is not None) for s in stamps) / len(stamps)


def is_row_number(table: CellTable, column: int) -> bool:
    """Whether a column is the index that pandas and R write."""
    cells = table.cells(column)
    unnamed = re.fullmatch(r"|index|unnamed: 0|row", table.headings[column], re.I)
    if not (unnamed and any(table.headings) and all(map(str.isdigit, cells))):
        return False
    return all(int(later) == int(cell) + 1 for cell, later in pairwise(cells))


def _choose(
    table: CellTable, used: list[int], wanted: object
) -> tuple[int, int | None, int | None]:
    """The column of times, that of their dates, and that of their spans' ends."""
    clocks = [column for column in used if _share(table, column, "time") > 0.5]
    dates = [column for column in used if _share(table, column, "date") > 0.5]
    named = [column for column in used if TIME_HEADING.match(table.headings[column])]
    named.sort(key=lambda column: not re.match(r"t(ime)?(\b|_)", table.headings[column], re.I))
    if wanted is not None:
        time = table.find(wanted)
    elif not (clocks or named) and is_row_number(table, used[0]) and len(used) == 2:
        raise InputError("has row numbers but no times; add a column of times")
    else:
        others = [column for column in used if not is_row_number(table, column)]
        time = [*clocks, *(column for column in named if column not in dates), *others][0]
    ends = table.matching(r"end|\bto\b|until|bis", [c for c in clocks if c != time])
    day = next((column for column in dates if column != time), None)
    return time, day, ends[0] if ends and time in clocks else None


def _format_of(heading: str, cells: Sequence[str], values: Sequence[float]) -> str:
    """Of times that are plain numbers."""
    words = re.findall("[a-z]+", heading.lower())
    for name, size in _ELAPSED.items():
        if name != "s" and any(units.size_of(word, "s") == size for word in words):
            four_digits = name == "h" and all(re.fullmatch(r"\d\d[0-5]\d", c) for c in cells)
            return "hhmm" if four_digits else name
    if min(values) > 1e9:
        return "unix"
    if any(units.size_of(word, "s") == 1 for word in words) or len(set(values)) < 2:
        return "s"
    steps = {round(later - value, 4) for value, later in pairwise(sorted(set(values)))}
    on_minutes = all(abs(value * 1440 - round(value * 1440)) < 0.01 for value in values)
    if max(steps) < 0.1 and on_minutes and (max(values) <= 2 or 30_000 < min(values) < 60_000):
        return "days"
    if all(re.fullmatch(r"(2[0-4]|[01]?\d)?[0-5]?\d", c) and int(c) % 100 < 60 for c in cells):
        if all(len(cell) == 4 for cell in cells) and min(cells) < "1":
            return "hhmm"
        minutes = sorted({value // 100 * 60 + value % 100 for value in values})
        apart = {later - minute for minute, later in pairwise(minutes)}
        if len(apart) == 1 and min(apart) <= 60 and (len(steps) > 1 or min(values) >= 400):
            doubt = (
                f"its times ({', '.join(cells[:3])}, ...) could be seconds or times of day; say "
                'which with time_format = "s" or "hhmm"'
            )
            if len(steps) > 1 and len(minutes) > 3:  # too regular to be seconds by chance
                raise InputError(doubt)
            warnings.warn(f"a table is read in seconds, but {doubt}", stacklevel=2)
    return "s"


def _stamp_from(value: float, form: str) -> Stamp:
    if form == "hhmm":
        return Stamp(None, None, value // 100 * 3600 + value % 100 * 60)
    seconds = value * DAY if form == "days" else value / 1000 if value > 1e11 else value
    days, rest = divmod(round(seconds), DAY)
    if form == "days" and days < 2:
        return Stamp(None, None, round(seconds))
    day = (_EXCEL_ZERO if form == "days" else _UNIX_ZERO) + timedelta(days)
    return Stamp(day, day, rest)


def _unreadable(line: int, cell: str) -> InputError:
    return InputError(f"line {line}: needs a time and a flow, but '{cell}' is no such time")


def _stamps(table: CellTable, column: int) -> dict[int, Stamp]:
    stamps = {}
    for line, row in table.rows.items():
        if (stamp := stamp_of(row[column])) is None:
            raise _unreadable(line, row[column])
        stamps[line] = stamp
    return stamps


def _numbers(table: CellTable, column: int, mark: str) -> dict[int, float]:
    numbers = {}
    for line, row in table.rows.items():
        try:
            numbers[line] = textfiles.parse_number(row[column], mark)
        except ValueError:
            raise _unreadable(line, row[column]) from None
    return numbers


def _over_midnight(stamps: Mapping[int, Stamp]) -> dict[int, float]:
    """Times of day that fall by over twelve hours have passed midnight."""
    seconds, days, last = {}, 0.0, 0.0
    for line, stamp in stamps.items():
        now = stamp.seconds or 0.0
        days += DAY * (now < last - DAY / 2)
        seconds[line], last = days + now, now
    return seconds


def _on_dates(stamps: Mapping[int, Stamp], order: int, day: date | None) -> dict[int, float] | None:
    """Seconds from the first midnight, reading the day first (0) or the month (1); None if that
    cannot be. With `day`, of that day and the days after it."""
    dates: dict[int, Any] = {line: stamp[order] for line, stamp in stamps.items()}
    if None in dates.values() or (day and day not in dates.values()):
        return None
    zero = day or min(dates.values())
    kept = {line: stamps[line] for line in stamps if dates[line] >= zero}
    offset = kept[min(kept, key=lambda line: (dates[line], kept[line].seconds or 0))].utc_offset
    return {
        line: (dates[line] - zero).days * DAY + (stamp.seconds or 0.0) - stamp.utc_offset + offset
        for line, stamp in kept.items()
    }


def _longest_step(seconds: Mapping[int, float]) -> float:
    return max((b - a for a, b in pairwise(sorted(seconds.values()))), default=0.0)


def _dated(
    stamps: Mapping[int, Stamp], options: Mapping[str, Any]
) -> tuple[dict[int, float], str, str]:
    """The seconds, the first day in words, and any doubt."""
    day = None
    if "day" in options:
        given = stamp_of(str(options["day"]))
        if not given or not given.is_dated or given.day_first != given.month_first:
            raise InputError(f"day: must be a date such as \"2024-03-04\", not '{options['day']}'")
        day = given.day_first
    orders = {True: [0], False: [1], None: [0, 1]}[options.get("day_first")]
    readings = {order: found for order in orders if (found := _on_dates(stamps, order, day))}
    if not readings:
        first, last = (
            next(iter(s.values())) for s in (stamps, dict(reversed(list(stamps.items()))))
        )
        span = " to ".join(str(s[orders[0]] or s.day_first or s.month_first) for s in (first, last))
        problem = f"has no rows on {day}" if day else "its dates fit no one order of day and month"
        raise InputError(f"{problem}; it runs from {span}")
    unbroken = {order: found for order, found in readings.items() if _longest_step(found) <= DAY}
    readings = unbroken if len(unbroken) == 1 else readings
    (_, seconds), *others = readings.items()
    first_line = min(seconds, key=seconds.__getitem__)
    days = " or ".join(dict.fromkeys(str(stamps[first_line][each]) for each in readings))
    if not others or others[0][1] == seconds:
        return seconds, days, ""
    doubt = "its dates could have the day or the month first; say day_first = true or false"
    agreed = {line: time for line, time in seconds.items() if others[0][1].get(line) == time}
    if not agreed:
        raise InputError(doubt)
    return agreed, days, f'{doubt}, or choose a day with day = "YYYY-MM-DD"'


def read_times(table: CellTable, used: list[int], options: Mapping[str, Any], mark: str) -> Times:
    """`used` are the columns that may hold them, and `mark` is the table's decimal mark."""
    time, day, end = _choose(table, used, options.get("time_column"))
    columns, title = [c for c in (time, day, end) if c is not None], table.title(time)
    form = options.get("time_format")
    if form not in (None, *TIME_FORMATS):
        raise InputError(f"time_format: cannot be {form!r}; {suggestion(str(form), TIME_FORMATS)}")
    if stamp_of(table.cells(time)[0]):
        stamps = _stamps(table, time)
    else:
        numbers = _numbers(table, time, mark)
        form = form or _format_of(table.headings[time], table.cells(time), list(numbers.values()))
        if form not in _ELAPSED:
            stamps = {line: _stamp_from(value, form) for line, value in numbers.items()}
        elif day is not None and form != "s":
            stamps = {n: Stamp(None, None, v * _ELAPSED[form]) for n, v in numbers.items()}
        elif "day" in options:
            raise InputError("has no dates, so day cannot choose one")
        else:
            seconds = {line: value * _ELAPSED[form] for line, value in numbers.items()}
            first, last = min(seconds.values()), max(seconds.values())
            of_day = form in ("h", "min") and (first > 0 or last >= 20 * 3600)
            meaning = f"{title} is in {form}" + (
                ", from midnight if there is a clock_start" if of_day else ""
            )
            return Times(seconds, 0.0 if of_day else None, {}, [time], meaning, "", form == "h")
    if day is not None:
        stamps = {
            line: stamps[line]._replace(day_first=on.day_first, month_first=on.month_first)
            for line, on in _stamps(table, day).items()
        }
    lengths = {line: stamp.length for line, stamp in stamps.items() if stamp.length}
    if end is not None:
        ends = _stamps(table, end)
        lengths = {n: ((ends[n].seconds or 0) - (s.seconds or 0)) % DAY for n, s in stamps.items()}
    if next(iter(stamps.values())).is_dated:
        seconds, on, doubt = _dated(stamps, options)
        seconds = dict(sorted(seconds.items(), key=lambda item: item[1]))
    elif "day" in options:
        raise InputError("has no dates, so day cannot choose one")
    else:
        seconds, on, doubt = _over_midnight(stamps), "", ""
    start = next(iter(seconds.values()))
    meaning = f"{title} is the time of day, from {clock_text(start)}"
    meaning += (f" on {on}" if on else "") + (" (UTC)" if form == "unix" else "")
    return Times(
        {n: s - start for n, s in seconds.items()},
        start,
        lengths,
        columns,
        meaning,
        doubt,
        False,
        on,
    )
