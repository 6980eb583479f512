"""What each column of a table of detector data holds."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.tables.headings import LANE, STATION
from fastlane.tables.table import DataTable

QUANTITIES = {
    "occupancy": r"occ(?:upancy)?|belegung",
    "speed": r"speeds?|velocity|geschwindigkeit|v",
    "flow": r"flows?|counts?|vol(?:ume)?s?|anzahl|q|vph",
}
_FILLER = (
    r"avg|average|mean|total|rate|kmh|kph|km[_/]h|mph|mps|m[_/]s|veh[_/]h|pct|percent|%"
    r"|(?:(?:veh)?[_/ ]?(?:per[ _])?)?\d+[ _-]?min(?:ute)?s?|\([^()]*\)|\[[^\[\]]*\]"
)
_LANE = r"(?:lane|spur)[ _]?(?P<lane>\d+)"
_WORDS = "|".join([_LANE, *(f"(?P<{name}>{word})" for name, word in QUANTITIES.items()), _FILLER])
_APART = r"[ _.:/-]*"
_LAST_WORD = re.compile(rf"{_APART}(?:(?<![a-z\d])|(?=[(\[%]))(?:{_WORDS})$", re.I)
_FIRST_WORD = re.compile(rf"^(?:{_WORDS})(?![a-z]){_APART}", re.I)
_ANY_WORD = re.compile(rf"(?<![a-z\d])(?:{_WORDS})(?![a-z])", re.I)
_REMARK = re.compile(
    r"[(\[](?![^)\]]*(/|%|veh|[mkv]ph|kmh|mps|min|count|pct|percent))[^)\]]*.$", re.I
)
_STATISTIC = re.compile(
    r"(?<![a-z])(dens(ity)?|limit|st?d(ev)?|dev(iation)?|var(iance)?|max(imum)?|min(imum)?|free"
    r"|points|observed)(?![a-z])",
    re.I,
)
_PLAIN_WORDS = re.compile(r"(avg|average|mean|total|[ _.:/-])*", re.I)
_POSITION = re.compile(r"x|pos(ition)?|location|chainage|distance", re.I)


class ValueColumn(NamedTuple):
    """A column of measurements. Its station and lane are None unless its heading gives them."""

    number: int
    quantity: str
    station: str | None
    lane: int | None
    unit: str  # its heading, without the name of a station


class Labels(NamedTuple):
    """The numbers of the columns that say where a row was measured."""

    station: int | None
    lane: int | None
    position: int | None


class _Heading(NamedTuple):
    quantity: str | None
    name: str  # what is left of it
    lane: int | None


def _peeled(heading: _Heading, word: re.Pattern[str]) -> _Heading:
    """Without the words at one end that say what it holds."""
    quantity, name, lane = heading
    while (found := word.search(name)) and found[0]:
        own = next((each for each in QUANTITIES if found[each]), None)
        is_remark = found[0].endswith((")", "]")) and quantity and not found["lane"]
        if (own and quantity not in (None, own)) or (found["lane"] and lane is not None):
            break
        if is_remark and word is _LAST_WORD:  # as in "A1 (north) flow"
            break
        quantity, lane = own or quantity, int(found["lane"]) if found["lane"] else lane
        name = name[: found.start()] + name[found.end() :]
    return _Heading(quantity, name, lane)


def _taken_apart(heading: str) -> _Heading:
    """A station's name is what remains, so no word within it is ever touched."""
    found = _peeled(_Heading(None, heading, None), _LAST_WORD)
    if not found.quantity:
        found = _peeled(found, _FIRST_WORD)
        if found.name and _REMARK.search(heading):  # as in "flow A1 (north)"
            found = _peeled(_Heading(None, heading, None), _FIRST_WORD)
    elif lane := re.match(rf"{_LANE}{_APART}", found.name, re.I):
        found = _Heading(found.quantity, found.name[lane.end() :], int(lane["lane"]))
    if not found.quantity:  # as in "A speed max"
        words = (word for word in _ANY_WORD.finditer(heading) if any(map(word.group, QUANTITIES)))
        if word := next(words, None):
            before = _peeled(_Heading(None, heading[: word.end()], found.lane), _LAST_WORD)
            after = _peeled(before._replace(name=heading[word.end() :]), _LAST_WORD)
            found = after._replace(name=(before.name + after.name).strip(" _.:/-"))
    return found


