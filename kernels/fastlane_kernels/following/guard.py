"""The collision guard, and the count of hard braking."""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.road.blocks import held_slot
from fastlane_kernels.state.lanes import has_real_ghost, place_ghosts, unwrap
from fastlane_kernels.state.vehicles import gap_between, speed_at, vehicle_at
from fastlane_kernels.state.world import World

GUARD_MARGIN = 0.01  # m
HARD_BRAKING = 6.0  # m/s^2
_BRAKING_PAUSE = 2.0  # s without hard braking, after which more of it is a new event


@kernel
def guard_speed(gap: float, leader_speed: float, dt: float) -> float:
    """The highest speed that leaves the margin after the next Euler step."""
    return leader_speed + max(gap - GUARD_MARGIN, 0.0) / dt


@subroutine
def note_hard_braking(world: World, slot: int) -> None:
    """Count a spell of hard braking, unless this step belongs to one."""
    tally, vehicle = world.tally[0], vehicle_at(world, slot)
    tally.hard_braking += tally.step > vehicle.braking_until
    vehicle.braking_until = tally.step + 1 + int(_BRAKING_PAUSE / world.rules.dt)


@kernel
def _restrain(world: World, slot: int, gap: float, leader_speed: float) -> bool:
    """Apply the guard to one vehicle; True if it acted."""
    traffic = world.traffic
    acted = False
    if gap < 0.0 and world.rules.ballistic:  # here positions are not known a step ahead
        held = max(traffic.position[slot] + gap - GUARD_MARGIN, world.scratch.previous[slot])
        acted = held < traffic.position[slot]
        traffic.position[slot] = held
    speed, limit = traffic.speed[slot], guard_speed(gap, leader_speed, world.rules.dt)
    if limit < speed < math.inf:  # an infinite one is a fault of the model, to be reported
        traffic.speed[slot] = limit
        acted |= traffic.speed[slot] < speed  # the limit may round to the speed
    if acted:
        world.tally[0].interventions += 1
        note_hard_braking(world, slot)
    return acted


@subroutine
def guard_from(world: World, lane: Record, slot: int) -> None:
    """Guard a vehicle, and those behind it for as long as that acts."""
    tally, ring_length, acted = world.tally[0], world.rules.ring_length, True
    while acted and (slot < lane.tail or ring_length > 0.0):
        slot = unwrap(lane, slot)
        gap, leader_speed = gap_between(world, slot, slot - 1), speed_at(world, slot - 1)
        acted = _restrain(world, slot, gap, leader_speed)
        if acted:
            place_ghosts(world.traffic, lane, ring_length)
            gap = gap_between(world, slot, slot - 1)
        tally.min_gap = min(tally.min_gap, gap)
        tally.collisions += gap < 0.0
        slot += 1


@kernel
def guard_ends(world: World, lane: Record) -> None:
    """Guard those who are first before a block, or behind a ghost that stands for a vehicle."""
    for number in range(lane.first_block, lane.end_block):
        block = world.blocks[number]
        if world.rules.ballistic:  # only then can a vehicle have passed its block
            slot = held_slot(world, lane, block, world.scratch.previous)
        else:
            slot = held_slot(world, lane, block, world.traffic.position)
        if slot < lane.tail and _restrain(
            world, slot, block.position - world.traffic.position[slot], 0.0
        ):
            guard_from(world, lane, slot + 1)
    if has_real_ghost(lane, world.rules.ring_length):
        guard_from(world, lane, lane.head)
