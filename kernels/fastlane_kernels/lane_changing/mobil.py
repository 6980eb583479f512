"""The incentive for a discretionary lane change: MOBIL (Kesting, Treiber & Helbing 2007)."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.traffic.ceilings import ceiling_in
from fastlane_kernels.traffic.lanes import gap_between, manners_at, scan_to
from fastlane_kernels.traffic.perception import acceleration_here
from fastlane_kernels.traffic.state import RIGHT, TEMPTED_LEFT, TEMPTED_RIGHT, World


@kernel
def _gain(world: World, follower: int, leader: int, ceiling: float) -> float:
    """How much more `follower` would accelerate behind `leader` than it does now."""
    hoped = min(acceleration_here(world, follower, leader), ceiling)
    return float(hoped - world.traffic.acceleration[follower])


@kernel
def _followers_gain(world: World, slot: int, new_follower: int) -> float:
    ceiling = world.scratch.ceiling
    left_behind = _gain(world, slot + 1, slot - 1, ceiling[slot + 1])
    cut_off = _gain(world, new_follower, slot, ceiling[new_follower])
    return (left_behind if is_real(gap_between(world, slot + 1, slot)) else 0.0) + (
        cut_off if is_real(gap_between(world, new_follower, slot)) else 0.0
    )


@kernel
def rate_changes(world: World, count: int, lane: int, side: int) -> None:
    """For the first `count` candidates, all of one lane and front to back: note each incentive
    to change to one side that is above the threshold."""
    position, scratch, used = world.traffic.position, world.scratch, world.features
    lanes_differ = used.limits_by_lane or used.keeps_right
    if used.held_at_ends and world.lanes[lane].exit_speed != world.lanes[lane + side].exit_speed:
        lanes_differ = True
    new_follower = world.lanes[lane + side].head
    for index in range(count):
        slot = scratch.candidates[index]
        manners = manners_at(world, slot)
        new_follower = scan_to(position, new_follower, position[slot])
        ceiling = ceiling_in(world, slot, lane + side) if lanes_differ else scratch.ceiling[slot]
        incentive = (
            _gain(world, slot, new_follower - 1, ceiling)
            + manners.politeness * _followers_gain(world, slot, new_follower)
            + (manners.right_bias if side == RIGHT else manners.left_bias)
        )
        if incentive > (manners.right_threshold if side == RIGHT else manners.left_threshold):
            scratch.incentives[int(side == RIGHT), slot] = incentive
            scratch.due[slot] |= TEMPTED_RIGHT if side == RIGHT else TEMPTED_LEFT
