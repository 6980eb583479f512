"""The value of every output, read off a run as far as it has got."""

from typing import Any

import numpy as np

from fastlane.engine.buffers import occupied_slots
from fastlane.engine.frame import interval_lengths
from fastlane.engine.run import Run
from fastlane.engine.totals import detector_cells, unfinished_trips, waiting_vehicles
from fastlane.scenario.places import reach_of
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import FAR

_TRAFFIC_PACE = 0.9  # of the free speed, at which the first vehicles fill the road


def _detectors(run: Run) -> dict[str, Any]:
    settings = run.plan.settings
    now = settings.duration if run.step >= run.plan.steps else run.step * settings.dt
    lengths = interval_lengths(settings, now)
    cells = detector_cells(run.world).T.reshape(-1, settings.layout.lanes, settings.intervals)
    area = settings.detectors.length * lengths
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "position": list(settings.detector_positions.values()),
            "interval": lengths,
            "count": cells["count"],
            "flow": 3600 * cells["distance"] / area,
            "density": 1000 * cells["time"] / area,
            "speed": cells["distance"] / cells["time"],
            "occupancy": cells["covered"] / lengths,
        }


def _beyond_capacity(run: Run) -> int:
    """Those who would be waiting even if the road ahead had been clear, and without meters."""
    waiting = waiting_vehicles(run.world)
    if not waiting.any():
        return 0
    at_most = run.plan.fleet.lane_capacity * run.step * run.plan.settings.dt
    excess = np.minimum(run.world.sources["arrived"] - at_most, waiting)
    return int(np.maximum(excess, 0).sum())


def _filling_time(run: Run) -> float:
    """About when the slowest class first reaches the end of the road."""
    settings, fleet = run.plan.settings, run.plan.fleet
    if settings.road.ring or settings.road.start_filled:
        return 0.0
    present = zip(fleet.classes, fleet.typical, strict=True)
    speed = min(typical.driver.max_speed for each, typical in present if each.share > 0)
    seconds = settings.road.length / (_TRAFFIC_PACE * speed)
    for zone in settings.speed_limits.values():
        if isinstance(zone.limit, float) and (zone.lanes or not zone.ramps):
            seconds += (zone.end - zone.start) * max(1 / zone.limit - 1 / speed, 0)
    return seconds


def _totals(run: Run, on_road: Array) -> dict[str, Any]:
    settings, tally = run.plan.settings, run.world.tally[0]
    return run.totals(on_road) | {
        "on_road": len(on_road),
        "waiting": run.waiting,
        "beyond_capacity": _beyond_capacity(run),
        "collisions": tally["collisions"],
        "vehicle_updates": tally["vehicle_updates"],
        "min_gap": tally["min_gap"] if tally["min_gap"] < 0.001 * FAR else np.inf,
        "measured_from": settings.warm_up,
        "filled_from": max(settings.warm_up, _filling_time(run)),
        "queue_speed": settings.detectors.queue_speed,
    }


def _surveys(run: Run) -> dict[str, Any]:
    survey, settings, bottlenecks = run.world.survey, run.plan.settings, run.plan.survey.bottlenecks
    looks = survey.intervals["surveys"]
    # An interval can be too short to have a look of its own. The last in a window has seen it all.
    latest = np.maximum.accumulate(np.where(looks > 0, np.arange(len(looks)), 0))
    pooled = latest[np.searchsorted(survey.windows, survey.windows, "right") - 1]
    passed = np.maximum.accumulate(survey.queues["passed"])
    counts = passed.copy()
    counts[1:] -= passed[:-1]
    ramps, per_look = survey.ramps[latest].T, np.maximum(looks[latest], 1)
    return {
        "queue_length": survey.intervals["queue_length"][pooled],
        "bottleneck_count": counts.T,
        "bottleneck_queue": survey.queues["length"][pooled].T,
        "bottleneck_active": survey.queues["active"][pooled].T,
        "bottleneck_position": survey.bottlenecks["position"],
        "bottleneck_reach": [reach_of(settings, each) for each in bottlenecks],
        "bottleneck_from": [each.start_time for each in bottlenecks],
        "ramp_entered": survey.ramps["entered"].T,
        "ramp_exited": survey.ramps["exited"].T,
        "ramp_queue": ramps["slow"] / per_look,
        "ramp_waiting": ramps["waiting"] / per_look,
    }


def _routes(run: Run, on_road: Array) -> dict[str, Any]:
    routes = run.world.survey.routes
    unfinished = np.zeros(routes.shape, np.int32)
    if len(routes):
        world = run.world
        placed = world.vehicles["placed"][world.traffic.vehicle[occupied_slots(world)]]
        on_road = on_road.compress(~placed)
        began = on_road["departure_time"] / run.plan.settings.detectors.interval + 1e-9
        interval = np.minimum(began.astype(int), routes.shape[-1] - 1)
        where = (on_road["origin"], on_road["destination"], on_road["vehicle_class"], interval)
        np.add.at(unfinished, where, 1)
    return {f"route_{name}": routes[name] for name in routes.dtype.names} | {
        "route_unfinished": unfinished
    }


def read_outputs(run: Run) -> dict[str, Any]:
    """By the names in `outputs`."""
    on_road = unfinished_trips(run.world)
    return _detectors(run) | _totals(run, on_road) | _surveys(run) | _routes(run, on_road)
