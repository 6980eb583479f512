"""The columns of measurements in veh/h, m/s and shares of 1."""

import re
import warnings
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from fastlane.detector_data.columns import ValueColumn
from fastlane.detector_data.reading_keys import ReadingKeys
from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.support.ranges import FASTEST_BARE_SPEED, FLOW, SPEED
from fastlane.tables.account import LeftOut
from fastlane.tables.quantities import counting_time, speed_unit
from fastlane.tables.table import DataTable

_HIGHEST = {"flow": 5 * FLOW.high, "speed": SPEED.high, "occupancy": 1.0}
_LOOKED_AT = 50_000  # values, to judge their unit by


class Intervals(NamedTuple):
    """Those of a table's rows."""

    step: float
    lengths: Any  # of each row
    on_clock: bool


def _of_flow(
    heading: str, high: float, is_total: bool, options: ReadingKeys, rows: Intervals
) -> tuple[Any, str]:
    known = {"total": is_total, "on_clock": rows.on_clock}
    per = counting_time(heading, options.flow_unit, rows.step, high, **known)
    name = "veh/h" if per == 3600 else f"vehicles per {per or rows.step:g} s"
    return 3600 / (per or rows.lengths), name


def _of_speed(heading: str, high: float, options: ReadingKeys, on_clock: bool) -> tuple[Any, str]:
    is_named = options.speed_unit or units.split_heading(heading, "m/s")[1]
    if not is_named and (size := units.size_of(heading.rpartition(" ")[2], "m/s")):
        return speed_unit(heading, next(k for k, v in units.SIZES["m/s"].items() if v == size))
    if is_named or high >= FASTEST_BARE_SPEED:
        return speed_unit(heading, options.speed_unit)
    if on_clock:
        warnings.warn(f"'{heading}' is read as m/s; say so with speed_unit", stacklevel=2)
    return 1.0, "m/s"


def _size(
    column: ValueColumn, high: float, is_total: bool, options: ReadingKeys, rows: Intervals
) -> tuple[Any, str]:
    """The size of a column's unit in ours, and its name."""
    if column.quantity == "occupancy":
        in_per_cent = re.search("%|pct|percent", column.unit) or (
            high > 1 and "(1)" not in column.unit
        )
        return (0.01, "per cent") if in_per_cent else (1, "shares of 1")
    try:
        if column.quantity == "flow":
            return _of_flow(column.unit, high, is_total, options, rows)
        return _of_speed(column.unit, high, options, rows.on_clock)
    except InputError as error:
        raise InputError(re.sub("unit( =|:)", rf"{column.quantity}_unit\1", str(error))) from None


def _high(columns: list[Any]) -> float:
    """Nearly the highest of the values, so that a few wild ones do not decide the unit."""
    values = np.concatenate(columns)
    values = values[~np.isnan(values)]
    return float(np.quantile(np.r_[values[:: len(values) // _LOOKED_AT + 1], 0], 0.95))


def in_our_units(
    table: DataTable,
    columns: list[ValueColumn],
    has_lanes: bool,
    options: ReadingKeys,
    rows: Intervals,
) -> tuple[dict[ValueColumn, Any], list[str]]:
    """The values of each column with NaN for a gap, and what their units are in words."""
    mark = table.decimal_mark(each.number for each in columns)
    values = {each: table.numbers(each.number, mark, each.quantity) for each in columns}
    alike = defaultdict(list)
    for each in columns:
        alike[each.quantity, each.lane is None and not has_lanes].append(values[each])
    highs = {kind: _high(own) for kind, own in alike.items()}
    sizes, meanings, gaps = {}, dict[tuple[str, str], str](), dict[str, int]()
    for each in columns:
        kind = each.quantity, each.lane is None and not has_lanes
        if (kind, each.unit) not in sizes:
            sizes[kind, each.unit] = _size(each, highs[kind], kind[1], options, rows)
        (size, unit), title = sizes[kind, each.unit], table.title(each.number)
        values[each] *= size
        impossible = (values[each] < 0) | (values[each] > _HIGHEST[each.quantity])
        if impossible.mean() > 0.5:
            raise InputError(f"most of {title} is impossible as a {each.quantity} in {unit}")
        if impossible.any():
            values[each][impossible], gaps[title] = np.nan, int(impossible.sum())
        meanings.setdefault((each.quantity, unit), f"{title} is the {each.quantity} in {unit}")
    if gaps:
        count, titles = sum(gaps.values()), ", ".join([*gaps][:6])
        warnings.warn(f"{titles}: {count} impossible values are taken as gaps", stacklevel=2)
        table.account.left_out.append(LeftOut("value", count, [], "impossible"))
    return values, list(meanings.values())
