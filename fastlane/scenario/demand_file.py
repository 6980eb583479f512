"""A demand profile from a CSV file: a column of times and a column of flows."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastlane.scenario.fields import Points, parse_demand
from fastlane.support import limits, textfiles
from fastlane.support.errors import InputError, suggestion

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")
_TIME_UNITS = {r"min(ute)?s?": 60.0, r"h(ou)?r?s?": 3600.0, r"ms": 0.001}
_OTHER_FLOW_UNIT = re.compile(r"(/|per[\s_])\s*\d*\s*(s|sec|second|min|minute|d|day)s?\b", re.I)

Row = tuple[int, list[str]]  # line number and cells


def _is_value(cell: str) -> bool:
    return textfiles.is_numeric(cell) or _CLOCK.fullmatch(cell) is not None


def _split(text: str) -> tuple[list[str], list[Row], str]:
    """The header (empty if there is none), the rows of data, and the separator."""
    lines = text.split("\n")
    separator = textfiles.find_separator(lines)
    rows = [(n, textfiles.split_row(line, separator)) for n, line in enumerate(lines, 1)]
    rows = [(n, cells) for n, cells in rows if any(cells) and not cells[0].startswith("#")]
    first = next((i for i, (_, cells) in enumerate(rows) if sum(map(_is_value, cells)) >= 2), None)
    if first is None:
        raise InputError("has no rows with a time (s) and a flow (veh/h)")
    for number, cells in rows[:first]:
        if _is_value(cells[0]):  # a broken first row of data is no title
            raise InputError(f"line {number}: needs a time and a flow, not {cells}")
    header = rows[first - 1][1] if first and sum(map(bool, rows[first - 1][1])) >= 2 else []
    return header, rows[first:], separator


def _columns(header: list[str], rows: list[Row], wanted: object) -> tuple[int, int]:
    """Which columns hold the time and the flow."""
    used = sorted({index for _, cells in rows for index, cell in enumerate(cells) if cell})
    names = {name.lower(): index for index, name in enumerate(header) if index in used}
    time = next((i for name, i in names.items() if re.match(r"t(ime)?(\b|_)", name)), used[0])
    flows = {name: index for name, index in names.items() if index != time}
    if wanted is not None:
        if str(wanted).lower() not in flows:
            raise InputError(f"has no column '{wanted}'; {suggestion(str(wanted), flows)}")
        return time, flows[str(wanted).lower()]
    named = [index for name, index in flows.items() if re.search("flow|demand|veh", name)]
    if len(named) == 1 and used[-1] < len(header):
        return time, named[0]
    if len(used) > 2:
        raise InputError(
            f"has {len(used)} columns, not two. Choose the flow by its heading with "
            '{file = "...", column = "..."}; if commas are decimal marks, separate with semicolons'
        )
    return time, next(index for index in used if index != time)


def _read(path: Path, column: object) -> Points:
    header, rows, separator = _split(textfiles.read_text(path, limits.SCENARIO_BYTES))
    columns = _columns(header, rows, column)
    time_name, flow_name = (header[index] if index < len(header) else "" for index in columns)
    if _OTHER_FLOW_UNIT.search(flow_name):
        raise InputError(f"column '{flow_name}' is not in veh/h; convert it")
    words = re.findall("[a-z]+", time_name.lower())
    units = [s for unit, s in _TIME_UNITS.items() if any(re.fullmatch(unit, w) for w in words)]
    pairs = [(n, [cells[i] if i < len(cells) else "" for i in columns]) for n, cells in rows]
    mark = textfiles.find_decimal_mark((cell for _, pair in pairs for cell in pair), separator)
    on_the_clock = _CLOCK.fullmatch(pairs[0][1][0]) is not None
    points = []
    for number, (time, flow) in pairs:
        try:
            if on_the_clock and (clock := _CLOCK.fullmatch(time)):
                seconds = 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
            else:
                seconds = textfiles.parse_number("" if on_the_clock else time, mark)
                seconds *= units[0] if units else 1
            points.append([seconds, textfiles.parse_number(flow, mark)])
        except ValueError:
            raise InputError(
                f"line {number}: needs a time and a flow, not '{time}' and '{flow}'"
            ) from None
    start = points[0][0] if on_the_clock else 0
    return [[time - start, flow] for time, flow in points]


def read_demand(key: str, value: Any, folder: Path) -> Any:
    """The points of `value` if it names a file, as text or as {file, column}; else `value`."""
    if isinstance(value, Path) or (isinstance(value, str) and re.search(r"\.[a-zA-Z]+$", value)):
        value = {"file": value}
    if not isinstance(value, Mapping) or "file" not in value:
        return value
    for unknown in value.keys() - {"file", "column"}:
        raise InputError(f"{key}.{unknown}: unknown key; {suggestion(unknown, ['file', 'column'])}")
    path = folder / str(value["file"])
    try:
        return parse_demand(_read(path, value.get("column")))
    except InputError as error:
        raise InputError(f"{key}: {path}: {str(error).removeprefix(f'{path}: ')}") from None
