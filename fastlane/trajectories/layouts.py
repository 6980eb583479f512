"""Which column of a table is which."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fastlane.support import units
from fastlane.support.errors import InputError, require_known, suggestion
from fastlane.tables.text_table import Shape

#: Each role, with the headings that it is known by, in lower case and without punctuation.
HEADINGS = {
    "vehicle": ("vehicleid", "vehicle", "vehid", "id"),
    "time": ("time", "times"),
    "time_ms": ("globaltime",),
    "frame": ("frameid", "frame"),
    "position": ("localy", "position", "positionm"),
    "y": (),  # with it, `position` is x
    "speed": ("vvel", "meanspeed", "speed", "speedms", "vehiclevelocity", "velocity"),
    "lane": ("laneid", "lane", "laneidentification"),
    "length": ("vlength", "vlen", "vehiclelength", "length", "lengthm"),
    "leader": ("preceding", "preceeding", "precedingvehicle", "precedingid", "leaderid", "leader"),
    "site": ("location", "site"),
    "run": ("run", "runid", "runindex", "recordingid", "simrun", "replication"),
    "link": ("link", "linkid", "edge", "edgeid"),
    "direction": ("direction",),
    "leader_speed": (),  # with `gap`, where each row holds its own leader
    "gap": (),
}
CLOCKS = ("time", "time_ms", "frame")
NGSIM_RAMP = 7  # the on-ramp's lane number, on I-80 and on US-101
_UNIT_OF = {"time": "s", "position": "m", "y": "m", "speed": "m/s", "length": "m"}


@dataclass(frozen=True)
class TableLayout:
    """A recognised table."""

    name: str
    columns: dict[str, int]
    units: str  # of position, as far as the layout says
    ramp_lanes: tuple[int, ...] = (NGSIM_RAMP,)
    frame_rate: float | None = 10.0  # None if the layout does not say
    reference: str | None = "front"  # the point of a vehicle that its position is of; likewise
    titles: dict[str, str] = field(default_factory=dict)  # the columns' headings, by role
    sizes: dict[str, float] = field(default_factory=dict)  # of the units that they name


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


@dataclass(frozen=True)
class _Published:
    """A layout that is known by its headings."""

    name: str
    marks: str  # the headings that give it away
    roles: str  # as role=heading, the first that is present for each role
    reference: str = "front"
    frame_rate: float | None = None


_SUMO = "vehicle=vehicleid time=timesteptime speed=vehiclespeed lane=vehiclelane"
_PUBLISHED = (
    _Published(
        "highD",
        "frame id x width height xvelocity laneid",
        "position=x length=width speed=xvelocity",
        "left edge",
        25,
    ),
    _Published(
        "exiD",
        "trackid frame xcenter ycenter lonvelocity",
        "vehicle=trackid position=xcenter y=ycenter speed=lonvelocity leader=leadid",
        "centre",
        25,
    ),
    _Published(
        "TGSIM",
        "xlockf ylockf lanekf",
        "position=xlockf y=ylockf speed=speedkf lane=lanekf length=lengthsmoothed",
        "centre",
    ),
    _Published("SUMO", "timesteptime vehicleid vehiclepos", f"{_SUMO} position=vehiclepos"),
    _Published("SUMO", "timesteptime vehicleid vehiclex", f"{_SUMO} position=vehiclex y=vehicley"),
    _Published(
        "Vissim",
        "simsec no pos",
        "vehicle=no time=simsec position=pos link=lanelinkno lane=laneindex",
    ),
    _Published(
        "Ultra-AV",
        "trajectoryid timeindex posfav speedlv spatialgap",
        "run=trajectoryid vehicle=idfav time=timeindex position=posfav speed=speedfav "
        "leader=idlv leader_speed=speedlv gap=spatialgap",
    ),
)
#: Layouts with a whole platoon in each row: their marks, and the headings of follower {own}.
_PLATOONS = {
    "OpenACC": (
        "time speed1 speed2 ivs1",
        "speed=speed{own} leader_speed=speed{ahead} gap=ivs{ahead}",
    )
}


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold().removeprefix("$vehicle:"))


def _published(
    plain: list[str], mapping: Mapping[str, str]
) -> tuple[_Published | None, dict[str, str]]:
    """The layout that these headings belong to, and its roles with the user's in their place."""
    wanted = {role: _plain(heading) for role, heading in mapping.items()}
    fitting = [known for known in _PUBLISHED if set(known.marks.split()) <= set(plain)]
    if not fitting:
        partner = {"x": "y", "y": "x"}.get(wanted.get("position", ""))
        return None, ({"y": partner} if partner in plain else {}) | wanted
    pairs = [dict(pair.split("=") for pair in known.roles.split()) for known in fitting]
    suits = [wanted.get("position") in (roles["position"], roles.get("y", "")) for roles in pairs]
    known, roles = list(zip(fitting, pairs, strict=True))[suits.index(True) if any(suits) else 0]
    if "position" in wanted and not any(suits):
        roles.pop("y", None)
        known = replace(known, reference="")
    elif wanted.get("position", "") == roles.get("y"):
        roles["y"] = roles["position"]
    taken = [heading for role, heading in wanted.items() if roles.get(role) != heading]
    roles = {r: h for r, h in roles.items() if h in plain and (r == "y" or h not in taken)}
    if wanted.keys() & CLOCKS:
        roles = {role: heading for role, heading in roles.items() if role not in CLOCKS}
    return known, roles | wanted


