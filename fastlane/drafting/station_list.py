"""Where stations stand, how many lanes they have, and whether they are on the road or a ramp."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastlane.support import limits, units
from fastlane.support.errors import InputError, errors_at, require_known
from fastlane.support.keys import spelt_as
from fastlane.tables import formats
from fastlane.tables.any_source import Wanted, read_table
from fastlane.tables.headings import STATION
from fastlane.tables.table import DataTable
from fastlane.tables.time_series import likely_decimal_mark

MAIN, ON, OFF, OTHER = "main", "on", "off", "other"
_KINDS = {
    MAIN: r"|ml|main(line)?|freeway|motorway|mainline.*",
    ON: r"or|on|on.?ramp|entry",
    OFF: r"fr|off|off.?ramp|exit",
}
#: For each role, patterns for its heading, the best first.
_HEADINGS = {
    "station": (STATION, r"id|name"),
    "position": (r"x|pos(ition)?|location|chainage|distance",),
    "miles": (r"abs[ _]?pm|(abs[ _]?)?post[ _]?mile|mile[ _]?(post|marker)",),
    "lanes": (r"link[ _]?lanes", r"(n|num(ber)?([ _]of)?)?[ _]?lanes", r"(n|num)[ _]?loops"),
    "kind": (r"type|kind",),
    "health": (r"health",),
    "freeway": (r"fwy|freeway|route|road",),
    "direction": (r"dir(ection)?",),
}
_SHORTEST_ROAD = 200.0  # m; bare positions that span less are in another unit


class Site(NamedTuple):
    """A row of the list."""

    name: str
    position: float  # m; it grows in the direction of travel, once that is known
    lanes: int | None
    kind: str
    health: float  # from 0 to 1; NaN if it is not rated
    road: str  # as "405 N"


def _column(table: DataTable, role: str) -> int | None:
    names = [units.split_heading(title, "m")[0] for title in table.titles]
    for pattern in _HEADINGS[role]:
        for column, name in enumerate(names):
            if re.fullmatch(pattern, name, re.I):
                return column
    return None


def _texts(table: DataTable, role: str) -> Any:
    if (column := _column(table, role)) is None:
        return np.full(len(table.lines), "")
    codes, cells = table.distinct(column)
    return np.array([*cells, ""])[codes]


def _numbers(table: DataTable, role: str) -> Any:
    if (column := _column(table, role)) is None:
        return np.full(len(table.lines), np.nan)
    values, broken = table.parsed(column, likely_decimal_mark(table, [column]))
    if broken.any():
        row = int(broken.argmax())
        raise InputError(
            f"line {table.lines[row]}: {table.title(column)} must be a number, "
            f"not '{table.cell(column, row)}'"
        )
    if role not in ("position", "miles"):
        return values
    size = units.split_heading(table.titles[column], "m")[1]
    is_bare = role == "position" and not size and np.isfinite(values).sum() > 1
    if is_bare and np.nanmax(values) - np.nanmin(values) < _SHORTEST_ROAD:
        raise InputError(
            f"{table.title(column)} does not look like metres; give its unit in the heading, as in "
            "position (km) or position (mi)"
        )
    return values * (size or (units.MILE if role == "miles" else 1.0))


def _sites(source: Any, *, is_list: bool) -> list[Site]:
    """Those that have a position. A table of data may give them too, in each of its rows."""
    source = source if formats.is_frame(source) else Path(source)
    with errors_at(source if isinstance(source, Path) else "stations"):
        table = read_table(source, Wanted())
        role = "position" if _column(table, "position") is not None else "miles"
        if _column(table, role) is None:
            if not is_list:
                return []
            raise InputError("needs a column of positions, such as position (m) or abs_pm")
        names = _texts(table, "station" if _column(table, "station") is not None else role)
        rows = np.sort(np.unique(names, return_index=True)[1])
        positions, lanes, health = (_numbers(table, each) for each in (role, "lanes", "health"))
        kinds, freeways, ways = (_texts(table, each) for each in ("kind", "freeway", "direction"))
        if (odd := (lanes % 1 > 0) | (lanes < 0) | (lanes > limits.LANES)).any():
            raise InputError(
                f"line {table.lines[odd.argmax()]}: {lanes[odd][0]:g} is no number of lanes"
            )
        places = dict(zip(names[rows], positions[rows], strict=True))
        for name, position in zip(names, positions, strict=True) if is_list else ():
            if name and abs(position - places[name]) > 1:
                raise InputError(f"station {name} is listed at two positions")
    return [
        Site(
            str(names[row]),
            float(positions[row]),
            int(lanes[row]) if lanes[row] > 0 else None,
            next(
                (k for k, words in _KINDS.items() if re.fullmatch(words, kinds[row], re.I)), OTHER
            ),
            float(health[row]),
            f"{freeways[row]} {ways[row]}".strip(),
        )
        for row in rows
        if names[row] and np.isfinite(positions[row])
    ]


def _of_one_road(sites: list[Site], measured: set[str], road: str | None) -> list[Site]:
    roads = sorted({s.road for s in sites if s.road and s.kind == MAIN and s.name in measured})
    if road is not None:
        spelt = {re.sub(r"\W", "", each).upper(): each for each in roads}
        roads = [spelt.get(re.sub(r"\W", "", road).upper(), road)]
        require_known(roads, spelt.values(), "road: the data has no station on '{}'")
    if len(roads) > 1:
        raise InputError(
            f"road: the data has stations on {', '.join(roads)}; choose one with --road"
        )
    return [site for site in sites if site.road in ("", *roads)]


def read_sites(
    stations: Any,
    data: Sequence[Any],
    measured: set[str],
    road: str | None,
    between: Sequence[str] | None,
    notes: list[str],
) -> list[Site]:
    """Those of one road, upstream first. `measured` are the names that the data has."""
    sites = [] if stations is None else _sites(stations, is_list=True)
    sites = [site._replace(name=spelt_as(site.name, measured)) for site in sites]
    for source in data:
        if unlisted := measured - {site.name for site in sites}:
            more = [site for site in _sites(source, is_list=False) if site.name in unlisted]
            if more and sites:
                names = ", ".join(site.name for site in more)
                notes.append(f"The list lacks {names}, so their positions are those in the data.")
            sites += more
    if unplaced := sorted(measured - {site.name for site in sites}):
        if len(unplaced) == len(measured):
            raise InputError(
                f"stations: no station of the data, such as {unplaced[0]}, has a position; give a "
                "list of them with --stations"
            )
        notes.append(f"Left out, as nothing gives their position: {', '.join(unplaced[:20])}.")
    sites = _of_one_road(sites, measured, road)
    if other := [site.name for site in sites if site.kind == OTHER and site.name in measured]:
        notes.append(f"Left out, as their type is not main, on or off: {', '.join(other[:20])}.")
    places = {site.name: site.position for site in sites if site.name in measured}
    if between:
        ends = [spelt_as(name, places) for name in between]
        require_known(ends, places, "between: '{}' is no station of this road with data")
        first, last = (places[name] for name in ends)
        sites = [site for site in sites if min(first, last) <= site.position <= max(first, last)]
        is_falling = first > last
    else:
        is_falling = any(re.search(r"(?<![a-z])[sw]b?$", site.road, re.I) for site in sites)
        way = "fall, as postmiles do southbound and westbound" if is_falling else "grow"
        notes.append(f"Traffic is taken to drive the way in which the positions {way}.")
    sites = [site._replace(position=-site.position) for site in sites] if is_falling else sites
    return sorted(sites, key=lambda site: site.position)
