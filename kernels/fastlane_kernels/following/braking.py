"""Braking for blocks, which drivers treat as standing obstacles."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.road.blocks import FIRM_DECELERATION, held_slot, stopping_deceleration
from fastlane_kernels.state.asking import acceleration_if
from fastlane_kernels.state.vehicles import class_at, jam_gap_at, response_at, speed_at
from fastlane_kernels.state.world import World

BRAKING_ONSET = -2.0  # m/s^2; drivers ignore a block until it calls for more than this


@kernel
def brake_for_blocks(world: World) -> None:
    """Lower the acceleration of the first vehicle before each block."""
    traffic = world.traffic
    for index in range(len(world.blocks)):
        block = world.blocks[index]
        lane = world.lanes[block.lane]
        slot = held_slot(world, lane, block, traffic.position)
        if slot == lane.tail:
            continue
        gap, response = block.position - traffic.position[slot], response_at(world, slot)
        braking = acceleration_if(world, slot, gap, NOBODY)
        needed = stopping_deceleration(gap, speed_at(world, slot), world.rules.dt)
        if needed > FIRM_DECELERATION:
            braking = min(braking, -needed / response)
        # Models whose braking is bounded may never reach the onset, and a first-order model
        # would jump back to its free speed whenever it let go.
        heeded = braking < BRAKING_ONSET or gap < 0.5 * jam_gap_at(world, slot)
        if braking < traffic.acceleration[slot] and (heeded or class_at(world, slot).gives_speed):
            traffic.acceleration[slot] = braking
