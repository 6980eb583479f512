"""The values of several tables on one grid of days, stations, lanes and intervals."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastlane.detector_data.reading_keys import ReadingKeys
from fastlane.detector_data.readings import ALL_LANES, NO_DAY, TableReadings, Values, day_name
from fastlane.support import limits
from fastlane.support.errors import InputError, require_known
from fastlane.support.keys import spelt_as
from fastlane.tables.account import LeftOut
from fastlane.tables.clock import DAY, clock_text

_MOST_LANES = 100  # that a table can number
_SMALL, _SPARSEST = 10_000_000, 200  # cells of a grid: up to here, and then for each value


class Needs(NamedTuple):
    """What a scenario uses of the data."""

    stations: set[str]
    start: float | None = None  # the time of day; None if all of the day is wanted
    duration: float = 0.0
    drive_on: str = "right"


class TimeGrid(NamedTuple):
    """The arrays are by day, station, lane and interval, with NaN for a gap."""

    values: dict[str, Any]
    observed: Any  # without lanes; None if no table says
    has_lane: Any  # by station and lane: whether it has a flow at any time, in the grid or not
    days: list[str]
    stations: list[str]
    by_lane: Any
    first_time: float
    numbering: str


class _Stations:
    """Those that are used, in the order of their first values, and the lanes that each has."""

    def __init__(
        self, found: Sequence[TableReadings], options: ReadingKeys, needs: Needs | None
    ) -> None:
        spelling = needs.stations if needs else set()
        names = [[spelt_as(name, spelling) for name in each.names] for each in found]
        every = list(dict.fromkeys(name for own in names for name in own))
        left_out = {spelt_as(name, set(every)) for name in options.leave_out or ()}
        if needs is None:
            require_known(sorted(left_out), every, "data.leave_out: unknown station '{}'")
        number = {name: place for place, name in enumerate(every)}
        self._own = [np.array([number[name] for name in own], int) for own in names]
        self.has = np.zeros((3, len(every), _MOST_LANES + 1), bool)  # ALL_LANES is the last
        order: dict[int, None] = {}
        for table, own in zip(found, self._own, strict=True):
            for each in table.values:
                station, lane = _where(each, ~np.isnan(each.value))
                self.has[_KINDS.index(each.quantity), own[station], lane] = True
                order |= dict.fromkeys(own[_in_order(station, len(own))].tolist())
        asked = needs.stations if needs and needs.stations & set(every) else set(every)
        reasons = {name: "has no values" for name in every if number[name] not in order}
        reasons |= {name: "not asked for" for name in every if name not in asked}
        reasons |= dict.fromkeys(left_out, "in data.leave_out")
        for table, own_names in zip(found, names, strict=True):
            for reason in dict.fromkeys(reasons.values()):
                table.account.drop(
                    "station", [n for n in own_names if reasons.get(n) == reason], reason
                )
        kept = [place for place in order if every[place] not in reasons]
        self.names, self.has = [every[place] for place in kept], self.has[:, kept]
        self._kept = np.full(len(every), -1)
        self._kept[kept] = np.arange(len(kept))
        self.by_lane = self.has[..., :ALL_LANES].any((0, 2))

    def of_table(self, number: int) -> Any:
        """For each station of a table, its place among those that are used, or -1."""
        return self._kept[self._own[number]]


_KINDS = ("flow", "speed", "occupancy")


def _where(values: Values, chosen: Any) -> tuple[Any, Any]:
    """The stations and the lanes of some rows."""
    return tuple(np.broadcast_to(each, chosen.shape)[chosen] for each in values[1:3])


def _in_order(numbers: Any, count: int) -> Any:
    """The different ones among some numbers below `count`, as they first come."""
    if not len(numbers) or (numbers == numbers[0]).all():
        return numbers[:1]
    first = np.full(count, len(numbers))
    first[numbers[::-1]] = np.arange(len(numbers))[::-1]
    return np.argsort(first)[: (first < len(numbers)).sum()]


def _lane_numbers(stations: _Stations, from_outside: bool) -> tuple[Any, str]:
    """By station and the table's number, the lane as a scenario has it; and how they were numbered.

    A station's totals are its lane 0 if it has no lanes, and else of no use: -1.
    """
    has, own = stations.has[:, :, :ALL_LANES].max(0), np.arange(_MOST_LANES)
    lanes, numbering = np.broadcast_to(own - 1, has.shape), "from 1 at the median"
    if not has.any() or has[:, 0].any():
        lanes, numbering = lanes + 1, "as in the scenario" if has.any() else ""
    elif from_outside:
        lanes, numbering = (has * own).max(1, keepdims=True) - own, "from 1 at the kerb"
    return np.c_[np.where(has, lanes, -1), -stations.by_lane.astype(int)], numbering


def _days(found: Sequence[TableReadings], options: ReadingKeys, needs: Needs | None) -> list[int]:
    """The ordinals of those that are used, and of any that a run goes on into."""
    days = sorted({day for each in found for day in np.unique(each.day).tolist()})
    names = [day_name(day) for day in days]
    for day in (*(options.days or ()), *(options.fit_days or ())):
        if day not in names:
            raise InputError(
                f"data: has no day '{day}'; it has: {', '.join(names[:40]) or 'no dates'}"
            )
    if not options.days:
        return days
    later = math.ceil(((needs.start or DAY) + needs.duration) / DAY) if needs else 1
    stated = [days[names.index(day)] for day in (*options.days, *(options.fit_days or ()))]
    return sorted({day + after for day in stated for after in range(later)} & set(days))


def _needed_rows(table: TableReadings, days: list[int], needs: Needs | None) -> Any:
    """A mask. The others go into the account."""
    kept = np.isin(table.day, days)
    table.account.drop_rows(table.lines[~kept], "of other days")
    if needs and needs.start is not None and table.on_clock and needs.duration < DAY / 2:
        during = (
            table.time - needs.start + table.interval
        ) % DAY < needs.duration + 2 * table.interval
        if (kept & during).any():
            table.account.drop_rows(table.lines[kept & ~during], "outside the run's hours")
            kept &= during
    if (again := kept & table.is_repeat).any():
        warnings.warn(
            f"{table.name}: the clocks were put back on {day_name(table.day[again][0])}, and only "
            f"the first hour from {clock_text(table.time[again].min())} is used",
            stacklevel=2,
        )
        table.account.drop_rows(table.lines[again], "of an hour that came twice")
    return kept & ~again


def _slots(table: TableReadings, rows: Any, first: float) -> Any:
    slots = (table.time - first) / table.interval
    if (off := rows & (np.abs(slots - slots.round()) > 0.05)).any():
        raise InputError(
            f"{table.name}: line {table.lines[off][0]}: its times are mostly {table.interval:g} s "
            f"apart, but {table.time[off][0]:g} s lies between two of them"
        )
    return slots.round().astype(int)


def _first_time(found: Sequence[TableReadings], needed: Sequence[Any]) -> float:
    """The first that is in step with most, so that it is a stray one that gets named."""
    times = np.unique(np.concatenate([t.time[rows] for t, rows in zip(found, needed, strict=True)]))
    if not len(times):
        raise InputError("data: has no measurements")
    phases = np.round((times - times[0]) / found[0].interval % 1 * 10) % 10
    return float(times[(phases == np.bincount(phases.astype(int)).argmax()).argmax()])


def _put(grid: Any, cells: Any, values: Any) -> Any:
    """Store some values, and give the mask of those that differ from another for their cell."""
    before = grid[cells]
    grid[cells] = values
    return (grid[cells] != values) | ((before == before) & (before != values))


def _two_values(table: TableReadings, quantity: str, station: str, row: int) -> InputError:
    return InputError(
        f"data: has two values of the {quantity} at station {station}, at {table.time[row]:g} s "
        f"{day_name(table.day[row])} (line {table.lines[row]} of {table.name}). Several days need "
        "a column of dates, lanes a column of lanes, and two directions need names of their own"
    )


def _require_fit(shape: tuple[int, ...], found: Sequence[TableReadings]) -> None:
    values = sum(len(table.lines) * len(table.values) for table in found)
    if math.prod(shape) > min(5 * limits.DETECTOR_CELLS, _SMALL + _SPARSEST * values):
        raise InputError(
            "data: has too many days ({}), stations ({}), lanes ({}) and intervals ({}); give "
            "fewer of them, or look for a stray row".format(*shape)
        )


def _warn_of_lost_totals(stations: _Stations) -> None:
    """A station's total is of no use beside its lanes, even where only it has some quantity."""
    has_lanes, has_total = stations.has[..., :ALL_LANES].any(2), stations.has[..., ALL_LANES]
    for quantity, lost in zip(_KINDS[:2], has_total & ~has_lanes & stations.by_lane, strict=False):
        if lost.any():
            warnings.warn(
                f"the {quantity} at {', '.join(np.array(stations.names)[lost][:6])} is left out, "
                "since it is of all lanes together and the other values are by lane",
                stacklevel=2,
            )


