"""One series, or one for each lane, from a table that may hold many."""

import contextlib
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.support.keys import label
from fastlane.tables.any_source import Wanted, read_table
from fastlane.tables.clock import DAY
from fastlane.tables.headings import LANE, STATION
from fastlane.tables.quantities import OBSERVED_HEADING, warn_of_imputed
from fastlane.tables.table import DataTable
from fastlane.tables.times import (
    DAY_ORDER,
    Times,
    commonest,
    in_repeated_hour,
    is_row_number,
    read_times,
)

#: The keys that say how to read any series.
KEYS = (
    *("file", "sheet", "column", "station", "where", "lane"),
    *("time_column", "time_format", "time_zone", "day", "day_first"),
)
_OF_A_LANE = re.compile(r"(?:lane|spur|\bl)[ _]?(\d+)|^(\d)$", re.I)


class Quantity(NamedTuple):
    """How to tell the column that is wanted."""

    name: str
    headings: Sequence[str]  # patterns, the surest first
    others: str  # a pattern for what it is not


class Row(NamedTuple):
    """Of one series."""

    time: float  # s; without a clock, from the run's start
    value: float | None  # None is a blank cell
    length: float | None  # where it gives a span
    line: int


class Series(NamedTuple):
    """The rows of each lane from the lowest number, or else of the one lane None."""

    rows: dict[str | None, list[Row]]
    clock: float | None  # the time of day at which their times are 0
    step: float | None  # the commonest time between them
    in_hours: bool
    doubt: str  # why later rows are left out
    heading: str
    is_sum_of_lanes: bool
    times_meaning: str
    meaning: str
    left_out: str

    @property
    def has_spans(self) -> bool:
        """Whether rows give their own lengths."""
        return any(row.length for rows in self.rows.values() for row in rows)


def _selected(table: DataTable, options: Mapping[str, Any]) -> tuple[DataTable, set[int], Any]:
    """The wanted rows, the columns that chose them, and the column that the options name."""
    column, chosen = options.get("column"), dict(options.get("where", {}))
    for heading, value in chosen.items():
        table = table.where(table.find(heading), value)
    spent = set(map(table.find, chosen))
    stations = table.matching(STATION, sorted(set(range(len(table.headings))) - spent))
    stations = stations if len(table.headings) > 2 else []  # or else it heads the values
    if "station" in options and not stations and column is None:
        return table, spent, options["station"]  # a column for each station
    if "station" in options and not stations:
        raise InputError("has no column of stations; choose rows with where = { HEADING = VALUE }")
    if "station" in options:
        table = table.where(stations[0], options["station"])
    for station in stations:
        if len(names := table.distinct(station)[1]) > 1:
            shown = ", ".join(names if len(names) <= 10 else [*names[:10], "..."])
            raise InputError(f"holds several stations; choose with station = one of: {shown}")
    return table, spent | set(stations), column


def _lane_columns(table: DataTable, free: list[int], quantity: Quantity) -> dict[str, int]:
    found = {}
    for column in free:
        heading = table.headings[column]
        if (lane := _OF_A_LANE.search(heading)) and not re.search(quantity.others, heading, re.I):
            if (number := lane[1] or lane[2]) in found:
                return {}
            found[number] = column
    return dict(sorted(found.items(), key=lambda item: int(item[0])))


def _value_column(table: DataTable, free: list[int], quantity: Quantity) -> int:
    others = set(table.matching(quantity.others, free))
    for pattern in quantity.headings:
        named = [column for column in table.matching(pattern, free) if column not in others]
        if len(named) == 1 and table.headings[free[-1]]:
            return named[0]
    if len(free) > 1:
        raise InputError(
            f"has {len(free) + 1} columns, not two. Choose the {quantity.name} by its heading with "
            '{file = "...", column = "..."}; if commas are decimal marks, separate with semicolons'
        )
    if not free or set(free) == others:
        raise InputError(f"has no column of {quantity.name}s")
    return free[0]


def likely_decimal_mark(table: DataTable, columns: Sequence[int]) -> str:
    """The one that some columns use, or a point if they disagree."""
    with contextlib.suppress(InputError):
        return table.decimal_mark(columns)
    return "."


