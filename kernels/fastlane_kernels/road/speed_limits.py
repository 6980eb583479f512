"""Which speed limit holds where."""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import World


@kernel
def holds_in(limit: Record, lane: int) -> bool:
    """Whether a speed limit is for a lane."""
    return bool(limit.lane == NOBODY or limit.lane == lane)


@subroutine
def limit_at(world: World, lane: int, position: float) -> tuple[float, float]:
    """The speed limit at a place, and the position up to which it stays the same."""
    limit, until = math.inf, math.inf
    for index in range(len(world.limits)):
        zone = world.limits[index]
        if not holds_in(zone, lane) or position > zone.end:
            continue
        # A zone at the lane's start covers those who have just entered.
        if position > zone.start or zone.start <= world.lanes[lane].start:
            limit, until = min(limit, zone.limit), min(until, zone.end)
        else:
            until = min(until, zone.start)
    return limit, until


@kernel
def look_up_limit(world: World, slot: int) -> None:
    """Note the limit that a vehicle is under, and where to look again."""
    vehicle = vehicle_at(world, slot)
    limit, vehicle.limit_until = limit_at(world, vehicle.lane, world.traffic.position[slot])
    world.traffic.speed_limit[slot] = limit * vehicle.limit_factor
