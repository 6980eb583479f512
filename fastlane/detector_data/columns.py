"""What each column of a table of detector data holds."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.tables.cells import CellTable
from fastlane.tables.time_series import LANE, STATION

_QUANTITIES = {
    "occupancy": r"occ(?:upancy)?|belegung",
    "speed": r"speeds?|velocity|geschwindigkeit|v",
    "flow": r"flows?|counts?|vol(?:ume)?s?|anzahl|q|vph",
}
_WORD = r"(?<![a-z\d])(?:{})(?![a-z])"
_NOT_MEASURED = re.compile(r"dens|limit|std|dev|var|max|min(?![a-z]*\))|free|points|observed", re.I)
_PER_MINUTES = re.compile(r"\d+[ _-]?min(ute)?s?", re.I)
_FILLER = r"avg|average|mean|total|rate|kmh|kph|km_h|mph|mps|m_s|veh_h|pct|percent"
_LANE_IN_HEADING = re.compile(r"(?:lane|spur)[ _]?(\d+)", re.I)
_POSITION = re.compile(r"x|pos(ition)?|location|chainage|distance", re.I)


class ValueColumn(NamedTuple):
    """A column of measurements. Its station and lane are None unless its heading gives them."""

    number: int
    quantity: str
    station: str | None
    lane: int | None


class DetectorColumns(NamedTuple):
    """The numbers of a table's columns."""

    station: int | None
    lane: int | None
    position: int | None
    values: list[ValueColumn]


def _quantity_in(text: str) -> str | None:
    if _NOT_MEASURED.search(_PER_MINUTES.sub("", text)):
        return None
    found = (
        name for name, word in _QUANTITIES.items() if re.search(_WORD.format(word), text, re.I)
    )
    return next(found, None)


def _station_in(heading: str, quantity: str) -> str | None:
    rest = re.sub(r"[(\[].*[)\]]", "", _PER_MINUTES.sub("", _LANE_IN_HEADING.sub("", heading)))
    rest = re.sub(_WORD.format(f"{_QUANTITIES[quantity]}|{_FILLER}"), "", rest, flags=re.I)
    return rest.strip(" _.:-/") or None


def _values(
    table: CellTable, free: list[int], named: Mapping[str, int], is_long: bool
) -> list[ValueColumn]:
    values = [ValueColumn(named[name], name, None, None) for name in _QUANTITIES if name in named]
    for column in free:
        heading = table.headings[column]
        if (quantity := _quantity_in(heading)) and quantity not in named:
            lane = _LANE_IN_HEADING.search(heading)
            station = None if is_long else _station_in(heading, quantity)
            values.append(ValueColumn(column, quantity, station, int(lane[1]) if lane else None))
    by_lane = {each.station for each in values if each.lane is not None}
    values = [each for each in values if each.lane is not None or each.station not in by_lane]
    seen: dict[tuple[object, ...], int] = {}
    for each in values:
        if (other := seen.setdefault(each[1:], each.number)) != each.number:
            raise InputError(
                f"both {table.title(other)} and {table.title(each.number)} could be the "
                f'{each.quantity}; choose with columns = {{ {each.quantity} = "..." }}'
            )
    return values


def label_columns(table: CellTable, stated: Mapping[str, str]) -> tuple[int | None, ...]:
    """Those of the station, the lane and the position. Positions can stand in for stations."""
    everything = range(len(table.headings))
    station, lane = (
        table.find(stated[role])
        if role in stated
        else min(table.matching(pattern, everything), default=None)
        for role, pattern in (("detector", STATION), ("lane", LANE))
    )
    places = (
        c for c in everything if _POSITION.fullmatch(units.split_heading(table.headings[c], "m")[0])
    )
    position = next((column for column in places if column != station), None)
    return position if station is None else station, lane, position


def detector_columns(
    table: CellTable, stated: Mapping[str, str], of_time: list[int], file_name: str
) -> DetectorColumns:
    """`stated` are the headings that the user has given, by what they hold."""
    station, lane, position = label_columns(table, stated)
    named = {name: table.find(stated[name]) for name in _QUANTITIES if name in stated}
    spent = {station, lane, position, *of_time, *named.values()}
    free = [column for column in range(len(table.headings)) if column not in spent]
    values = _values(table, free, named, station is not None)
    if not values and station is None and (quantity := _quantity_in(file_name)):
        values = [
            ValueColumn(c, quantity, table.headings[c], None) for c in free if table.headings[c]
        ]
    if not values:
        raise InputError(
            'has no column of flows or speeds; name them with columns = { flow = "...", speed = '
            '"..." }. If each column is a station, put "flow" or "speed" into the name of the file'
        )
    return DetectorColumns(station, lane, position, values)
