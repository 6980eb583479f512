"""One table of detector data as rows of station, lane, time, quantity and value."""

import re
import warnings
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.detector_data.columns import (
    DetectorColumns,
    ValueColumn,
    detector_columns,
    label_columns,
)
from fastlane.detector_data.reading_keys import ReadingKeys
from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.support.ranges import FASTEST_BARE_SPEED, FLOW, SPEED
from fastlane.tables import time_series
from fastlane.tables.cells import CellTable, read_table
from fastlane.tables.clock import DAY
from fastlane.tables.quantities import counting_time, speed_unit
from fastlane.tables.times import Times, is_row_number, read_times

ALL_LANES = -1
_HIGHEST = {"flow": 5 * FLOW.high, "speed": SPEED.high, "occupancy": 1.0}


class DetectorRows(NamedTuple):
    """In veh/h, m/s and shares of 1. `time` is in seconds from the midnight of `day`, if any."""

    rows: pd.DataFrame  # station, lane, day, time, quantity, value
    interval: float
    on_clock: bool
    positions: dict[str, float]
    meaning: str


def _times(table: CellTable, options: ReadingKeys, stated: dict[str, str]) -> Times:
    labels = label_columns(table, stated)
    used = [c for c in range(len(table.headings)) if c not in labels and any(table.cells(c))]
    if not used:
        raise InputError("has no column of times")
    keys: dict[str, Any] = {"time_format": options.time_format, "day_first": options.day_first}
    keys["time_column"] = stated.get("time")
    mark = time_series.likely_decimal_mark(table, used)
    times = read_times(table, used, {k: v for k, v in keys.items() if v is not None}, mark)
    if times.doubt:
        raise InputError(times.doubt.partition(", or choose")[0])
    return times


def _size(
    column: ValueColumn,
    heading: str,
    values: Any,
    options: ReadingKeys,
    step: float,
    total: bool,
    clock: bool,
) -> tuple[float, str]:
    """The size of a column's unit in ours, and its name."""
    high = float(np.nanquantile(np.r_[values, 0], 0.95))
    if column.quantity == "occupancy":
        return (
            (0.01, "per cent")
            if high > 1 or re.search("%|pct|percent", heading)
            else (1, "shares of 1")
        )
    try:
        if column.quantity == "flow":
            per = counting_time(heading, options.flow_unit, step, high, total=total, on_clock=clock)
            return 3600 / (
                per or step
            ), "veh/h" if per == 3600 else f"vehicles per {per or step:g} s"
        if (
            not (options.speed_unit or units.split_heading(heading, "m/s")[1])
            and high < FASTEST_BARE_SPEED
        ):
            if clock:
                warnings.warn(f"'{heading}' is read as m/s; say so with speed_unit", stacklevel=2)
            return 1.0, "m/s"
        return speed_unit(heading, options.speed_unit)
    except InputError as error:
        raise InputError(
            str(error)
            .replace("unit =", f"{column.quantity}_unit =")
            .replace("unit:", f"{column.quantity}_unit:")
        ) from None


def _lanes(table: CellTable, column: int | None, lines: list[int]) -> Any:
    if column is None:
        return ALL_LANES
    cells = [table.rows[line][column].removesuffix(".0") for line in lines]
    numbers = {}
    for cell in set(cells):
        found = re.fullmatch(r"(?:lane|l)?[ _]?(\d{1,2})|all|total|", cell, re.I)
        if not found:
            raise InputError(f"line {lines[cells.index(cell)]}: the lane '{cell}' is no number")
        numbers[cell] = int(found[1]) if found[1] else ALL_LANES
    return [numbers[cell] for cell in cells]


