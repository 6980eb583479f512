"""Which column of a table is which."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from fastlane.data.text_table import Shape
from fastlane.support.errors import InputError, suggestion

#: Each role, with the headings that it is known by, in lower case and without punctuation.
HEADINGS = {
    "vehicle": ("vehicleid", "vehicle", "vehid", "id"),
    "time": ("time", "times"),
    "time_ms": ("globaltime",),
    "frame": ("frameid", "frame"),  # at 10 Hz
    "position": ("localy", "position", "positionm"),
    "speed": ("vvel", "meanspeed", "speed", "speedms", "vehiclevelocity", "velocity"),
    "lane": ("laneid", "lane", "laneidentification"),
    "length": ("vlength", "vlen", "vehiclelength", "length", "lengthm"),
    "leader": ("preceding", "preceeding", "precedingvehicle", "leaderid", "leader"),
    "site": ("location", "site"),
    "direction": ("direction",),
}
CLOCKS = ("time", "time_ms", "frame")
NGSIM_RAMP = 7  # the on-ramp's lane number, on I-80 and on US-101


@dataclass(frozen=True)
class TableLayout:
    """A recognised table."""

    name: str
    columns: dict[str, int]
    units: str  # of position, as far as the layout says
    ramp_lanes: tuple[int, ...] = (NGSIM_RAMP,)


def _positions(names: str) -> dict[str, int]:
    return {name: index for index, name in enumerate(names.split()) if name != "-"}


_NGSIM = "vehicle frame - time_ms - position - - length - - speed - lane"
_PAIR = (
    "leader leader_lane leader_position leader_speed - leader_length - vehicle lane position speed"
)
_RECONSTRUCTED = "vehicle frame lane position speed - length"
_BY_WIDTH = {
    8: TableLayout("reconstructed NGSIM", _positions(_RECONSTRUCTED), "m"),
    10: TableLayout("reconstructed NGSIM", _positions(f"{_RECONSTRUCTED} - - leader"), "m"),
    13: TableLayout("leader-follower pair", _positions(_PAIR), "m"),
    18: TableLayout("original NGSIM", _positions(f"{_NGSIM} leader"), "ft"),
    24: TableLayout("original NGSIM", _positions(f"{_NGSIM} - - - - direction - leader"), "ft"),
}


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _from_headings(shape: Shape, mapping: Mapping[str, str]) -> TableLayout:
    known = {h for names in HEADINGS.values() for h in names} | set(map(_plain, mapping.values()))
    header = max(reversed(shape.above), key=lambda row: len(known.intersection(map(_plain, row))))
    plain = [_plain(heading) for heading in header]
    if not shape.used[-1] < len(header) <= shape.width + (not header[-1]):
        raise InputError(f"has {len(header)} headings but {shape.width} columns: {header}")
    chosen = {}
    for role, names in HEADINGS.items():
        if role in mapping:
            if _plain(mapping[role]) not in plain:
                raise InputError(
                    f"has no column '{mapping[role]}'; {suggestion(mapping[role], header)}"
                )
            names = (_plain(mapping[role]),)
        elif role in CLOCKS and mapping.keys() & CLOCKS:
            continue
        else:
            names = tuple(name for name in names if name not in map(_plain, mapping.values()))
        if name := next((name for name in names if name in plain), None):
            if plain.count(name) > 1:
                raise InputError(f"has two columns called '{header[plain.index(name)]}'")
            chosen[role] = plain.index(name)
    missing = [role for role in ("vehicle", "position") if role not in chosen]
    missing += [] if chosen.keys() & CLOCKS else ["time"]
    missing += [] if chosen.keys() & {"lane", "leader"} else ["lane"]
    if missing:
        raise InputError(
            f"has no column for {', '.join(missing)}. Name each with --column ROLE=HEADING "
            f"(columns= in Python); the headings are: {', '.join(header)}"
        )
    if "meanspeed" in plain:
        return TableLayout("reconstructed NGSIM", chosen, "m")
    if "localy" in plain:
        return TableLayout("NGSIM with headings", chosen, "ft")
    return TableLayout("table with headings", chosen, "m", ())


def recognise(shape: Shape, mapping: Mapping[str, str]) -> TableLayout:
    """The layout, from the headings if there are any and else from the number of columns."""
    for role in mapping.keys() - HEADINGS.keys():
        raise InputError(f"columns: unknown role '{role}'; {suggestion(role, HEADINGS)}")
    if any(
        2 * sum(map(bool, row)) > len(shape.used)
        for row in shape.above
        if shape.separator != " " or len(row) == shape.width
    ):
        return _from_headings(shape, mapping)
    layout = _BY_WIDTH.get(len(shape.used))
    if layout is None or mapping:
        raise InputError(
            f"has {len(shape.used)} columns and no headings. Only these are known without: 18 or "
            "24 (NGSIM), 8 or 10 (reconstructed NGSIM) and 13 (pairs). Add a row of headings"
        )
    columns = {role: shape.used[index] for role, index in layout.columns.items()}
    return TableLayout(layout.name, columns, layout.units)
