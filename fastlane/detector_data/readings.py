"""One table of detector data, as the station, lane, day and time of each value."""

import contextlib
import re
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastlane.detector_data.columns import QUANTITIES, Labels, label_columns, value_columns
from fastlane.detector_data.reading_keys import ReadingKeys
from fastlane.detector_data.sizes import Intervals, in_our_units
from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.tables.account import Account
from fastlane.tables.any_source import Wanted, read_table
from fastlane.tables.clock import DAY
from fastlane.tables.quantities import OBSERVED_HEADING
from fastlane.tables.table import DataTable, filled
from fastlane.tables.time_series import likely_decimal_mark
from fastlane.tables.times import (
    DAY_ORDER,
    Times,
    commonest,
    date_of,
    in_repeated_hour,
    is_row_number,
    read_times,
)

ALL_LANES = -1
NO_DAY = 0  # in place of a date's ordinal
_LONGEST_SILENCE = 20_000  # intervals without any row, among times that have no dates


class Values(NamedTuple):
    """One column, in veh/h, m/s or shares of 1. Each field is one number, or one for each row."""

    quantity: str
    station: Any  # its place among the table's `names`
    lane: Any
    value: Any


class TableReadings(NamedTuple):
    """The arrays have an element for each row."""

    name: str
    values: list[Values]
    names: list[str]  # of the stations
    day: Any  # an ordinal, or NO_DAY
    time: Any  # s, from that day's midnight if it is `on_clock`
    lines: Any
    is_repeat: Any  # of an hour that comes twice, when clocks are put back
    observed: Any  # the share of a row that was measured; None if the table does not say
    interval: float
    on_clock: bool
    lane_1: str | None  # the side, if the publisher's layout says
    positions: dict[str, float]
    meaning: str
    account: Account


def _lanes(table: DataTable, column: int | None) -> Any:
    if column is None:
        return np.full(len(table.lines), ALL_LANES)
    codes, cells = table.distinct(column)
    numbers = []
    for place, cell in enumerate(cells):
        if not (found := re.fullmatch(r"(?:lane|l)?[ _]?(\d{1,2})(?:\.0)?|all|total", cell, re.I)):
            line = table.lines[(codes == place).argmax()]
            raise InputError(f"line {line}: the lane '{cell}' is no number")
        numbers.append(int(found[1]) if found[1] else ALL_LANES)
    return np.array([*numbers, ALL_LANES])[codes]


def _positions(table: DataTable, labels: Labels) -> dict[str, float]:
    if labels.station is None or labels.position is None:
        return {}
    size = units.split_heading(table.headings[labels.position], "m")[1] or 1.0
    codes, names = table.distinct(labels.station)
    mark, last = likely_decimal_mark(table, [labels.position]), np.full(len(names) + 1, np.nan)
    places = table.numbers(labels.position, mark, "position")
    last[codes[~np.isnan(places)]] = places[~np.isnan(places)]
    return {name: size * x for name, x in zip(names, last.tolist(), strict=False) if x == x}


def _times(table: DataTable, used: list[int], options: ReadingKeys, series: Any) -> Times:
    if not used:
        raise InputError("has no column of times")
    keys = options.model_dump(include={"time_format", "time_zone", "day_first"}, exclude_none=True)
    keys |= {"time_column": options.columns.time} if options.columns else {}
    times = read_times(table, used, keys, likely_decimal_mark(table, used), series)
    if times.other_reading is not None:
        raise InputError(DAY_ORDER)
    return times


def _refuse_stray_time(table: DataTable, times: Times, distinct: Any, step: float) -> None:
    """Each interval up to it would take memory."""
    if times.first_day is None and np.ptp(distinct) > step * (
        _LONGEST_SILENCE + 10 * len(distinct)
    ):
        row = int(np.abs(times.seconds - np.median(times.seconds)).argmax())
        raise InputError(
            f"line {table.lines[row]}: its time, {table.cell(times.columns[0], row)}, is far from "
            f"those of the other rows, which are {step:g} s apart"
        )


