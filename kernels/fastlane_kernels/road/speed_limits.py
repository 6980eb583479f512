"""Which speed limit holds where, how drivers slow down for it, and the time that it costs."""

import math

from fastlane_kernels.compiler.dispatch import RESPONSE_TIME
from fastlane_kernels.compiler.jit import entry, formula, kernel, subroutine
from fastlane_kernels.compiler.vectors import Numbers, larger, square_root
from fastlane_kernels.compiler.views import Array, Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state.vehicles import max_speed_at, speed_at, vehicle_at
from fastlane_kernels.state.world import World

LIMIT_DECELERATION = 2.0  # m/s^2; the hardest braking for a speed limit
APPROACH_DECELERATION = 1.5  # m/s^2, towards a limit, or a slow or a shut end of the road
_SETTLING = 3.0  # s at the limit before its sign, in which the last of the excess speed fades
_WELL_BELOW = 8.0  # m/s; a driver who is so much slower than it need be before a sign ...
_LOOK_AGAIN = 5.0  # ... looks again after so many metres, and any other in every step


@kernel
def holds_in(limit: Record, lane: int) -> bool:
    """Whether a speed limit is for a lane."""
    return bool(limit.lane == NOBODY or limit.lane == lane)


@kernel
def holds_for(limit: Record, vehicle: Record) -> bool:
    """Whether it is for a vehicle's class."""
    return bool(limit.vehicle_class == NOBODY or limit.vehicle_class == vehicle.vehicle_class)


@formula
def approach_speed(distance: Numbers, speed: Numbers, final_speed: float, dt: float) -> Numbers:
    """The speed from which gentle braking reaches `final_speed` within a distance."""
    room = larger(distance - speed * max(RESPONSE_TIME, dt), 0.0)
    return square_root(final_speed * final_speed + 2.0 * APPROACH_DECELERATION * room)


@kernel
def _sign_ahead(world: World, zone: Record, vehicle: Record, lane: int, position: float) -> float:
    """Where a vehicle in `lane` must have slowed to a limit that it is not under; or infinity."""
    if holds_in(zone, lane):
        if position > zone.end:
            return zone.start + world.rules.ring_length if world.rules.ring_length else math.inf
        leaves_first = vehicle.destination == lane and zone.start >= world.lanes[lane].end
        return math.inf if leaves_first or position < zone.seen_from else zone.start
    if zone.lane == vehicle.destination:  # it may get onto its exit as late as the gore
        gore = world.lanes[zone.lane].open_to
        return max(zone.start, gore) if position <= gore < zone.end else math.inf
    return math.inf


@subroutine
def limit_for(world: World, slot: int, lane: int, max_speed: float) -> tuple[float, float]:
    """The speed that a driver would keep to in `lane`, under a limit or on its way to one, and the
    position up to which that stays the same. Limits above `max_speed` are nothing to it."""
    vehicle, position, dt = vehicle_at(world, slot), world.traffic.position[slot], world.rules.dt
    speed = speed_at(world, slot)
    kept_to = until = math.inf
    for index in range(len(world.limits)):
        zone = world.limits[index]
        limit = zone.limit * vehicle.limit_factor
        if limit > max_speed or not holds_for(zone, vehicle):
            continue
        # A zone at the lane's start covers those who have just entered.
        has_begun = position > zone.start or zone.start <= world.lanes[lane].start
        if holds_in(zone, lane) and has_begun and position <= zone.end:
            kept_to, until = min(kept_to, limit), min(until, zone.end)
            continue
        slowed_by = _sign_ahead(world, zone, vehicle, lane, position) - _SETTLING * limit
        braking = (max_speed * max_speed - limit * limit) / (2.0 * APPROACH_DECELERATION)
        next_look = slowed_by - braking - max_speed * max(RESPONSE_TIME, dt)
        if position >= next_look:
            wanted = approach_speed(slowed_by - position, speed, limit, dt)
            kept_to = min(kept_to, wanted)
            next_look = position + _LOOK_AGAIN * (speed < wanted - _WELL_BELOW)
        until = min(until, next_look)
    return kept_to, until


@kernel
def look_up_limit(world: World, slot: int) -> None:
    """Note the speed that a vehicle keeps to, and where to look again."""
    vehicle, kept_to, until = vehicle_at(world, slot), math.inf, math.inf
    if len(world.limits) > 0:
        kept_to, until = limit_for(world, slot, vehicle.lane, max_speed_at(world, slot))
    world.traffic.speed_limit[slot], vehicle.limit_until = kept_to, until


@subroutine
def time_lost_to_limits(limits: Array, vehicle: Record, finish: float, max_speed: float) -> float:
    """From where a vehicle was last timed, had it kept exactly to each limit as it takes it."""
    lost, begin = 0.0, vehicle.timed_to
    while begin < finish:
        speed, edge = max_speed, finish
        for index in range(len(limits)):
            zone = limits[index]
            if not (holds_in(zone, vehicle.lane) and holds_for(zone, vehicle)):
                continue
            if zone.start <= begin < zone.end:
                speed, edge = min(speed, zone.limit * vehicle.limit_factor), min(edge, zone.end)
            elif zone.start > begin:
                edge = min(edge, zone.start)
        lost += (edge - begin) * (1.0 / speed - 1.0 / max_speed)
        begin = edge
    return lost


@entry
def times_lost_to_limits(
    limits: Array, vehicles: Array, finish: Array, max_speed: Array, lost: Array
) -> None:
    """Add that time to `lost`, for many vehicles."""
    for index in range(len(lost)):
        lost[index] += time_lost_to_limits(limits, vehicles[index], finish[index], max_speed[index])


@kernel
def time_limits(world: World, slot: int) -> None:
    """Bring a vehicle's `limit_time` up to where it is."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    max_speed = max_speed_at(world, slot)
    vehicle.limit_time += time_lost_to_limits(world.limits, vehicle, position, max_speed)
    vehicle.timed_to = position
