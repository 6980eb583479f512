"""Blocks: ramp ends, lane drops and closures, which drivers treat as standing obstacles."""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Array, Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.equilibrium import TINY_GAP
from fastlane_kernels.state.lanes import first_behind
from fastlane_kernels.state.vehicles import speed_at, vehicle_at
from fastlane_kernels.state.world import World

#: m/s^2. Whoever needs this much to stop for a block brakes, whatever the model says; IDM does so
#: far earlier. Whoever needs more when a closure begins drives through it.
FIRM_DECELERATION = 4.0


@kernel
def stopping_deceleration(gap: float, speed: float, dt: float) -> float:
    """The constant deceleration, from the next step on, that stops a vehicle within `gap`."""
    return speed * speed / (2.0 * max(gap - speed * dt, TINY_GAP))


@kernel
def stoppable_speed(gap: float, dt: float) -> float:
    """The highest speed from which firm braking stops a vehicle within `gap`."""
    lag = FIRM_DECELERATION * dt
    return math.sqrt(lag * lag + 2.0 * FIRM_DECELERATION * max(gap, 0.0)) - lag


@kernel
def can_stop_within(gap: float, speed: float, dt: float) -> bool:
    """Whether a speed is at most `stoppable_speed`."""
    return speed * (speed + 2.0 * FIRM_DECELERATION * dt) <= 2.0 * FIRM_DECELERATION * max(gap, 0.0)


@kernel
def has_nothing_to_heed(vehicle: Record, lane: Record) -> bool:
    """The usual case, in which no route need be looked up: no exit to take, and no block."""
    return bool(vehicle.destination == NOBODY and lane.first_block == lane.end_block)


@subroutine
def next_turn(world: World, lane: int, vehicle: Record, position: float) -> int:
    """The next turn on the way from a place to a vehicle's exit, or NOBODY if there is no way."""
    if vehicle.destination == NOBODY or lane >= world.rules.main_lanes:
        return NOBODY
    edges, group = world.turn_edges, vehicle.group
    ramp = vehicle.destination - world.rules.main_lanes
    for index in range(edges[group, ramp, lane], edges[group, ramp, lane + 1]):
        if world.turns[index].position >= position:
            return index if world.turns[index].since <= position else NOBODY
    return NOBODY


@kernel
def applies_to(world: World, block: Record, vehicle: Record) -> bool:
    """Whether a vehicle has to stop for a block."""
    if vehicle.destination == block.exit or vehicle.group != block.group:
        return False
    if block.dead_end and _leads_to_exit(world, block, vehicle):
        return False
    return not block.temporary or block.position > vehicle.passes_until


@kernel
def _leads_to_exit(world: World, dead_end: Record, vehicle: Record) -> bool:
    turn = next_turn(world, dead_end.lane, vehicle, dead_end.position)
    return turn != NOBODY and world.turns[turn].position > dead_end.position


@kernel
def next_block(world: World, lane: Record, vehicle: Record, position: float) -> int:
    """The first block of `lane` that would stop a vehicle at `position`, or NOBODY."""
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        if block.position >= position and applies_to(world, block, vehicle):
            return index
    return NOBODY


@kernel
def held_slot(world: World, lane: Record, block: Record, position: Array) -> int:
    """The first vehicle that has to stop for a block, or the lane's tail."""
    if block.position == -math.inf:  # a ban, or a lane that begins later
        return int(lane.tail)
    slot = first_behind(position, lane, block.position)
    while slot < lane.tail and not applies_to(world, block, vehicle_at(world, slot)):
        slot += 1
    return slot


@subroutine
def wave_through(world: World, block: Record) -> None:
    """As a closure begins, exempt the last vehicle that cannot stop for it, and all ahead."""
    lane, traffic = world.lanes[block.lane], world.traffic
    exempt = False
    for slot in range(lane.tail - 1, first_behind(traffic.position, lane, block.position) - 1, -1):
        gap = block.position - traffic.position[slot]
        needed = stopping_deceleration(gap, speed_at(world, slot), world.rules.dt)
        exempt = (
            exempt or needed > FIRM_DECELERATION or gap <= speed_at(world, slot) * world.rules.dt
        )
        vehicle = vehicle_at(world, slot)
        if exempt and vehicle.group == block.group:
            vehicle.passes_until = max(vehicle.passes_until, block.position)