def _refuse_mixed_rows(table: DataTable, seconds: Any, rows: Any, free: list[int]) -> None:
    """Two rows at one time make a step. More, or always two that another column tells apart, are
    several series."""
    if np.unique(seconds[rows], return_counts=True)[1].min() == 1:
        return
    for column in free:
        codes, kinds = table.only(rows).distinct(column)
        pairs = pd.DataFrame({"time": seconds[rows], "kind": codes})
        if not pairs.duplicated().any() and 0 < len(kinds) < len(rows):
            raise InputError(
                f"has a row for each {table.title(column)} at every time; choose one with "
                f'where = {{ "{table.titles[column]}" = "{kinds[0]}" }}'
            )


def _elapsing(times: Times, lanes: Any) -> tuple[Any, float | None, str]:
    """Seconds as they pass, with NaN for rows that are of no use; the time of day at which they
    are 0; and why any later rows cannot be placed."""
    seconds, doubt = times.seconds.copy(), ""
    if not times.is_of_day:
        return seconds, 0.0 if times.on_clock else None, doubt
    if times.other_reading is not None and not (agreed := seconds == times.other_reading).all():
        if not agreed.any():
            raise InputError(DAY_ORDER)
        doubt = f'{DAY_ORDER}, or choose a day with day = "YYYY-MM-DD"'
        seconds[~agreed] = np.nan
    first_day = seconds < np.nanmin(seconds) // DAY * DAY + DAY
    if len(offsets := times.utc_offset[first_day & ~np.isnan(times.utc_offset)]):
        usual = float(np.sort(offsets)[len(offsets) // 2])
        seconds -= np.nan_to_num(times.utc_offset - usual)
        is_changed = np.ptp(offsets) > 0
    else:
        again = in_repeated_hour(times, lanes)
        seconds[again], is_changed = np.nan, again[first_day].any()
    if is_changed:
        warnings.warn(
            "the clocks change on the first day of a table, so a run that begins before they do "
            "can be an hour off",
            stacklevel=2,
        )
    clock = float(np.nanmin(seconds) if times.first_day else seconds[0])
    return seconds - clock, clock, doubt


def _cut_off(
    table: DataTable, seconds: Any, lanes: Any, faults: dict[int, str]
) -> tuple[float, str]:
    """The time up to which rows are kept, and why. Only a run that gets that far is refused."""
    cuts = {np.inf: "", limits.DURATION - DAY: "goes on for longer than any run; choose a day"}
    own = np.sort(seconds[(lanes == lanes[0]) & ~np.isnan(seconds)])
    if len(own) > (most := limits.PROFILE_POINTS // 2 - 2):
        cuts[own[most]] = f"has over {most:,} rows within the run; use longer intervals"
    cuts |= {seconds[row]: fault for row, fault in faults.items()}
    until = min(time for time in cuts if time == np.inf or time <= np.nanmax(seconds))
    table.account.drop_rows(table.lines[np.isnan(seconds)], "before the day, or of unsure time")
    table.account.drop_rows(table.lines[seconds >= until], "on later days")
    return until, cuts[until]


def _lanes_in_rows(
    table: DataTable, column: int, options: Mapping[str, Any]
) -> tuple[Any, list[str]]:
    codes, cells = table.distinct(column)
    names = [re.sub(r"^lane[ _]?|\.0$", "", cell, flags=re.I) for cell in (*cells, "")]
    present = sorted({names[code] for code in set(codes)}, key=lambda name: (len(name), name))
    if len(present) > 1 and not all(map(str.isdigit, present)) and "lane" not in options:
        if not table.publisher or "" not in present:
            raise InputError(
                f"its lanes ({', '.join(present)}) are not numbers; choose with lane ="
            )
        present.remove("")  # their total
    return np.array(names)[codes], present


def _warn_of_quality(table: DataTable, seconds: Any) -> None:
    for column in table.matching(OBSERVED_HEADING, table.usable()):
        observed = table.parsed(column, likely_decimal_mark(table, [column]))[0]
        warn_of_imputed({"the table": observed[seconds < DAY] / 100})


def read_series(source: Any, options: Mapping[str, Any], quantity: Quantity) -> Series:
    """`source` is a path or a DataFrame, and `options` has any of KEYS."""
    stations = [label(options["station"])] if "station" in options else []
    wanted = Wanted(options.get("sheet"), None, list(map(str, options.get("where", ()))), stations)
    table, spent, heading = _selected(read_table(source, wanted), options)
    named = [] if heading is None else [table.find(heading)]
    used = sorted({*table.usable(), *named} - spent)
    by_row = [column for column in table.matching(LANE, used) if column not in named]
    used = [column for column in used if column not in by_row]
    if len(used) < 2:
        raise InputError(f"needs a column of times and one of {quantity.name}s")
    lanes, names = np.zeros(len(table.lines), str), list[Any]()
    if by_row:
        lanes, names = _lanes_in_rows(table, by_row[0], options)
    candidates = [column for column in used if column not in named]
    # The decimal mark is judged by the two columns that matter, and those are found without it.
    mark = likely_decimal_mark(table, used)
    times = read_times(table, candidates, options, mark, lanes)
    free = [c for c in used if c not in times.columns and not is_row_number(table, c)]
    by_column = {} if by_row else _lane_columns(table, free, quantity)
    columns: dict[Any, int] = by_column
    if named or not by_column:
        columns = dict.fromkeys(
            names or [None], named[0] if named else _value_column(table, free, quantity)
        )
    if (sure_mark := table.decimal_mark([*times.columns, *columns.values()])) != mark:
        times, mark = read_times(table, candidates, options, sure_mark, lanes), sure_mark
    if "lane" in options:
        if (lane := re.sub(r"^lane[ _]?", "", str(options["lane"]), flags=re.I)) not in columns:
            known = ", ".join(filter(None, columns)) or "none"
            raise InputError(f"has no lane {lane}; its lanes are: {known}")
        columns = {lane: columns[lane]}

    seconds, clock, doubt = _elapsing(times, lanes)
    values, faults = {}, {}
    for column in set(columns.values()):
        values[column], broken = table.parsed(column, mark)
        in_use = np.isin(lanes, list(columns)) if by_row else True
        for row in np.flatnonzero(broken & in_use & ~np.isnan(seconds))[:1]:
            faults[row] = table.complaint(column, row, quantity.name)
            if not (times.first_day and seconds[row] + (clock or 0) >= DAY):
                raise InputError(faults[row])
    until, reason = (
        _cut_off(table, seconds, lanes, faults)
        if times.first_day or len(seconds) > 40_000
        else (np.inf, "")
    )
    found: dict[str | None, list[Row]] = {}
    for lane, column in columns.items():
        rows = np.flatnonzero((seconds < until) & (lanes == lane if by_row else True))
        if not len(rows):
            raise InputError(f"has no rows for lane {lane} on that day")
        rows = rows[np.argsort(seconds[rows], kind="stable")] if times.first_day else rows
        _refuse_mixed_rows(table, seconds, rows, [c for c in free if c != column])
        fields = (
            each[rows].tolist() for each in (seconds, values[column], times.lengths, table.lines)
        )
        found[None if "lane" in options else lane or None] = [
            Row(time, value if value == value else None, length if length > 0 else None, line)
            for time, value, length, line in zip(*fields, strict=True)
        ]
    _warn_of_quality(table, seconds)

    first, is_sum = next(iter(columns.values())), False
    if named and len(by_column) > 1 and first not in by_column.values():
        parts = [table.parsed(column, mark)[0] for column in by_column.values()]
        is_sum = bool((values[first] == np.nansum(parts, 0))[seconds < until].all())
    unused = sorted(
        {*range(len(table.titles))} - {*times.columns, *columns.values(), *spent, *by_row}
    )
    table.account.drop("column", [table.title(column) for column in unused], "not needed")
    step = commonest(np.diff(np.unique(seconds[seconds < until])))
    meaning = " and ".join(dict.fromkeys(map(table.title, columns.values())))
    read_as = f"read as {table.publisher}; " if table.publisher else ""
    return Series(
        found,
        clock,
        step,
        times.in_hours,
        reason or doubt,
        table.headings[first],
        is_sum,
        read_as + times.meaning,
        meaning,
        table.account.in_words(),
    )