def _labels(
    table: CellTable, columns: DetectorColumns, times: Times, start: Any, name: str
) -> pd.DataFrame:
    lines = list(times.seconds)
    stations: Any = name
    if columns.station is not None:
        stations = [table.rows[line][columns.station].removesuffix(".0") for line in lines]
    labels = pd.DataFrame({"time": start, "station": stations, "day": ""})
    labels["lane"] = _lanes(table, columns.lane, lines)
    if times.first_day:
        days = (start // DAY).astype(int)
        if " or " in times.first_day:
            raise InputError(
                "its dates could have the day or the month first; say day_first = true or false"
            )
        first = date.fromisoformat(times.first_day)
        labels["day"] = pd.Series(days).map({n: str(first + timedelta(int(n))) for n in set(days)})
        labels["time"] -= DAY * days
    return labels


def _positions(
    table: CellTable, columns: DetectorColumns, mark: str
) -> Iterator[tuple[str, float]]:
    if columns.station is not None and columns.position is not None:
        size = units.split_heading(table.headings[columns.position], "m")[1] or 1.0
        lines = {row[columns.station].removesuffix(".0"): n for n, row in table.rows.items()}
        found = time_series.numbers_in(
            table, columns.position, list(lines.values()), mark, "position"
        )
        yield from ((name, size * found[n]) for name, n in lines.items() if found[n] is not None)


def detector_rows(source: Any, options: ReadingKeys, wanted: set[str] | None) -> DetectorRows:
    """`source` is a path or a DataFrame. Of a long table, only the `wanted` stations are read."""
    table, name = read_table(source, options.sheet), "table"
    if isinstance(source, Path):
        name = source.name.partition(".")[0]
    stated = (
        options.columns.model_dump(exclude_none=True, warnings=False) if options.columns else {}
    )
    station = label_columns(table, stated)[0]
    if wanted and station is not None:
        kept = [n for n, row in table.rows.items() if row[station].removesuffix(".0") in wanted]
        table = table.only(kept or table.rows)
    times = _times(table, options, stated)
    spent = [*times.columns, *(c for c in range(len(table.headings)) if is_row_number(table, c))]
    columns = detector_columns(table, stated, spent, name)
    if (step := time_series.usual_step(times, times.lengths.values())) is None:
        raise InputError("has only one time, and so no interval")
    mark = time_series.decimal_mark(table, [each.number for each in columns.values])
    start = np.array(list(times.seconds.values())) + (times.clock or 0.0)
    start -= step * (options.stamp == "end" and not times.lengths)
    labels, parts = _labels(table, columns, times, start, name), []
    meanings: dict[tuple[str, str], str] = {}
    numbers = {}
    for each in columns.values:
        by_line = time_series.numbers_in(
            table, each.number, list(times.seconds), mark, each.quantity
        )
        numbers[each] = np.array(list(by_line.values()), float)
    for each, values in numbers.items():
        # A column that is only a station's name has its unit in the name of the file.
        heading = (
            name if each.station == table.headings[each.number] else table.headings[each.number]
        )
        alike = np.concatenate(
            [v for other, v in numbers.items() if other.quantity == each.quantity]
        )
        total = each.lane is None and columns.lane is None
        size, unit = _size(each, heading, alike, options, step, total, times.clock is not None)
        values = values * size
        impossible = (values < 0) | (values > _HIGHEST[each.quantity])
        if impossible.mean() > 0.5:
            raise InputError(f"most of '{heading}' is impossible as a {each.quantity} in {unit}")
        if impossible.any():
            warnings.warn(
                f"'{heading}': {impossible.sum()} impossible values are taken as gaps", stacklevel=2
            )
        own = {
            key: value
            for key, value in (("station", each.station), ("lane", each.lane))
            if value is not None
        }
        parts.append(
            labels.assign(**own, quantity=each.quantity, value=np.where(impossible, np.nan, values))
        )
        meanings.setdefault((each.quantity, unit), f"'{heading}' is the {each.quantity} in {unit}")
    where = "the headings" if columns.values[0].station else f"'{name}'"
    where = where if columns.station is None else table.title(columns.station)
    meaning = "; ".join([times.meaning, f"stations are named by {where}", *meanings.values()])
    positions = dict(_positions(table, columns, mark))
    return DetectorRows(pd.concat(parts), step, times.clock is not None, positions, meaning)