def _starts(table: DataTable, times: Times, options: ReadingKeys) -> tuple[Any, Any, Intervals]:
    """The day and the time at which each row's interval begins."""
    distinct, spans = np.unique(times.seconds), commonest(times.lengths)
    if (step := spans or commonest(np.diff(distinct))) is None:
        raise InputError("has only one time, and so no interval")
    _refuse_stray_time(table, times, distinct, step)
    start = times.seconds - step * (options.stamp == "end" and not spans)
    rows = Intervals(
        step, np.where(times.lengths > 0, times.lengths, step) if spans else step, times.on_clock
    )
    first_day, stated = times.first_day, [options.day] if options.day else options.days or []
    if first_day is None and times.on_clock and len(stated) == 1:
        first_day = date_of(stated[0], "data.day")
    if first_day is None:
        return np.full(len(start), NO_DAY), start, rows
    days = (start // DAY).astype(int)
    return days + first_day.toordinal(), start - DAY * days, rows


def _stated_columns(table: DataTable, options: ReadingKeys, among_others: bool) -> dict[str, str]:
    """One of several tables may hold only some of the quantities."""
    stated = options.columns.model_dump(exclude_none=True) if options.columns else {}
    present = {}
    for role, heading in stated.items():
        with contextlib.suppress(*[InputError] * (among_others and role in QUANTITIES)):
            table.find(heading)
            present[role] = heading
    return present if present.keys() & QUANTITIES else stated


def _only_positions(table: DataTable, name: str) -> TableReadings:
    """A list of stations."""
    labels, none = label_columns(table, {}), np.zeros(0, int)
    unused = [table.title(column) for column in sorted(table.ignored)]
    table.account.drop("column", unused, "not needed")
    meaning = f"read as {table.publisher}, for the stations' positions"
    rest = 0.0, False, None, _positions(table, labels), meaning, table.account
    return TableReadings(name, [], [], none, none, none, none > 0, None, *rest)


def _hint(name: str, options: ReadingKeys) -> str:
    """What a table holds whose headings are only the names of stations."""
    if re.search("|".join(f"(?<![a-z])(?:{w})(?![a-z])" for w in QUANTITIES.values()), name, re.I):
        return name
    return {(True, False): "flow", (False, True): "speed"}.get(
        (bool(options.flow_unit), bool(options.speed_unit)), ""
    )


def readings_of(
    source: Any, options: ReadingKeys, wanted: set[str] | None, among_others: bool
) -> TableReadings:
    """`source` is a path or a DataFrame. Of a long table, only `wanted` stations need be read."""
    station_column = options.columns.detector if options.columns else None
    table = read_table(source, Wanted(options.sheet, station_column, (), wanted or ()))
    title = source.name if isinstance(source, Path) else "the table"
    stem = re.sub(r"(\.[a-z]\w{1,6})+$", "", title, flags=re.I)
    name = stem if isinstance(source, Path) else "table"
    if table.publisher and not table.matching("^time", range(len(table.headings))):
        return _only_positions(table, title)
    stated = _stated_columns(table, options, among_others)
    labels = label_columns(table, stated)
    stations, names = np.zeros(len(table.lines), int), [name]
    if labels.station is not None and filled(table.columns[labels.station]).any():
        table = table.without(~filled(table.columns[labels.station]), "without a station")
        stations, names = table.distinct(labels.station)
    lanes = _lanes(table, labels.lane)
    series, usable = 128 * stations + lanes, [c for c in table.usable() if c not in labels]
    times = _times(table, usable, options, series)
    quality = table.matching(OBSERVED_HEADING, usable)[:1]
    spent = {*labels, *times.columns, *quality}
    free = [c for c in range(len(table.headings)) if c not in spent and c not in table.ignored]
    free = [column for column in free if not is_row_number(table, column)]
    columns = value_columns(table, stated, free, labels.station is not None, _hint(name, options))
    day, time, rows = _starts(table, times, options)
    values, meanings = in_our_units(table, columns, labels.lane is not None, options, rows)
    spent |= {each.number for each in columns}
    unused = [table.title(column) for column in range(len(table.titles)) if column not in spent]
    table.account.drop("column", unused, "not needed" if table.publisher else "not recognised")

    places = {name: place for place, name in enumerate(names)} if labels.station is not None else {}
    found = [
        Values(
            each.quantity,
            stations
            if labels.station is not None
            else places.setdefault(each.station or name, len(places)),
            lanes if each.lane is None else each.lane,
            values[each],
        )
        for each in columns
    ]
    where = "the headings" if columns[0].station else f"'{name}'"
    where = where if labels.station is None else table.title(labels.station)
    read_as = [f"read as {table.publisher}"] * bool(table.publisher)
    meaning = "; ".join([*read_as, times.meaning, f"stations are named by {where}", *meanings])
    observed = [table.parsed(c, likely_decimal_mark(table, [c]))[0] / 100 for c in quality]
    return TableReadings(
        title,
        found,
        list(places),
        day,
        time,
        table.lines,
        in_repeated_hour(times, series),
        next(iter(observed), None),
        rows.step,
        times.on_clock,
        table.defaults.get("lane_1"),
        _positions(table, labels),
        meaning,
        table.account,
    )


def day_name(ordinal: int) -> str:
    """As 2024-03-05, or nothing for NO_DAY."""
    return "" if ordinal == NO_DAY else str(date.fromordinal(int(ordinal)))