def _is_statistic(name: str, stations: set[str]) -> bool:
    """As in "speed limit" or "A speed max", but not in "Min St speed"."""
    rest = _ANY_WORD.sub("", _STATISTIC.sub("", name)).strip(" _.:/-")
    return bool(_STATISTIC.search(name)) and (not rest or rest in stations)


def _with_whole_names(parts: dict[int, _Heading], headings: list[str]) -> dict[int, _Heading]:
    """Beside "count A", the station of "count Total Rd" is "Total Rd"."""
    frames: dict[str | None, list[str]] = {}
    named = {c: each for c, each in parts.items() if each.name and each.name in headings[c]}
    for column, (quantity, name, _) in named.items():
        frame = headings[column].split(name, 1)
        frames[quantity] = min(frames.get(quantity, frame), frame, key=lambda f: len("".join(f)))
    whole: dict[str, set[str]] = {}
    for column, (quantity, name, lane) in named.items():
        before, after = frames[quantity]
        inner = headings[column].removeprefix(before).removesuffix(after)
        fits = lane is None and before + inner + after == headings[column]
        is_plain = fits and _PLAIN_WORDS.fullmatch(inner.replace(name, "", 1))
        whole.setdefault(name, set()).add(inner if is_plain else name)
    return parts | {
        column: each._replace(name=min(whole[each.name], key=len)) for column, each in named.items()
    }


def _guessed(table: DataTable, free: list[int], is_long: bool) -> list[ValueColumn]:
    parts = {column: _taken_apart(table.headings[column]) for column in free}
    parts = parts if is_long else _with_whole_names(parts, table.headings)
    stations, found = {each.name for each in parts.values() if each.quantity}, []
    for column, (quantity, name, lane) in parts.items():
        is_other = _STATISTIC.search(name) if is_long else _is_statistic(name, stations)
        if quantity and not is_other:
            unit = (
                table.headings[column] if is_long else table.headings[column].replace(name, "", 1)
            )
            station = None if is_long else name or None
            found.append(ValueColumn(column, quantity, station, lane, unit.strip(" _.:/-")))
    return found


def label_columns(table: DataTable, stated: Mapping[str, str]) -> Labels:
    """Positions can stand in for stations."""
    everything = [column for column in range(len(table.headings)) if column not in table.ignored]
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
    return Labels(position if station is None else station, lane, position)


def value_columns(
    table: DataTable, stated: Mapping[str, str], free: list[int], is_long: bool, hint: str
) -> list[ValueColumn]:
    """`stated` are the headings that the user has given, by what they hold, and `free` the columns
    that may hold values. `hint` says what they are if their headings are only stations."""
    named = {name: table.find(stated[name]) for name in QUANTITIES if name in stated}
    values = [ValueColumn(c, name, None, None, table.headings[c]) for name, c in named.items()]
    free = [column for column in free if column not in named.values()]
    guessed = [each for each in _guessed(table, free, is_long) if each.quantity not in named]
    quantity = None if is_long or values else _taken_apart(hint).quantity
    headed = [column for column in free if table.headings[column]]
    # A few stations may look like a quantity and a name, as "V-12" does.
    if quantity and 2 * len(guessed) < len(headed) and all(each.station for each in guessed):
        guessed = [ValueColumn(c, quantity, table.headings[c], None, hint) for c in headed]
    if not (values := values + guessed):
        raise InputError(
            'has no column of flows or speeds; name them with columns = { flow = "...", speed = '
            '"..." }. If each column is a station, give flow_unit or speed_unit, or put "flow" or '
            '"speed" into the name of the file'
        )
    seen: dict[tuple[object, ...], int] = {}
    by_lane = {each.station for each in values if each.lane is not None}
    for each in values:
        other = seen.setdefault(each[1:4], each.number)
        if other != each.number and (each.lane is not None or each.station not in by_lane):
            raise InputError(
                f"both {table.title(other)} and {table.title(each.number)} could be the "
                f'{each.quantity}; choose with columns = {{ {each.quantity} = "..." }}'
            )
    return [each for each in values if seen[each[1:4]] == each.number]
