"""A run's sums so far, over the vehicles that have left and those still on the road."""

import numpy as np

from fastlane.engine.building.buffers import occupied_slots
from fastlane_kernels.compiler.driver import MAX_SPEED
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.road.speed_limits import times_lost_to_limits
from fastlane_kernels.state.records import TRIP
from fastlane_kernels.state.world import World


def _max_speeds(world: World, slots: Array) -> Array:
    return world.traffic.drivers[MAX_SPEED, slots].astype(float)


def _limit_times(world: World, slots: Array) -> Array:
    rows = world.traffic.vehicle[slots]
    lost = world.vehicles["limit_time"][rows]
    if len(world.limits):
        finish, max_speed = world.traffic.position[slots], _max_speeds(world, slots)
        times_lost_to_limits(world.limits, world.vehicles.take(rows), finish, max_speed, lost)
    return lost


def set_limit(world: World, zone: int, limit: float) -> None:
    """Change a speed limit. What has been driven so far is timed by the old one."""
    slots = occupied_slots(world)
    rows = world.traffic.vehicle[slots]
    world.vehicles["limit_time"][rows] = _limit_times(world, slots)
    world.vehicles["timed_to"][rows] = world.traffic.position[slots]
    world.limits["limit"][world.limits["number"] == zone] = limit
    world.tally["limits_changed"] = True


def unfinished_trips(world: World, slots: Array) -> Array:
    """A TRIP for each of these vehicles, as far as it has got, with the exit it is bound for."""
    dt = world.rules.dt
    vehicles, trips = world.vehicles.take(world.traffic.vehicle[slots]), np.zeros(len(slots), TRIP)
    trips["vehicle"], trips["vehicle_class"] = vehicles["id"], vehicles["vehicle_class"]
    trips["origin"] = world.lanes["origin"][vehicles["entry_lane"]]
    trips["destination"] = world.lanes["destination"][np.maximum(vehicles["destination"], 0)]
    trips["departure_time"] = vehicles["entry_step"] * dt
    trips["waiting_time"] = vehicles["waited_steps"] * dt
    trips["travel_time"] = (world.tally["step"][0] - vehicles["entry_step"]) * dt
    trips["distance"] = world.traffic.position[slots] - vehicles["origin"]
    # As in the kernels' `end_trip`, no delay is negative.
    free = np.minimum(trips["distance"] / _max_speeds(world, slots), trips["travel_time"])
    trips["free_flow_time"] = free
    trips["limit_time"] = np.minimum(_limit_times(world, slots), trips["travel_time"] - free)
    return trips


def least_time_left(world: World, slots: Array) -> Array:
    """For each of these vehicles, the rest of its trip at its maximum speed, in seconds."""
    bound_for = world.vehicles["destination"][world.traffic.vehicle[slots]]
    ahead = world.lanes["end"][np.maximum(bound_for, 0)] - world.traffic.position[slots]
    return np.maximum(ahead, 0) / _max_speeds(world, slots)


def detector_cells(world: World, first: int = 0, last: int | None = None) -> Array:
    """The detectors' totals up to now, from the `first` interval to the `last`, inclusive."""
    cells = world.cells[:-1][first : None if last is None else last + 1].copy()
    if 0 <= (now := world.tally["interval"][0] - first) < len(cells):
        for field in cells.dtype.names:
            cells[field][now] += world.cells[field][-1]
    return cells


def waiting_vehicles(world: World) -> Array:
    """For each source, the vehicles demanded but not yet admitted."""
    return np.maximum(world.sources["arrived"], 0) - world.sources["admitted"]
