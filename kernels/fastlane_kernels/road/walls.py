"""Walls: stretches on which a lane cannot be left."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state.world import World


@kernel
def is_walled(world: World, vehicle: Record, target: int, position: float) -> bool:
    """Whether a vehicle may not change to a lane at a place."""
    for index in range(len(world.walls)):
        wall = world.walls[index]
        is_there = wall.lane == vehicle.lane and wall.start < position <= wall.end
        if is_there and (
            wall.target == NOBODY or (wall.target == target and wall.group == vehicle.group)
        ):
            return True
    return False


@kernel
def ramp_at(world: World, lane: int, position: float) -> int:
    """The ramp that a main lane is at a place, before it joins or after it leaves; or NOBODY."""
    for index in range(len(world.walls)):
        wall = world.walls[index]
        if wall.lane == lane and wall.ramp != NOBODY and wall.start < position <= wall.end:
            return wall.ramp
    return NOBODY