def _note_partial_totals(flow: Any, has_lane: Any, table: TableReadings) -> None:
    """A gap in one lane is one in all, so that no total is too low."""
    is_gap = np.isnan(flow)
    hidden = ~is_gap & (is_gap & has_lane[:, :, None]).any(2, keepdims=True)
    if count := int(hidden.sum()):
        table.account.left_out.append(
            LeftOut("value", count, [], "flows beside a gap in another lane")
        )


def gathered(found: Sequence[TableReadings], options: ReadingKeys, needs: Needs | None) -> TimeGrid:
    """`found` have values, and the same interval. What is not used goes into their accounts."""
    if len({(each.interval, each.on_clock, each.day[0] == NO_DAY) for each in found}) > 1:
        raise InputError("the tables must have the same interval, and the same kind of times")
    stations, days = _Stations(found, options, needs), _days(found, options, needs)
    if not stations.names:
        raise InputError("data: has no measurements")
    _warn_of_lost_totals(stations)
    is_stated = "lane_1" in options.model_fields_set
    side = options.lane_1 if is_stated else found[0].lane_1 or options.lane_1
    lanes, numbering = _lane_numbers(stations, side == (needs.drive_on if needs else "right"))
    needed = [_needed_rows(table, days, needs) for table in found]
    first = _first_time(found, needed)
    slots = [_slots(table, rows, first) for table, rows in zip(found, needed, strict=True)]
    intervals = 1 + max(own[rows].max(initial=0) for own, rows in zip(slots, needed, strict=True))
    shape = len(days), len(stations.names), lanes.max() + 1, int(intervals)
    _require_fit(shape, found)

    grids = {kind: np.full(math.prod(shape), np.nan) for kind in _KINDS}
    says = any(table.observed is not None for table in found)
    observed = np.full((*shape[:2], shape[3]), np.nan) if says else None
    for number, (table, rows, slot) in enumerate(zip(found, needed, slots, strict=True)):
        places, day = stations.of_table(number), np.searchsorted(days, table.day)
        is_used, has_value = np.zeros((2, len(rows)), bool)
        for each in table.values:
            station = np.broadcast_to(places[each.station], rows.shape)
            lane = lanes[station, each.lane]
            has_value |= (is_there := ~np.isnan(each.value))
            own = np.flatnonzero(rows & is_there & (station >= 0) & (lane >= 0))
            cells = ((day[own] * shape[1] + station[own]) * shape[2] + lane[own]) * shape[3] + slot[
                own
            ]
            if (clash := _put(grids[each.quantity], cells, each.value[own])).any():
                row = own[clash][0]
                raise _two_values(table, each.quantity, stations.names[station[row]], row)
            is_used[own] = True
            if observed is not None and table.observed is not None:
                where = day[own], station[own], slot[own]
                observed[where] = np.fmin(observed[where], table.observed[own])
        table.account.drop_rows(table.lines[rows & ~has_value], "without a value")
        unused = rows & has_value & ~is_used
        table.account.drop_rows(table.lines[unused], "of those stations, or totals beside lanes")

    has_lane = np.zeros((shape[1], shape[2] + 1), bool)  # the last is for what is of no use
    station, lane = np.nonzero(stations.has[0])
    has_lane[station, lanes[station, lane]] = True
    _note_partial_totals(grids["flow"].reshape(shape), has_lane[:, :-1], found[-1])
    return TimeGrid(
        {kind: grid.reshape(shape) for kind, grid in grids.items()},
        observed,
        has_lane[:, :-1],
        [day_name(day) for day in days],
        stations.names,
        stations.by_lane,
        first,
        numbering,
    )
