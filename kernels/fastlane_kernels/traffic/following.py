"""Step 1: every vehicle's acceleration, with relaxation and its safeguard."""

import math

from fastlane_kernels.compiler.dispatch import RESPONSE_TIME
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.simd import prefetch
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.relaxation import plain_acceleration, relaxed_inputs, with_headway_cut
from fastlane_kernels.traffic.blocks import brake_for_blocks
from fastlane_kernels.traffic.lanes import (
    driver_at,
    first_behind,
    gap_between,
    gather_flagged,
    place_ghosts,
    vehicle_at,
    whole_vectors,
)
from fastlane_kernels.traffic.state import World
from fastlane_kernels.traffic.terms import expire_terms

LIMIT_DECELERATION = 2.0  # m/s^2; the hardest braking for a speed limit
_NO_DEFICIT = 1e-12  # s
_LOOK_AHEAD = 12  # vehicles; on a long road their records are not in the cache


@kernel
def acceleration_behind(world: World, follower: int, leader: int) -> float:
    """What `follower` would do behind `leader`, without relaxation."""
    speed, driver = world.traffic.speed, driver_at(world, follower)
    gap = gap_between(world, follower, leader)
    return plain_acceleration(
        world.models, driver, gap, speed[follower], speed[leader], world.rules.dt
    )


@kernel
def _follow_leaders(world: World, lane: Record) -> None:
    """A whole lane as one vector loop. Few vehicles are relaxing, and they are done again."""
    for slot in whole_vectors(lane):
        world.traffic.acceleration[slot] = acceleration_behind(world, slot, slot - 1)


@kernel
def perceived(world: World, slot: int) -> tuple[float, float]:
    """The gap and the leader's speed, relaxed as in Eq. 2."""
    vehicle, step = vehicle_at(world, slot), float(world.tally[0].step)
    return relaxed_inputs(
        driver_at(world, slot),
        gap_between(world, slot, slot - 1),
        world.traffic.speed[slot],
        world.traffic.speed[slot - 1],
        vehicle.gap_level - vehicle.gap_slope * step,
        vehicle.speed_level - vehicle.speed_slope * step,
        world.rules.safeguard_headway,
        world.rules.safeguard_time,
    )


@kernel
def _follow_relaxed(world: World, lane: Record) -> None:
    traffic, slots = world.traffic, world.scratch.candidates
    count = gather_flagged(traffic.relaxing, lane, slots)
    for index in range(count):
        slot = slots[index]
        prefetch(world.vehicles, traffic.vehicle[slots[min(index + _LOOK_AHEAD, count - 1)]])
        vehicle, driver = vehicle_at(world, slot), driver_at(world, slot)
        if vehicle.headway_deficit > _NO_DEFICIT:  # Schakel, Knoop & van Arem (2012)
            vehicle_class = world.classes[vehicle.vehicle_class]
            driver = with_headway_cut(driver, vehicle_class.headway_index, vehicle.headway_deficit)
            vehicle.headway_deficit *= vehicle_class.headway_decay
        else:
            traffic.relaxing[slot] = vehicle.terms > 0
        gap, leader_speed = perceived(world, slot)
        traffic.acceleration[slot] = plain_acceleration(
            world.models, driver, gap, traffic.speed[slot], leader_speed, world.rules.dt
        )


@kernel
def _obey_speed_limits(world: World, lane: Record) -> None:
    """Cap the acceleration, so that a limit means the same for every model."""
    traffic, ceiling = world.traffic, world.scratch.ceiling
    rate = 1.0 / max(RESPONSE_TIME, world.rules.dt)
    for slot in range(lane.head, lane.tail):
        ceiling[slot] = math.inf
    for index in range(len(world.zones)):
        zone = world.zones[index]
        limit, rear = zone.limit, lane.tail  # a zone at the lane's start covers those just entered
        if zone.start > lane.start:
            rear = first_behind(traffic.position, lane, zone.start)
        for slot in range(first_behind(traffic.position, lane, zone.end), rear):
            hardest = -LIMIT_DECELERATION / driver_at(world, slot).response
            allowed = max((limit - traffic.speed[slot]) * rate, hardest)
            ceiling[slot] = min(ceiling[slot], allowed)
            if traffic.acceleration[slot] > allowed:
                traffic.acceleration[slot] = allowed
    ceiling[lane.tail] = ceiling[lane.head]  # the rear ghost of a ring


@kernel
def heed_the_road(world: World, lane: Record) -> None:
    """Lower accelerations for blocks and speed limits."""
    brake_for_blocks(world, lane)
    if len(world.zones) > 0:
        _obey_speed_limits(world, lane)


@kernel
def accelerate(world: World) -> None:
    """Fill `traffic.acceleration` from the present state."""
    expire_terms(world)
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        if lane.head == lane.tail:
            continue
        _follow_leaders(world, lane)
        _follow_relaxed(world, lane)
        heed_the_road(world, lane)
        if world.rules.ring_length > 0.0:
            place_ghosts(world.traffic, lane, world.rules.ring_length)