def _header_of(shape: Shape, mapping: Mapping[str, str]) -> list[str]:
    known = {h for names in HEADINGS.values() for h in names} | set(map(_plain, mapping.values()))
    known |= {mark for layout in _PUBLISHED for mark in layout.marks.split()}
    header = max(reversed(shape.above), key=lambda row: len(known.intersection(map(_plain, row))))
    if not shape.used[-1] < len(header) <= shape.width + (not header[-1]):
        raise InputError(f"has {len(header)} headings but {shape.width} columns: {header}")
    return header


def _choose_columns(header: list[str], roles: Mapping[str, str]) -> dict[str, int]:
    plain, chosen = [_plain(heading) for heading in header], {}
    for role, names in HEADINGS.items():
        if role in roles:
            names = (roles[role],)
        elif role in CLOCKS and roles.keys() & CLOCKS:
            continue
        else:
            names = tuple(name for name in names if name not in roles.values())
        bare = [_plain(units.split_heading(h, _UNIT_OF.get(role, ""))[0]) for h in header]
        for among in (
            plain,
            [b if p not in roles.values() else "" for b, p in zip(bare, plain, strict=True)],
        ):
            if name := next((name for name in names if name in among), None):
                if among.count(name) > 1:
                    raise InputError(f"has two columns called '{header[among.index(name)]}'")
                chosen[role] = among.index(name)
                break
    return chosen


def _platoon(header: list[str]) -> TableLayout | None:
    """Its roles end in the number of each follower, as in "gap 2"."""
    plain = [_plain(heading) for heading in header]
    for name, (marks, roles) in _PLATOONS.items():
        if set(marks.split()) <= set(plain):
            columns = {"time": plain.index("time")}
            for own in range(2, len(plain)):
                pairs = [pair.split("=") for pair in roles.format(own=own, ahead=own - 1).split()]
                if all(heading in plain for _, heading in pairs):
                    columns |= {f"{role} {own}": plain.index(heading) for role, heading in pairs}
            titles = {role: header[index] for role, index in columns.items()}
            return TableLayout(name, columns, "m", (), None, "front", titles, {"position": 1.0})
    return None


def _from_headings(shape: Shape, mapping: Mapping[str, str]) -> TableLayout:
    header = _header_of(shape, mapping)
    plain = [_plain(heading) for heading in header]
    for heading in mapping.values():
        if _plain(heading) not in plain:
            raise InputError(f"has no column '{heading}'; {suggestion(heading, header)}")
    if not mapping and (platoon := _platoon(header)):
        return platoon
    known, roles = _published(plain, mapping)
    chosen = _choose_columns(header, roles)
    missing = [role for role in ("vehicle", "position") if role not in chosen]
    missing += [] if chosen.keys() & CLOCKS else ["time"]
    missing += [] if chosen.keys() & {"lane", "leader", "gap"} else ["lane"]
    missing += sorted({"gap", "leader_speed"} - chosen.keys()) * len(
        {"gap", "leader_speed"} & chosen.keys()
    )
    if missing:
        raise InputError(
            f"has no column for {', '.join(missing)}. Name each with --column ROLE=HEADING "
            f"(columns= in Python); the headings are: {', '.join(header)}"
        )
    titles = {role: header[index] for role, index in chosen.items()}
    named = {r: units.split_heading(titles[r], u)[1] for r, u in _UNIT_OF.items() if r in titles}
    sizes = {role: size for role, size in named.items() if size}
    if known:
        if known.reference and known.name != "Vissim":  # which alone can be set to feet
            sizes.setdefault("position", 1.0)
        layout = TableLayout(known.name, chosen, "m", (), known.frame_rate, known.reference or None)
    elif "meanspeed" in plain:
        layout = TableLayout("reconstructed NGSIM", chosen, "m")
    elif "localy" in plain:
        layout = TableLayout("NGSIM with headings", chosen, "ft")
    else:
        layout = TableLayout("table with headings", chosen, "m", (), None, None)
    return replace(layout, titles=titles, sizes=sizes)


def recognise(shape: Shape, mapping: Mapping[str, str]) -> TableLayout:
    """The layout, from the headings if there are any and else from the number of columns."""
    require_known(mapping, HEADINGS, "columns: unknown role '{}'")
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
