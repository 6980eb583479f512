"""A column of dates or times of day, in text or as numbers, taken apart into arrays."""

import re
import warnings
import zoneinfo
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.tables.clock import DAY, ELAPSED, Stamp, parse_stamp
from fastlane.tables.table import DataTable, is_text

_UNIX_ZERO = date(1970, 1, 1).toordinal()
#: The ordinals of day zero in Excel and in MATLAB.
_DAY_ZERO = {"days": date(1899, 12, 30).toordinal(), "datenum": -366}
_DATE_AND_TIME = re.compile(r"(.{6,}?)[ T](\d\d?:\d\d.*)")
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


class Stamps(NamedTuple):
    """A `Stamp` for each row, with dates as ordinals, and NaN for whatever one lacks."""

    day_first: Any
    month_first: Any
    seconds: Any
    length: Any
    utc_offset: Any


def _as_numbers(stamp: Stamp | None) -> list[float]:
    if stamp is None:
        return [np.nan] * len(Stamps._fields)
    days = (np.nan if day is None else day.toordinal() for day in stamp[:2])
    return [*days, *(np.nan if value is None else value for value in stamp[2:])]


def _each_parsed(cells: list[str], before: str = "") -> Any:
    codes, distinct = pd.factorize(np.array(cells, object))
    return np.array([_as_numbers(parse_stamp(before + cell)) for cell in distinct])[codes]


def _parsed(cells: list[str]) -> Any:
    """A year has many stamps, but few dates and few times of day. So they are parsed apart."""
    halves = [_DATE_AND_TIME.fullmatch(cell) for cell in cells]
    found = _each_parsed([half[1] if half else "" for half in halves])
    is_date = np.isnan(found[:, 2]) & ~np.isnan(found[:, :2]).all(1)
    found[:, 2:] = _each_parsed([half[2] if half else "" for half in halves], "2000-01-01 ")[:, 2:]
    if len(others := np.flatnonzero(~is_date | np.isnan(found[:, 2]))):
        found[others] = _each_parsed([cells[place] for place in others])
    return found


def refuse_unreadable(table: DataTable, column: int, unreadable: Any) -> None:
    """Name the first of some rows whose time cannot be read."""
    if unreadable.any():
        row = int(unreadable.argmax())
        raise InputError(
            f"line {table.lines[row]}: needs a time and a flow, but '{table.cell(column, row)}' is "
            "no such time"
        )


def stamps_in(table: DataTable, column: int) -> Stamps:
    """Those of a column of text, or of dates such as 20240307."""
    codes, cells = table.distinct(column)
    found = np.vstack([_parsed(cells), _as_numbers(None)]).T.take(codes, axis=1)
    refuse_unreadable(table, column, np.isnan(found[:3]).all(0))
    return Stamps(*found)


def _compact(values: Any) -> Any:
    """Numbers such as 202403210700 as moments, with NaT for any that is none."""
    digits = pd.Series(np.round(values).astype(np.int64)).astype(str)
    return pd.to_datetime(digits, format=_COMPACT.get(len(digits[0]), "%Y"), errors="coerce")


def is_compact(values: Any, lengths: tuple[int, ...] = (10, 12, 14)) -> bool:
    """Whether most of some different numbers are a date's digits, and then those of a time."""
    middle = np.median(values)
    is_year = any(1980 <= middle / 10 ** (length - 4) < 2100 for length in lengths)
    return bool(is_year and (values % 1 == 0).all() and _compact(values[:500]).notna().mean() > 0.9)


