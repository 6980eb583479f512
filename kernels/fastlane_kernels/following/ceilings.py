"""Rules of the road that cap a driver's acceleration, and so mean the same for every model."""

import math

from fastlane_kernels.compiler.dispatch import RESPONSE_TIME
from fastlane_kernels.compiler.driver import RESPONSE
from fastlane_kernels.compiler.jit import formula, kernel, subroutine
from fastlane_kernels.compiler.vectors import Numbers, larger, like, run, smaller
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.road.blocks import FIRM_DECELERATION
from fastlane_kernels.road.speed_limits import LIMIT_DECELERATION, approach_speed, limit_for
from fastlane_kernels.road.walls import ramp_at
from fastlane_kernels.state.asking import acceleration_if, ask_about_pairs
from fastlane_kernels.state.lanes import first_behind, scan_to
from fastlane_kernels.state.listing import vectors_of
from fastlane_kernels.state.vehicles import (
    class_at,
    gap_between,
    max_speed_at,
    response_at,
    speed_at,
    vehicle_at,
)
from fastlane_kernels.state.world import BATCH, World

_HOLD_BACK = 2.0  # m before the end of an exit
_AWAITING_TURN = 3  # vehicles in each lane of an exit; those behind just follow


@formula
def _towards(wanted: Numbers, speed: Numbers, hardest: Numbers, dt: float) -> Numbers:
    """The acceleration that brings a vehicle to a speed, braking no harder than `hardest`."""
    return larger((wanted - speed) * (1.0 / max(RESPONSE_TIME, dt)), 0.0 - hardest)


@kernel
def ceiling_under(
    world: World, lane: Record, limit: Numbers, position: Numbers, speed: Numbers, response: Numbers
) -> Numbers:
    """The cap that a speed limit, and slow traffic beyond the end of a lane, put on a driver."""
    dt = world.rules.dt
    if lane.exit_speed < math.inf:
        distance = like(speed, lane.end - position)
        limit = smaller(limit, approach_speed(distance, speed, lane.exit_speed, dt))
    return _towards(limit, speed, LIMIT_DECELERATION / response, dt)


@kernel
def _slow_to(world: World, slot: int, speed: float, hardest: float) -> float:
    return _towards(
        speed, speed_at(world, slot), hardest / response_at(world, slot), world.rules.dt
    )


@kernel
def _cap(world: World, slot: int, allowed: float) -> None:
    world.scratch.ceiling[slot] = min(world.scratch.ceiling[slot], allowed)
    if world.traffic.acceleration[slot] > allowed:
        world.traffic.acceleration[slot] = allowed


@kernel
def _obey_speed_limits(world: World, lane: Record) -> None:
    traffic = world.traffic
    if len(world.limits) == 0 and lane.exit_speed == math.inf:
        for start in vectors_of(lane):
            world.scratch.ceiling[run(start)] = math.inf
        return
    for start in vectors_of(lane):
        own = run(start)
        speed, response = traffic.speed[own], traffic.drivers[RESPONSE][own]
        limit, position = traffic.speed_limit[own], traffic.position[own]
        allowed = ceiling_under(world, lane, limit, position, speed, response)
        world.scratch.ceiling[own] = allowed
        traffic.acceleration[own] = smaller(allowed, traffic.acceleration[own])


@kernel
def _must_not_pass(world: World, slot: int, on_the_left: int) -> bool:
    is_fast = speed_at(world, on_the_left) > class_at(world, slot).no_passing_above
    return bool(is_fast and is_real(gap_between(world, slot, on_the_left)))


@kernel
def _not_passing(world: World, slot: int, on_the_left: int, following: float) -> float:
    """A driver treats a fast vehicle on its left as a leader, but never slows below its speed."""
    return max(following, _slow_to(world, slot, speed_at(world, on_the_left), LIMIT_DECELERATION))


@subroutine
def _keep_from_passing(world: World, index: int, other: int) -> None:
    lane, position, batch = world.lanes[index], world.traffic.position, world.batch
    behind, count = world.lanes[other].head, 0
    for slot in range(lane.head, lane.tail):
        behind = scan_to(position, behind, position[slot])
        batch.followers[count], batch.leaders[count] = slot, behind - 1
        is_on_the_road = ramp_at(world, index, position[slot]) == NOBODY
        count += is_on_the_road and _must_not_pass(world, slot, behind - 1)
        if count == BATCH or slot == lane.tail - 1:
            ask_about_pairs(world, count, world.features.zones)
            for place in range(count):
                follower, following = batch.followers[place], batch.questions.acceleration[place]
                allowed = _not_passing(world, follower, batch.leaders[place], like(0.0, following))
                _cap(world, follower, allowed)
            count = 0


@subroutine
def _await_turn(world: World, lane: Record, ramp: Record) -> None:
    """The first vehicles on an exit get to its end no sooner than its capacity lets them out."""
    position = world.traffic.position
    slot, lanes = first_behind(position, lane, ramp.end), 1 + (ramp.second != NOBODY)
    for place in range(min(_AWAITING_TURN, lane.tail - slot)):
        lacking = 1.0 + place * lanes - ramp.credit
        if lacking > 0.0 and vehicle_at(world, slot).destination != NOBODY:
            if world.lanes[vehicle_at(world, slot).destination].ramp != ramp.ramp:
                return
            distance, speed = ramp.end - position[slot], speed_at(world, slot)
            stopping = approach_speed(distance - _HOLD_BACK, speed, 0.0, world.rules.dt)
            on_time = distance * ramp.capacity / lacking
            _cap(world, slot, _slow_to(world, slot, max(on_time, stopping), FIRM_DECELERATION))
        slot += 1


@subroutine
def apply_ceilings(world: World) -> None:
    """Cap all accelerations, and note the caps in `scratch.ceiling`."""
    main_lanes = world.rules.main_lanes
    for index in range(len(world.lanes)):
        _obey_speed_limits(world, world.lanes[index])
    for index in range(main_lanes if world.features.keeps_right else 0):
        for other in range(index):
            _keep_from_passing(world, index, other)
    for index in range(main_lanes, len(world.lanes)):
        ramp = world.lanes[world.lanes[index].ramp]
        if ramp.capacity < math.inf:
            _await_turn(world, world.lanes[world.lanes[index].host], ramp)


@subroutine
def ceiling_in(world: World, slot: int, index: int) -> float:
    """The cap that a vehicle would have in another main lane."""
    position, speed = world.traffic.position[slot], speed_at(world, slot)
    limit = limit_for(world, slot, index, max_speed_at(world, slot))[0]
    lane, response = world.lanes[index], response_at(world, slot)
    allowed = ceiling_under(world, lane, limit, position, speed, response)
    for other in range(index if world.features.keeps_right else 0):
        leader = first_behind(world.traffic.position, world.lanes[other], position) - 1
        if _must_not_pass(world, slot, leader):
            gap = gap_between(world, slot, leader) * world.scratch.gap_scale[slot]
            following = acceleration_if(world, slot, gap, leader)
            allowed = min(allowed, _not_passing(world, slot, leader, following))
    return allowed
