"""The road as the kernels' tables: lanes, speed zones, detector gates and demand."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from fastlane.scenario import places
from fastlane.scenario.fields import Points
from fastlane.scenario.road import Meter, OffRamp, OnRamp
from fastlane.scenario.schema import Settings
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.traffic import state


def table(dtype: np.dtype[Any], rows: Sequence[dict[str, Any]]) -> Array:
    """An array of records from dicts; fields left out are zero."""
    names = dtype.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], dtype)


def lane_table(settings: Settings) -> Array:
    """The main lanes and then the ramps, without storage yet."""
    main = {"end": settings.road.length, "beside": NOBODY}
    rows: list[dict[str, Any]] = [main] * settings.road.lanes
    entries, exits = places.origins(settings), places.destinations(settings)
    for _, name, ramp in settings.ramps:
        start, open_from, open_to, end = ramp.extent
        rows.append(
            {
                "start": start,
                "end": end,
                "open_from": open_from,
                "open_to": open_to,
                "beside": settings.lanes_at(open_to)[-1],
                "exit_share": 0.0 if isinstance(ramp, OnRamp) else ramp.exit_share,
                "origin": entries.index(name) if name in entries else 0,
                "destination": exits.index(name) if name in exits else 0,
            }
        )
    return table(state.LANE, rows)


def zone_table(settings: Settings) -> Array:
    """The speed-limit zones. One with a schedule has no limit before its first point."""
    rows = [
        {
            "start": z.start,
            "end": z.end,
            "limit": math.inf if isinstance(z.limit, list) else z.limit,
        }
        for z in settings.speed_limits.values()
    ]
    return table(state.ZONE, rows)


def gate_table(settings: Settings, longest_vehicle: float) -> Array:
    """A gate per detector and main lane; columns are ordered by detector, then by lane."""
    road, length = settings.road, settings.detectors.length
    reach = max(length, longest_vehicle)
    rows = []
    for number, position in enumerate(settings.detector_positions.values()):
        starts = [position]
        if road.ring:  # vehicles are measured before they are wrapped round
            starts.append(position + road.length)
            starts += [position - road.length] if position + reach > road.length else []
        for start in starts:
            section = {"start": start, "end": start + length, "reach": start + reach}
            rows += [
                {"lane": lane, "column": number * road.lanes + lane, **section}
                for lane in range(road.lanes)
            ]
    return table(state.GATE, rows)


class Entrance(NamedTuple):
    """Where vehicles enter. The name identifies its random streams."""

    name: str
    lane: int
    demand: float | Points
    meter: Meter | None


def entrances(settings: Settings) -> list[Entrance]:
    """The main lanes' entrances, then the ramps'."""
    road = settings.road
    demands = road.lane_inflow or ([] if road.inflow is None else [road.inflow] * road.lanes)
    found = [Entrance(f"lane.{lane}", lane, demand, None) for lane, demand in enumerate(demands)]
    for lane, (_, name, ramp) in enumerate(settings.ramps, road.lanes):
        if not isinstance(ramp, OffRamp):
            found.append(Entrance(name, lane, ramp.inflow, ramp.meter))
    return found


def _profile_rows(demand: float | Points) -> list[dict[str, Any]]:
    points = demand if isinstance(demand, list) else [[0.0, demand]]
    held = [[0.0, points[0][1]], *points] if points[0][0] > 0 else points
    slopes = [
        (q1 - q0) / (t1 - t0) if t1 - t0 > 1e-9 else 0 for (t0, q0), (t1, q1) in pairwise(held)
    ]
    areas = ((t1 - t0) * (q0 + q1) / 2 for (t0, q0), (t1, q1) in pairwise(held))
    totals = accumulate(areas, initial=0.0)
    return [
        {"time": time, "flow": flow / 3600, "slope": slope / 3600, "total": total / 3600}
        for (time, flow), slope, total in zip(held, [*slopes, 0.0], totals, strict=True)
    ]


def demand_tables(settings: Settings, found: Sequence[Entrance]) -> tuple[Array, Array]:
    """The sources, without their random keys yet, and all their profiles end to end."""
    sources, points = [], list[dict[str, Any]]()
    for entrance in found:
        first, meter = len(points), entrance.meter
        points += _profile_rows(entrance.demand)
        sources.append(
            {
                "lane": entrance.lane,
                "point": first,
                "admitted_point": first,
                "last_point": len(points) - 1,
                "poisson": settings.arrivals == "poisson",
                "meter_rate": meter.rate / 3600 if meter and meter.control != "none" else math.inf,
            }
        )
    return table(state.SOURCE, sources), table(state.PROFILE_POINT, points)
