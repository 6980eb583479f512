"""Blocks: ramp ends, lane drops and closures, which drivers treat as standing obstacles."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Array, Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.equilibrium import TINY_GAP
from fastlane_kernels.driving.relaxation import plain_acceleration
from fastlane_kernels.traffic.lanes import driver_at, first_behind, vehicle_at
from fastlane_kernels.traffic.state import World

BRAKING_ONSET = -2.0  # m/s^2; drivers ignore a block until it calls for more than this
#: m/s^2. Whoever needs this much to stop for a block brakes, whatever the model says; IDM does so
#: far earlier. Whoever needs more when a closure begins drives through it.
FIRM_DECELERATION = 4.0


@kernel
def stopping_deceleration(gap: float, speed: float, dt: float) -> float:
    """The constant deceleration, from the next step on, that stops a vehicle within `gap`."""
    return speed * speed / (2.0 * max(gap - speed * dt, TINY_GAP))


@kernel
def applies_to(block: Record, vehicle: Record) -> bool:
    """Whether a vehicle has to stop for a block."""
    if block.temporary:
        return bool(block.position > vehicle.passes_until)
    return bool(vehicle.destination != block.lane)  # a weaving lane goes on for those who exit


@kernel
def next_block(world: World, lane: Record, vehicle: Record, position: float) -> int:
    """The first block of `lane` that would stop a vehicle at `position`, or NOBODY."""
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        if block.position >= position and applies_to(block, vehicle):
            return index
    return NOBODY


@kernel
def held_slot(world: World, lane: Record, block: Record, position: Array) -> int:
    """The first vehicle that has to stop for a block, or the lane's tail."""
    slot = first_behind(position, lane, block.position)
    while slot < lane.tail and not applies_to(block, vehicle_at(world, slot)):
        slot += 1
    return slot


@kernel
def brake_for_blocks(world: World, lane: Record) -> None:
    """Lower the acceleration of the first vehicle before each block."""
    traffic = world.traffic
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        slot = held_slot(world, lane, block, traffic.position)
        if slot == lane.tail:
            continue
        driver, gap = driver_at(world, slot), block.position - traffic.position[slot]
        speed, dt = traffic.speed[slot], world.rules.dt
        braking = plain_acceleration(world.models, driver, gap, speed, 0.0, dt)
        needed = stopping_deceleration(gap, speed, dt)
        if needed > FIRM_DECELERATION:
            braking = min(braking, -needed / driver.response)
        # Models whose braking is bounded may never reach the onset, and a first-order model
        # would jump back to its free speed whenever it let go.
        heeded = braking < BRAKING_ONSET or gap < 0.5 * driver.jam_gap or driver.response != 1.0
        if heeded and braking < traffic.acceleration[slot]:
            traffic.acceleration[slot] = braking


@kernel
def wave_through(world: World, block: Record) -> None:
    """As a closure begins, exempt the last vehicle that cannot stop for it, and all ahead."""
    lane, traffic = world.lanes[block.lane], world.traffic
    exempt = False
    for slot in range(lane.tail - 1, first_behind(traffic.position, lane, block.position) - 1, -1):
        gap = block.position - traffic.position[slot]
        needed = stopping_deceleration(gap, traffic.speed[slot], world.rules.dt)
        exempt = exempt or needed > FIRM_DECELERATION or gap <= traffic.speed[slot] * world.rules.dt
        if exempt:
            vehicle = vehicle_at(world, slot)
            vehicle.passes_until = max(vehicle.passes_until, block.position)
