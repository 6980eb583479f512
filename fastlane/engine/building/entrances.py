"""Where vehicles enter, and the kernels' tables of their demand."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from fastlane.engine.building.road_tables import table
from fastlane.scenario.geometry.flows import lane_demands
from fastlane.scenario.schema.fields import Points
from fastlane.scenario.schema.road import Meter
from fastlane.scenario.schema.schedules import steps_of
from fastlane.scenario.schema.settings import Settings
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.state import records
from fastlane_kernels.state.world import World

#: Vehicles per lane that may wait without a backlog, so that random bunches are not turned away.
_SHORT_WAIT = 25


class Entrance(NamedTuple):
    """Where vehicles enter. The name identifies its random streams."""

    name: str
    lane: int
    demand: float | Points
    meter: Meter | None
    backlog: bool
    ramp: str | None = None
    part: float = 1.0  # of the demand, and of the meter's rate


def _pressed(demand: float | Points, lane: int, settings: Settings) -> float | Points:
    """A lane's demand, raised while its entry speed shows that it was counted inside a queue."""
    road = settings.road
    if road.entry_queue_factor == 1:
        return demand
    factors = {0.0: 1.0}
    for time, speeds in steps_of(road.entry_speed):
        queued = speeds[min(lane, len(speeds) - 1)] < settings.detectors.queue_speed
        factors[time] = road.entry_queue_factor if queued else 1.0
    points = demand if isinstance(demand, list) else [[0.0, demand]]
    before, after = {t: q for t, q in reversed(points)}, {t: q for t, q in points}  # noqa: C416
    pressed, factor, (times, flows) = [], 1.0, np.transpose(points)
    for time in sorted({*factors, *after}):
        between = float(np.interp(time, times, flows))
        pressed.append([time, factor * before.get(time, between)])
        factor = factors.get(time, factor)
        pressed.append([time, factor * after.get(time, between)])
    return pressed


def entrances(settings: Settings, lanes: Array) -> list[Entrance]:
    """The main lanes' entrances, then the ramps'."""
    demands = [] if settings.road.ring or settings.platoon else lane_demands(settings)
    found = [
        Entrance(
            f"lane.{lane}", lane, _pressed(demand, lane, settings), None, settings.road.backlog
        )
        for lane, demand in enumerate(demands)
    ]
    for first, ramp in enumerate(settings.ramps, settings.layout.lanes):
        if not ramp.is_entry:
            continue
        own = np.flatnonzero(lanes["ramp"] == first).tolist()
        for lane in own:
            stream = ramp.name if lane == first else f"{ramp.name}.second"
            found.append(
                Entrance(
                    stream, lane, ramp.inflow, ramp.meter, ramp.backlog, ramp.name, 1 / len(own)
                )
            )
    return found


def set_meter(world: World, found: Sequence[Entrance], ramp: str, rate: float) -> None:
    """Meter a ramp at so many veh/h in all its lanes together."""
    for index, entrance in enumerate(found):
        if entrance.ramp == ramp:
            world.sources["meter_rate"][index] = rate * entrance.part / 3600


def _profile_rows(demand: float | Points, part: float) -> list[dict[str, Any]]:
    points = demand if isinstance(demand, list) else [[0.0, demand]]
    points = [[time, flow * part] for time, flow in points]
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
        points += _profile_rows(entrance.demand, entrance.part)
        rate = meter.rate if meter and meter.control != "none" else math.inf
        stagger = 0.5 * (entrance.ramp not in (None, entrance.name))  # a second lane takes turns
        sources.append(
            {
                "lane": entrance.lane,
                "point": first,
                "admitted_point": first,
                "last_point": len(points) - 1,
                "poisson": settings.arrivals == "poisson",
                "meter_rate": rate * entrance.part / 3600,
                "entry_speed": math.inf,
                "most_waiting": 2**62 if entrance.backlog else _SHORT_WAIT,
                "to_next_arrival": stagger,
                "admitted_demand": stagger,
            }
        )
    return table(records.SOURCE, sources), table(records.PROFILE_POINT, points)
