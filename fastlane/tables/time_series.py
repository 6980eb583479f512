"""One series, or one for each lane, from a table that may hold many."""

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from fastlane.support.errors import InputError
from fastlane.tables import textfiles
from fastlane.tables.cells import CellTable, read_table
from fastlane.tables.times import Times, is_row_number, read_times

#: The keys that say how to read any series.
KEYS = (
    *("file", "sheet", "column", "station", "where", "lane"),
    *("time_column", "time_format", "day", "day_first"),
)
STATION = r"^(station|vds|detector|site|location|sensor|loop)([ _]?(id|no|name))?$"
LANE = r"^lane([ _]?(id|no|number|index))?$"
_OF_A_LANE = re.compile(r"(?:lane|spur|\bl)[ _]?(\d+)|^(\d)$", re.I)
_BLANK = re.compile(r"|-+|n/?a|nan|null|none|#n/a", re.I)


class Quantity(NamedTuple):
    """How to tell the column that is wanted."""

    name: str
    headings: Sequence[str]  # patterns, the surest first
    others: str  # a pattern for what it is not


class Series(NamedTuple):
    """Values by line number, for each lane from the lowest number or else for the one None."""

    times: Times
    values: dict[str | None, dict[int, float | None]]  # None is a blank cell
    heading: str
    meaning: str
    is_sum_of_lanes: bool


def _selected(table: CellTable, options: Mapping[str, Any]) -> tuple[CellTable, set[int], Any]:
    """The wanted rows, the columns that chose them, and the column that the options name."""
    column, chosen = options.get("column"), dict(options.get("where", {}))
    for heading, value in chosen.items():
        table = table.where(table.find(heading), value)
    spent = set(map(table.find, chosen))
    stations = table.matching(STATION, set(range(len(table.headings))) - spent)
    stations = stations if len(table.headings) > 2 else []  # or else it heads the values
    if "station" in options and not stations and column is None:
        return table, spent, options["station"]  # a column for each station
    if "station" in options and not stations:
        raise InputError("has no column of stations; choose rows with where = { HEADING = VALUE }")
    if "station" in options:
        table = table.where(min(stations), options["station"])
    for station in stations:
        if len(names := list(dict.fromkeys(table.cells(station)))) > 1:
            shown = ", ".join(names if len(names) <= 10 else [*names[:10], "..."])
            raise InputError(f"holds several stations; choose with station = one of: {shown}")
    return table, spent | set(stations), column


def _lane_columns(table: CellTable, free: list[int], quantity: Quantity) -> dict[str, int]:
    found = {}
    for column in free:
        heading = table.headings[column]
        if (lane := _OF_A_LANE.search(heading)) and not re.search(quantity.others, heading, re.I):
            if (number := lane[1] or lane[2]) in found:
                return {}
            found[number] = column
    return dict(sorted(found.items(), key=lambda item: int(item[0])))


def _value_column(table: CellTable, free: list[int], quantity: Quantity) -> int:
    others = table.matching(quantity.others, free)
    for pattern in quantity.headings:
        named = [column for column in table.matching(pattern, free) if column not in others]
        if len(named) == 1 and table.headings[free[-1]]:
            return named[0]
    if len(free) > 1:
        raise InputError(
            f"has {len(free) + 1} columns, not two. Choose the {quantity.name} by its heading with "
            '{file = "...", column = "..."}; if commas are decimal marks, separate with semicolons'
        )
    if not free or free == others:
        raise InputError(f"has no column of {quantity.name}s")
    return free[0]


def decimal_mark(table: CellTable, columns: Sequence[int]) -> str:
    """The one that some columns use."""
    cells = (row[column] for row in table.rows.values() for column in columns)
    return textfiles.find_decimal_mark(cells, table.separator)


def likely_decimal_mark(table: CellTable, columns: Sequence[int]) -> str:
    """The same, or a point if they disagree."""
    with contextlib.suppress(InputError):
        return decimal_mark(table, columns)
    return "."


def numbers_in(
    table: CellTable, column: int, lines: Sequence[int], mark: str, what: str
) -> dict[int, Any]:
    """A column's numbers by line, with None for a blank."""
    values: dict[int, float | None] = {}
    for line in lines:
        cell = table.rows[line][column]
        try:
            values[line] = None if _BLANK.fullmatch(cell) else textfiles.parse_number(cell, mark)
        except ValueError:
            raise InputError(f"line {line}: needs a time and a {what}, not '{cell}'") from None
    return values


