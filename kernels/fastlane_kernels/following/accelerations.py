"""Step 1: every vehicle's acceleration, with relaxation and its safeguard."""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.routines import call
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.following.braking import brake_for_blocks
from fastlane_kernels.following.ceilings import apply_ceilings
from fastlane_kernels.following.perception import perceive
from fastlane_kernels.following.short_headways import cut_headways, restore_headways
from fastlane_kernels.state.asking import acceleration_if
from fastlane_kernels.state.lanes import clear_behind, first_behind, place_ghosts
from fastlane_kernels.state.listing import whole_vectors
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import World


@kernel
def _free_the_first_on_exits(world: World) -> None:
    """An exit that takes a lane shares its slots with the lane that begins again further on.
    The first vehicle on the exit does not follow those who are there."""
    traffic = world.traffic
    for number in range(len(world.walls)):
        wall = world.walls[number]
        if wall.ramp != NOBODY:
            lane = world.lanes[wall.lane]
            slot = first_behind(traffic.position, lane, wall.end)
            if slot < lane.tail and vehicle_at(world, slot).destination == wall.ramp:
                traffic.acceleration[slot] = acceleration_if(world, slot, FAR, NOBODY)


@subroutine
def heed_the_road(world: World) -> None:
    """Adjust the accelerations for blocks and the rules of the road."""
    _free_the_first_on_exits(world)
    brake_for_blocks(world)
    if world.features.ceilings:
        apply_ceilings(world)


@kernel
def _follow_leaders(world: World, lane: Record) -> None:
    cut = cut_headways(world, lane) if world.features.short_headways else 0
    call(world.model.answer_all, (world.perceived, lane.head, whole_vectors(lane.tail)))
    if cut:
        restore_headways(world, cut, not world.stages.act)


@kernel
def _complete_rear_ghost(world: World, lane: Record) -> None:
    """MOBIL reads it as a follower."""
    traffic, scratch = world.traffic, world.scratch
    traffic.gap[lane.tail] = FAR
    if world.rules.ring_length > 0.0:
        place_ghosts(traffic, lane, world.rules.ring_length)
        scratch.gap_scale[lane.tail] = scratch.gap_scale[lane.head]
        scratch.ceiling[lane.tail] = scratch.ceiling[lane.head]


@subroutine
def accelerate(world: World) -> None:
    """Fill `traffic.acceleration` from the present state, without noise or errors."""
    if world.stages.sense:
        call(world.stages.sense, (world,))
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        if lane.head < lane.tail:
            perceive(world, lane)
            _follow_leaders(world, lane)
        clear_behind(world.traffic.position, lane)
    heed_the_road(world)
    for index in range(world.rules.main_lanes):
        _complete_rear_ghost(world, world.lanes[index])


@kernel
def accelerate_in_earnest(world: World) -> None:
    """Replace the accelerations of drivers who remember, draw random numbers or err."""
    if world.stages.act:
        call(world.stages.act, (world,))
    if world.stages.drive_networks:
        call(world.stages.drive_networks, (world,))
    if world.stages.act | world.stages.drive_networks:
        heed_the_road(world)