def _warn_of_hhmm(cells: list[str], values: Any, steps: Any) -> None:
    minutes = np.unique(values // 100 * 60 + values % 100).tolist()
    apart = {later - minute for minute, later in pairwise(minutes)}
    if len(apart) == 1 and min(apart) <= 60 and (len(steps) > 1 or values[0] >= 400):
        doubt = (
            f"its times ({', '.join(cells[:3])}, ...) could be seconds or times of day; say "
            'which with time_format = "s" or "hhmm"'
        )
        if len(steps) > 1 and len(minutes) > 3:  # too regular to be seconds by chance
            raise InputError(doubt)
        warnings.warn(f"a table is read in seconds, but {doubt}", stacklevel=2)


def format_of(table: DataTable, column: int, numbers: Any, has_dates: bool) -> str:
    """Of times that are plain numbers."""
    values, words = np.unique(numbers), re.findall("[a-z]+", table.headings[column].lower())
    cells = table.distinct(column)[1] if values[-1] <= 2400 and len(values) <= 2400 else []
    four_digits = bool(cells) and all(re.fullmatch(r"\d\d[0-5]\d", cell) for cell in cells)
    if is_compact(values):
        return "compact"
    if np.median(values) > 1e9:
        return "unix"
    for name, size in ELAPSED.items():
        if name != "s" and any(units.size_of(word, "s") == size for word in words):
            return "hhmm" if name == "h" and four_digits else name
    if any(units.size_of(word, "s") == 1 for word in words) or len(values) < 2:
        return "s"
    steps, tens = np.unique(np.diff(values).round(4)), values * (DAY / 10)
    # Adding a rounded step again and again leaves the times a little off.
    if np.median(np.diff(values)) < 0.1 and np.median(abs(tens - tens.round())) < 0.1:
        if 700_000 < values[0] < 770_000:
            return "datenum"
        if (values[-1] <= 2 and steps[-1] < 0.1) or 30_000 < values[0] < 60_000:
            return "days"
    if cells and all(
        re.fullmatch(r"(2[0-4]|[01]?\d)?[0-5]?\d", c) and int(c) % 100 < 60 for c in cells
    ):
        if four_digits and (min(cells) < "1" or has_dates):
            return "hhmm"
        _warn_of_hhmm(cells, values, steps)
    return "s"


def stamps_from(values: Any, form: str) -> Stamps:
    """From numbers in one of the TIME_FORMATS."""
    nothing = np.full(len(values), np.nan)
    if form in ELAPSED or form == "hhmm":
        hhmm = values // 100 * 3600 + values % 100 * 60
        seconds = hhmm if form == "hhmm" else values * ELAPSED[form]
        return Stamps(nothing, nothing, seconds, nothing, nothing)
    if form == "days" and values.max() < 2.0001:
        return Stamps(nothing, nothing, values * DAY, nothing, nothing)
    if form == "compact":
        codes, distinct = pd.factorize(values)
        seconds = (_compact(distinct) - pd.Timestamp(0)).dt.total_seconds().to_numpy()[codes]
    elif form == "unix":  # in seconds, or in any thousandth part of one
        seconds = values / 1000 ** max(np.log10(max(np.median(values), 1) / 1e8) // 3, 0)
    else:
        seconds = values * DAY
    days, rest = np.divmod(np.round(seconds), DAY)
    days += _DAY_ZERO.get(form, _UNIX_ZERO)
    days[(days < 1) | (days > date.max.toordinal())] = np.nan
    return Stamps(days, days, rest, nothing, np.zeros(len(values)) if form == "unix" else nothing)


def in_time_zone(stamps: Stamps, name: str) -> Stamps:
    """With those that are in UTC moved to the clocks of a place."""
    try:
        zone = zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f'time_zone: must be such as "America/Chicago", not {name!r}') from None
    moved = (stamps.utc_offset == 0) & (stamps.day_first == stamps.month_first)
    codes, distinct = pd.factorize((stamps.day_first - _UNIX_ZERO) * DAY + stamps.seconds)
    moments = pd.to_datetime(distinct, unit="s", utc=True, errors="coerce")
    local = moments.tz_convert(zone).tz_localize(None) - moments.tz_localize(None)
    offset = np.where(moved, np.append(local.total_seconds(), 0)[codes], 0)
    later, seconds = np.divmod(stamps.seconds + offset, np.where(moved, DAY, np.inf))
    days = (each + later for each in stamps[:2])
    return Stamps(*days, seconds, stamps.length, stamps.utc_offset + offset)  # type: ignore[call-arg]


def kind_of(table: DataTable, column: int) -> str:
    """ "date" or "time", if most of a column's cells are one; else nothing."""
    cells = table.first_cells(column, 200)
    if not cells and not is_text(values := table.columns[column]) and 1.9e7 < values[0] < 2.2e7:
        cells = table.distinct(column)[1][:200]
    stamps = [stamp for cell in cells if (stamp := parse_stamp(cell))]
    if 2 * len(stamps) <= len(cells):
        return ""
    return "date" if all(stamp.is_dated and not stamp.seconds for stamp in stamps) else "time"
