"""Step 1: every vehicle's acceleration, with relaxation and its safeguard."""

from fastlane_kernels.compiler.driver import Driver
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.simd import prefetch
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.driving.relaxation import plain_acceleration, with_headway_cut
from fastlane_kernels.traffic.blocks import brake_for_blocks
from fastlane_kernels.traffic.ceilings import apply_ceilings
from fastlane_kernels.traffic.lanes import (
    driver_at,
    first_behind,
    place_ghosts,
    vehicle_at,
    whole_vectors,
)
from fastlane_kernels.traffic.listing import list_flagged, padded
from fastlane_kernels.traffic.perception import (
    acceleration_behind,
    acceleration_here,
    note_gap_scales,
    perceived,
    relaxation_now,
)
from fastlane_kernels.traffic.state import World
from fastlane_kernels.traffic.terms import expire_terms

_NO_DEFICIT = 1e-12  # s
_LOOK_AHEAD = 12  # vehicles; on a long road their records are not in the cache


@kernel
def _follow_leaders(world: World, lane: Record) -> None:
    """A whole lane as one vector loop. Few vehicles are relaxing, and they are done again."""
    if world.features.zones:
        note_gap_scales(world, lane)
        for slot in whole_vectors(lane):
            world.traffic.acceleration[slot] = acceleration_here(world, slot, slot - 1)
    else:
        for slot in whole_vectors(lane):
            world.traffic.acceleration[slot] = acceleration_behind(world, slot, slot - 1)


@kernel
def _relaxed_acceleration(
    world: World, slot: int, driver: Driver, relaxation: tuple[float, float]
) -> float:
    gap, leader_speed = perceived(world, slot, relaxation)
    speed = world.traffic.speed[slot]
    return plain_acceleration(world.models, driver, gap, speed, leader_speed, world.rules.dt)


@kernel
def _follow_with_short_headway(world: World, slot: int) -> None:
    """The relaxation of Schakel, Knoop & van Arem (2012)."""
    vehicle = vehicle_at(world, slot)
    kind = world.classes[vehicle.vehicle_class]
    driver = with_headway_cut(driver_at(world, slot), kind.headway_index, vehicle.headway_deficit)
    vehicle.headway_deficit *= kind.headway_decay
    relaxation = relaxation_now(world, vehicle)
    world.traffic.acceleration[slot] = _relaxed_acceleration(world, slot, driver, relaxation)


@kernel
def _follow_relaxed(world: World, flagged: int) -> None:
    """Do the first so many of `scratch.listed` again, with their relaxation."""
    traffic, listed, batch, count = world.traffic, world.scratch.listed, world.batch, 0
    for index in range(flagged):
        prefetch(world.vehicles, traffic.vehicle[listed[min(index + _LOOK_AHEAD, flagged - 1)]], 0)
        slot = listed[index]
        vehicle = vehicle_at(world, slot)
        if vehicle.headway_deficit > _NO_DEFICIT:
            _follow_with_short_headway(world, slot)
            continue
        traffic.relaxing[slot] = vehicle.terms > 0
        batch.slots[count] = slot
        batch.relaxation[0, count], batch.relaxation[1, count] = relaxation_now(world, vehicle)
        count += 1
    for index in padded(batch.slots, count):
        slot, relaxation = (
            batch.slots[index],
            (batch.relaxation[0, index], batch.relaxation[1, index]),
        )
        driver = driver_at(world, slot)
        batch.results[0, index] = _relaxed_acceleration(world, slot, driver, relaxation)
    for index in range(count):
        traffic.acceleration[batch.slots[index]] = batch.results[0, index]


@kernel
def _ignore_those_beyond(world: World, index: int) -> None:
    """Whoever leads on an exit that took its lane along is free, though the lane begins again."""
    lane, traffic = world.lanes[index], world.traffic
    for number in range(len(world.walls)):
        wall = world.walls[number]
        if wall.lane == index and wall.ramp != NOBODY:
            slot = first_behind(traffic.position, lane, wall.end)
            if slot < lane.tail and vehicle_at(world, slot).destination == wall.ramp:
                speed = traffic.speed[slot]
                traffic.acceleration[slot] = plain_acceleration(
                    world.models, driver_at(world, slot), FAR, speed, speed, world.rules.dt
                )


@kernel
def heed_the_road(world: World, index: int) -> None:
    """Adjust a lane's accelerations for blocks and the rules of the road."""
    if world.features.walls:
        _ignore_those_beyond(world, index)
    brake_for_blocks(world, world.lanes[index])
    apply_ceilings(world, index)


@kernel
def accelerate(world: World) -> None:
    """Fill `traffic.acceleration` from the present state."""
    expire_terms(world)
    relaxing = 0
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        if lane.head < lane.tail:
            _follow_leaders(world, lane)
            relaxing = list_flagged(world.traffic.relaxing, lane, world.scratch.listed, relaxing)
    _follow_relaxed(world, relaxing)
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        if lane.head == lane.tail:
            continue
        heed_the_road(world, index)
        if world.rules.ring_length > 0.0:
            place_ghosts(world.traffic, lane, world.rules.ring_length)
