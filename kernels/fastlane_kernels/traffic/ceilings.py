"""Rules of the road that cap a driver's acceleration, and so mean the same for every model."""

import math

from fastlane_kernels.compiler.dispatch import RESPONSE_TIME
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.traffic.blocks import FIRM_DECELERATION
from fastlane_kernels.traffic.lanes import (
    driver_at,
    first_behind,
    gap_between,
    manners_at,
    scan_to,
    vehicle_at,
)
from fastlane_kernels.traffic.perception import acceleration_here
from fastlane_kernels.traffic.state import World
from fastlane_kernels.traffic.walls import ramp_at

LIMIT_DECELERATION = 2.0  # m/s^2; the hardest braking for a speed limit
_APPROACH_DECELERATION = 1.5  # m/s^2, towards a slow or a shut end of the road
_HOLD_BACK = 2.0  # m before the end of an exit
_AWAITING_TURN = 3  # vehicles in each lane of an exit; those behind just follow


@kernel
def _towards(world: World, slot: int, speed: float, hardest: float) -> float:
    """The acceleration that brings a vehicle to a speed."""
    rate = 1.0 / max(RESPONSE_TIME, world.rules.dt)
    braking = -hardest / driver_at(world, slot).response
    return max((speed - world.traffic.speed[slot]) * rate, braking)


@kernel
def _cap(world: World, slot: int, allowed: float) -> None:
    world.scratch.ceiling[slot] = min(world.scratch.ceiling[slot], allowed)
    if world.traffic.acceleration[slot] > allowed:
        world.traffic.acceleration[slot] = allowed


@kernel
def _under_limit(world: World, slot: int, limit: float) -> float:
    if world.features.limit_factors:
        limit *= vehicle_at(world, slot).limit_factor
    return _towards(world, slot, limit, LIMIT_DECELERATION)


@kernel
def holds_in(limit: Record, lane: int) -> bool:
    """Whether a speed limit is for a lane."""
    return bool(limit.lane == NOBODY or limit.lane == lane)


@kernel
def _obey_speed_limits(world: World, index: int) -> None:
    lane, position = world.lanes[index], world.traffic.position
    for number in range(len(world.limits)):
        zone = world.limits[number]
        if not holds_in(zone, index):
            continue
        limit, rear = zone.limit, lane.tail  # a zone at the lane's start covers those just entered
        if zone.start > lane.start:
            rear = first_behind(position, lane, zone.start)
        for slot in range(first_behind(position, lane, zone.end), rear):
            _cap(world, slot, _under_limit(world, slot, limit))


@kernel
def _not_passing(world: World, slot: int, on_the_left: int) -> float:
    """A driver treats a fast vehicle on its left as a leader, but never slows below its speed."""
    speed = world.traffic.speed[on_the_left]
    if not (
        is_real(gap_between(world, slot, on_the_left))
        and speed > manners_at(world, slot).no_passing_above
    ):
        return math.inf
    following = acceleration_here(world, slot, on_the_left)
    return max(following, _towards(world, slot, speed, LIMIT_DECELERATION))


@kernel
def _keep_from_passing(world: World, index: int) -> None:
    lane, position = world.lanes[index], world.traffic.position
    for other in range(index):
        behind = world.lanes[other].head
        for slot in range(lane.head, lane.tail):
            behind = scan_to(position, behind, position[slot])
            if ramp_at(world, index, position[slot]) == NOBODY:
                _cap(world, slot, _not_passing(world, slot, behind - 1))


@kernel
def _approach_speed(world: World, slot: int, point: float, final_speed: float) -> float:
    """The speed from which gentle braking reaches `final_speed` at a point."""
    lag = world.traffic.speed[slot] * max(RESPONSE_TIME, world.rules.dt)
    room = max(point - world.traffic.position[slot] - lag, 0.0)
    return math.sqrt(final_speed * final_speed + 2.0 * _APPROACH_DECELERATION * room)


@kernel
def _before_slow_traffic(world: World, slot: int, lane: Record) -> float:
    speed = _approach_speed(world, slot, lane.end, lane.exit_speed)
    return _towards(world, slot, speed, LIMIT_DECELERATION)


@kernel
def _await_turn(world: World, index: int, ramp: Record) -> None:
    """The first vehicles on an exit get to its end no sooner than its capacity lets them out."""
    lane, position = world.lanes[index], world.traffic.position
    slot, lanes = first_behind(position, lane, ramp.end), 1 + (ramp.second != NOBODY)
    for place in range(min(_AWAITING_TURN, lane.tail - slot)):
        lacking = 1.0 + place * lanes - ramp.credit
        if lacking > 0.0 and vehicle_at(world, slot).destination != NOBODY:
            if world.lanes[vehicle_at(world, slot).destination].ramp != ramp.ramp:
                return
            on_time = (ramp.end - position[slot]) * ramp.capacity / lacking
            speed = max(on_time, _approach_speed(world, slot, ramp.end - _HOLD_BACK, 0.0))
            _cap(world, slot, _towards(world, slot, speed, FIRM_DECELERATION))
        slot += 1


@kernel
def _heed_the_ends(world: World, index: int) -> None:
    lane = world.lanes[index]
    if lane.exit_speed < math.inf:
        for slot in range(lane.head, lane.tail):
            allowed = _before_slow_traffic(world, slot, lane)
            if allowed > 100.0:  # nobody from here back is near enough to be held
                break
            _cap(world, slot, allowed)
    for number in range(world.rules.main_lanes, len(world.lanes)):
        ramp = world.lanes[world.lanes[number].ramp]
        if world.lanes[number].host == index and ramp.capacity < math.inf:
            _await_turn(world, index, ramp)


@kernel
def apply_ceilings(world: World, index: int) -> None:
    """Cap the accelerations in a lane, and note the caps in `scratch.ceiling`."""
    rules, lane, ceiling = world.rules, world.lanes[index], world.scratch.ceiling
    if len(world.limits) == 0 and not (world.features.keeps_right or world.features.held_at_ends):
        return
    for slot in range(lane.head, lane.tail):
        ceiling[slot] = math.inf
    _obey_speed_limits(world, index)
    if world.features.keeps_right and index < rules.main_lanes:
        _keep_from_passing(world, index)
    if world.features.held_at_ends:
        _heed_the_ends(world, index)
    ceiling[lane.tail] = ceiling[lane.head]  # the rear ghost of a ring


@kernel
def ceiling_in(world: World, slot: int, index: int) -> float:
    """The cap that a vehicle would have in another main lane."""
    position, lane = world.traffic.position, world.lanes[index]
    allowed = _before_slow_traffic(world, slot, lane)
    for number in range(len(world.limits)):
        zone = world.limits[number]
        if holds_in(zone, index) and zone.start <= max(position[slot], 0.0) <= zone.end:
            allowed = min(allowed, _under_limit(world, slot, zone.limit))
    for other in range(index if world.features.keeps_right else 0):
        leader = first_behind(position, world.lanes[other], position[slot]) - 1
        allowed = min(allowed, _not_passing(world, slot, leader))
    return allowed
