"""Step 5, first part: integration and the collision guard."""

import math

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.kinematics import applied_acceleration, next_speed
from fastlane_kernels.traffic.blocks import held_slot
from fastlane_kernels.traffic.lanes import (
    driver_at,
    gap_between,
    place_ghosts,
    vehicle_at,
)
from fastlane_kernels.traffic.state import World

GUARD_MARGIN = 0.01  # m
HARD_BRAKING = 6.0  # m/s^2
_BRAKING_PAUSE = 2.0  # s without hard braking, after which more of it is a new event


@kernel
def guard_speed(gap: float, leader_speed: float, dt: float) -> float:
    """The highest speed that leaves the margin after the next Euler step."""
    return leader_speed + max(gap - GUARD_MARGIN, 0.0) / dt


@kernel
def _integrate(world: World, lane: Record) -> None:
    """Forward Euler, as one vector loop."""
    traffic, dt = world.traffic, world.rules.dt
    for slot in range(lane.head, lane.tail):
        position, speed = traffic.position[slot], traffic.speed[slot]
        acceleration = applied_acceleration(driver_at(world, slot), traffic.acceleration[slot])
        world.scratch.previous[slot] = position
        traffic.position[slot] = position + speed * dt
        new_speed = traffic.speed[slot] = next_speed(speed, acceleration, dt)
        world.scratch.slowing[slot] = speed - new_speed


@kernel
def _integrate_ballistically(world: World, lane: Record) -> None:
    traffic, dt = world.traffic, world.rules.dt
    for slot in range(lane.head, lane.tail):
        position, speed = traffic.position[slot], traffic.speed[slot]
        acceleration = applied_acceleration(driver_at(world, slot), traffic.acceleration[slot])
        moving = min(dt, -speed / acceleration) if acceleration < 0.0 else dt
        world.scratch.previous[slot] = position
        traffic.speed[slot] = next_speed(speed, acceleration, dt)
        world.scratch.slowing[slot] = speed - traffic.speed[slot]
        traffic.position[slot] = position + 0.5 * (speed + traffic.speed[slot]) * moving


@kernel
def _restrain(world: World, slot: int, gap: float, leader_speed: float) -> bool:
    """Apply the guard to one vehicle; True if it acted."""
    traffic = world.traffic
    acted = False
    if gap < 0.0 and world.rules.ballistic:  # here positions are not known a step ahead
        held = max(traffic.position[slot] + gap - GUARD_MARGIN, world.scratch.previous[slot])
        acted = held < traffic.position[slot]
        traffic.position[slot] = held
    limit = guard_speed(gap, leader_speed, world.rules.dt)
    if traffic.speed[slot] > limit:
        traffic.speed[slot] = limit
        acted = True
    if acted:
        world.tally[0].interventions += 1
        world.scratch.slowing[slot] = math.inf
    return acted


@kernel
def _needs_attention(world: World, lane: Record) -> bool:
    """One vector pass: is anyone near the guard's limit, closer than ever before, braking hard,
    or NaN?"""
    speed, dt, least = world.traffic.speed, world.rules.dt, max(world.tally[0].min_gap, 0.0)
    clear = 0
    for slot in range(lane.head, lane.tail):
        needed = (speed[slot] - speed[slot - 1]) * dt + 2.0 * GUARD_MARGIN
        has_room = gap_between(world, slot, slot - 1) >= (least if least > needed else needed)
        clear += has_room & (world.scratch.slowing[slot] <= HARD_BRAKING * dt)
    return bool(clear < lane.tail - lane.head)


@kernel
def _guard_lane(world: World, lane: Record) -> bool:
    """Cap the speeds front to back and keep the statistics. False if a speed is not finite."""
    traffic, tally, ring_length = world.traffic, world.tally[0], world.rules.ring_length
    again = True
    while again:
        again = False
        for slot in range(lane.head, lane.tail):
            if not math.isfinite(traffic.speed[slot]):
                return False
            acted = _restrain(
                world, slot, gap_between(world, slot, slot - 1), traffic.speed[slot - 1]
            )
            again = acted and ring_length > 0.0  # on a ring the last vehicle leads the first
        place_ghosts(traffic, lane, ring_length)
    for slot in range(lane.head, lane.tail):
        gap = gap_between(world, slot, slot - 1)
        tally.min_gap = min(tally.min_gap, gap)
        tally.collisions += gap < 0.0
    return True


@kernel
def _count_hard_braking(world: World, lane: Record) -> None:
    tally, dt = world.tally[0], world.rules.dt
    for slot in range(lane.head, lane.tail):
        if world.scratch.slowing[slot] > HARD_BRAKING * dt:
            vehicle = vehicle_at(world, slot)
            tally.hard_braking += tally.step > vehicle.braking_until
            vehicle.braking_until = tally.step + 1 + int(_BRAKING_PAUSE / dt)


@kernel
def move_vehicles(world: World) -> bool:
    """Advance all vehicles by one step. False if a model gave something that is not a number."""
    traffic = world.traffic
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        if lane.head == lane.tail:
            continue
        world.tally[0].vehicle_updates += lane.tail - lane.head
        if world.rules.ballistic:
            _integrate_ballistically(world, lane)
        else:
            _integrate(world, lane)
        if world.rules.ring_length > 0.0:
            place_ghosts(traffic, lane, world.rules.ring_length)
        for number in range(lane.first_block, lane.end_block):
            block = world.blocks[number]
            slot = held_slot(world, lane, block, world.scratch.previous)
            if slot < lane.tail:
                _restrain(world, slot, block.position - traffic.position[slot], 0.0)
        if _needs_attention(world, lane):
            if not _guard_lane(world, lane):
                return False
            _count_hard_braking(world, lane)
    return True
