"""The road as the kernels' tables: lanes, walls, speed limits, zones and detector gates."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastlane.scenario.geometry import places
from fastlane.scenario.schema.features import Ramp, SpeedLimit, Zone
from fastlane.scenario.schema.schedules import first_values, share_at, values_of
from fastlane.scenario.schema.settings import BannedChange, Settings
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.road.clearance import CLEARANCE
from fastlane_kernels.road.zones import SPARE_CELLS
from fastlane_kernels.state import records
from fastlane_kernels.state.world import GAP_SCALE_CELL


def table(dtype: np.dtype[Any], rows: Sequence[dict[str, Any]]) -> Array:
    """An array of records from dicts; fields left out are zero."""
    names = dtype.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], dtype)


def lane_table(settings: Settings) -> Array:
    """The main lanes, the ramps and then their second lanes, without storage yet."""
    layout = settings.layout
    plain = {"beyond": FAR, "exit_speed": math.inf, "capacity": math.inf, "second": NOBODY}
    everywhere = {"exists_from": -math.inf, "exists_to": math.inf}
    main = plain | everywhere | {"end": settings.road.length, "beside": NOBODY}
    rows: list[dict[str, Any]] = [main | {"host": k, "ramp": k} for k in range(layout.lanes)]
    for gone in layout.absences:
        if gone.start == -math.inf:
            rows[gone.lane]["exists_from"] = gone.end
        elif gone.end == math.inf:
            rows[gone.lane]["exists_to"] = gone.start
    entries, exits = places.origins(settings), places.destinations(settings)
    own = (given.lane_change for given in settings.vehicles.values() if given.lane_change)
    warnings = [each.exit_warning for each in own if "exit_warning" in each.model_fields_set]
    notice = max([settings.lane_change.exit_warning, *warnings])
    for lane, ramp in enumerate(settings.ramps, layout.lanes):
        beside = layout.beside(ramp)
        rows.append(
            plain
            | {
                "start": ramp.start,
                "end": ramp.end,
                "host": layout.lane_of.get(ramp.path, lane),
                "ramp": lane,
                "open_from": ramp.open_from,
                "open_to": ramp.open_to,
                "beside": beside,
                "can_fill": bool(list(values_of(ramp.capacity))),
                "exit_share": share_at(ramp.exit_share, 0),
                "decided_from": ramp.open_from - notice * (beside + 1),
                "origin": entries.index(ramp.name) if ramp.is_entry else 0,
                "destination": exits.index(ramp.name) if ramp.is_exit else 0,
            }
        )
    for lane, ramp in enumerate(settings.ramps, layout.lanes):
        if ramp.lanes == 2:
            first = rows[lane]
            second = first | {"host": len(rows), "beside": first["host"], "exit_share": 0.0}
            if ramp.is_exit:
                first["second"] = len(rows)
            elif first["host"] == lane:  # both lanes have to merge, the outer one first
                second["open_from"], second["open_to"] = ramp.taper
                second["end"] = second["open_to"]
            rows.append(second)
    return table(records.LANE, rows)


def _own_part(ramp: Ramp) -> tuple[float, float]:
    """Of a ramp that is a main lane too, the stretch on which it is only a ramp."""
    if ramp.is_exit:
        return ramp.open_to, ramp.end
    return ramp.start - CLEARANCE, ramp.open_from


def wall_table(settings: Settings, lanes: Array, bans: Sequence[Sequence[BannedChange]]) -> Array:
    """The ramps that are main lanes too, the stretches without lane changes, and the `bans` of
    each route group."""
    rows = []
    for lane, ramp in enumerate(settings.ramps, settings.layout.lanes):
        if ramp.is_main_lane:
            start, end = _own_part(ramp)
            rows.append({"lane": lanes["host"][lane], "start": start, "end": end, "ramp": lane})
    for start, end in settings.solid_lines:
        solid = {"start": start if start > 0 else -math.inf, "end": end, "ramp": NOBODY}
        rows += [solid | {"lane": lane} for lane in range(settings.layout.lanes)]
    rows = [row | {"target": NOBODY, "group": NOBODY} for row in rows]
    for group, own in enumerate(bans):
        rows += [
            ban._asdict() | {"start": ban.start or -math.inf, "ramp": NOBODY, "group": group}
            for ban in own
        ]
    return table(records.WALL, rows)


def limit_table(settings: Settings, lanes: Array) -> Array:
    """The speed limits. One with a schedule has none until its control acts."""
    ramps = {ramp.name: (k, ramp) for k, ramp in enumerate(settings.ramps, settings.layout.lanes)}
    rows: list[dict[str, Any]] = []
    for number, (_, zone) in enumerate(settings.parts(SpeedLimit)):
        limit = math.inf if isinstance(zone.limit, list) else first_values(zone.limit)[0]
        row = {"start": zone.start, "end": zone.end, "limit": limit, "number": number}
        row["seen_from"] = -math.inf
        rows += [row | {"lane": lane} for lane in zone.lanes or ([] if zone.ramps else [NOBODY])]
        for first, ramp in (ramps[name] for name in zone.ramps or ()):
            for lane in np.flatnonzero(lanes["ramp"] == first):
                own = row | {"lane": lanes["host"][lane], "on_ramp": True}
                if lanes["host"][lane] != lane:
                    low, high = _own_part(ramp)
                    own |= {"start": max(zone.start, low), "end": min(zone.end, high)}
                    own["seen_from"] = low if ramp.is_entry else -math.inf
                rows += [own] if own["start"] < own["end"] else []
    numbers = {name: number for number, name in enumerate(settings.vehicles)}
    named = [
        [numbers[name] for name in zone.classes or ()] for _, zone in settings.parts(SpeedLimit)
    ]
    rows = [row | {"vehicle_class": k} for row in rows for k in named[row["number"]] or [NOBODY]]
    return table(records.LIMIT, rows)


def gap_scales(settings: Settings) -> Array:
    """One over the headway factor along the road. Where zones overlap, their excesses add up."""
    zones = [zone for _, zone in settings.parts(Zone) if zone.headway_factor != 1]
    length = settings.road.length
    cells = math.ceil(length / GAP_SCALE_CELL) if zones else 0
    middles, factor = (np.arange(cells) + 0.5) * GAP_SCALE_CELL, np.ones(cells)
    for zone in zones:
        # An edge that lies on an end of the road has no other side to blend with.
        start = -math.inf if zone.start == 0 and not settings.road.ring else zone.start
        end = math.inf if zone.end == length and not settings.road.ring else zone.end
        for lap in (-length, 0, length) if settings.road.ring else (0,):
            entered, left = (
                np.clip((middles + lap - x) / zone.edge + 0.5, 0, 1) for x in (start, end)
            )
            factor += (zone.headway_factor - 1) * (entered - left)
    return np.r_[1 / np.maximum(factor, 0.2), np.ones(SPARE_CELLS if zones else 0)]


def gate_table(settings: Settings, walls: Array, longest_vehicle: float) -> Array:
    """The detectors along the road. Their columns are ordered by detector, then by lane."""
    road, length = settings.road, settings.detectors.length
    reach = max(length, longest_vehicle)
    lanes, ramps = settings.layout.lanes, walls[walls["ramp"] != NOBODY]
    rows: list[dict[str, Any]] = [dict.fromkeys(("start", "end", "reach"), math.inf)]
    for number, position in enumerate(settings.detector_positions.values()):
        starts = [position]
        as_ramps = [w["lane"] for w in ramps if w["start"] <= position < w["end"]]
        measured = sum(1 << lane for lane in range(lanes) if lane not in as_ramps)
        if road.ring:  # vehicles are measured before they are wrapped round
            starts.append(position + road.length)
            starts += [position - road.length] if position + reach > road.length else []
        for start in starts:
            section = {"start": start, "end": start + length, "reach": start + reach}
            rows.append({"lanes": measured, "column": number * lanes, **section})
    return table(records.GATE, sorted(rows, key=lambda row: row["start"]))