def _refuse_mixed_rows(
    table: CellTable, times: Times, lines: Sequence[int], free: list[int]
) -> None:
    """Two rows at one time make a step. More, or always two that another column tells apart, are
    several series."""
    repeats = Counter(times.seconds[line] for line in lines)
    if max(repeats.values()) == 1:
        return
    for column in free:
        keys = Counter((times.seconds[line], table.rows[line][column]) for line in lines)
        kinds = list(dict.fromkeys(kind for _, kind in keys))
        if min(repeats.values()) > 1 and max(keys.values()) == 1 and len(kinds) < len(lines):
            raise InputError(
                f"has a row for each {table.title(column)} at every time; choose one with "
                f'where = {{ "{table.headings[column]}" = "{kinds[0]}" }}'
            )


def read_series(source: Any, options: Mapping[str, Any], quantity: Quantity) -> Series:
    """`source` is a path or a DataFrame, and `options` has any of KEYS."""
    table, spent, wanted = _selected(read_table(source, options.get("sheet")), options)
    everything = range(len(table.headings))
    used = [column for column in everything if any(table.cells(column)) and column not in spent]
    named = [] if wanted is None else [table.find(wanted)]
    by_row = [column for column in table.matching(LANE, used) if column not in named]
    used = [column for column in used if column not in by_row]
    if len(used) < 2:
        raise InputError(f"needs a column of times and one of {quantity.name}s")
    candidates = [column for column in used if column not in named]
    # The decimal mark is judged by the two columns that matter, and those are found without it.
    mark = likely_decimal_mark(table, used)
    times = read_times(table, candidates, options, mark)
    free = [c for c in used if c not in times.columns and not is_row_number(table, c)]
    by_column = {} if by_row else _lane_columns(table, free, quantity)
    columns: dict[Any, int] = by_column
    if named or not by_column:
        columns = {None: named[0] if named else _value_column(table, free, quantity)}
    if (sure_mark := decimal_mark(table, [*times.columns, *columns.values()])) != mark:
        times, mark = read_times(table, candidates, options, sure_mark), sure_mark

    lines: dict[Any, list[int]] = {lane: list(times.seconds) for lane in columns}
    if by_row:
        lines = defaultdict(list)
        for line in times.seconds:
            lines[table.rows[line][by_row[0]].removesuffix(".0")].append(line)
        if len(lines) > 1 and not all(map(str.isdigit, lines)) and "lane" not in options:
            raise InputError(f"its lanes ({', '.join(lines)}) are not numbers; choose with lane =")
        columns = dict.fromkeys(sorted(lines, key=lambda lane: (len(lane), lane)), columns[None])
    if "lane" in options:
        if (lane := str(options["lane"])) not in columns:
            known = ", ".join(filter(None, columns)) or "none"
            raise InputError(f"has no lane {lane}; its lanes are: {known}")
        columns, lines = {None: columns[lane]}, {None: lines[lane]}
    for lane in columns:
        _refuse_mixed_rows(table, times, lines[lane], [c for c in free if c != columns[lane]])
    values = {
        lane: numbers_in(table, column, lines[lane], mark, quantity.name)
        for lane, column in columns.items()
    }

    first, is_sum = next(iter(columns.values())), False
    if named and len(by_column) > 1 and first not in by_column.values():
        parts = [
            numbers_in(table, column, lines[None], mark, quantity.name)
            for column in by_column.values()
        ]
        is_sum = all(v == sum(part[n] or 0 for part in parts) for n, v in values[None].items())
    meaning = " and ".join(dict.fromkeys(map(table.title, columns.values())))
    return Series(times, values, table.headings[first], meaning, is_sum)


def usual_step(times: Times, stated: Iterable[float] = ()) -> float | None:
    """The commonest of some stated lengths, or else the commonest time between rows."""
    gaps = (round(later - time, 3) for time, later in pairwise(sorted(set(times.seconds.values()))))
    steps = Counter(stated) or Counter(gaps)
    return min(steps, key=lambda step: (-steps[step], step), default=None)
