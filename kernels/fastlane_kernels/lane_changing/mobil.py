"""The incentive for a discretionary lane change: MOBIL (Kesting, Treiber & Helbing 2007)."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.simd import select
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.driving.rng import check_occasion, draw
from fastlane_kernels.traffic.ceilings import ceiling_in
from fastlane_kernels.traffic.lanes import (
    behind_as_before,
    gap_between,
    manners_at,
    scan_to,
    whole_vectors,
)
from fastlane_kernels.traffic.listing import list_at_most, padded
from fastlane_kernels.traffic.perception import acceleration_here
from fastlane_kernels.traffic.state import LEFT, RIGHT, TEMPTED_LEFT, TEMPTED_RIGHT, World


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
    return select(is_real(gap_between(world, slot + 1, slot)), left_behind, 0.0) + select(
        is_real(gap_between(world, new_follower, slot)), cut_off, 0.0
    )


@kernel
def _list_checkers(world: World, lane: Record) -> int:
    """List the lane's vehicles that make a discretionary check in this step."""
    draws, listed = world.scratch.draws, world.scratch.listed
    occasion = check_occasion(world.rules.behaviour_key, world.tally[0].step)
    for slot in whole_vectors(lane):
        draws[slot] = draw(world.traffic.key[slot], occasion)
    count = list_at_most(draws, world.rules.check_chance - 1, lane, listed)
    if not world.features.manners_differ:
        return count
    kept = 0
    for index in range(count):  # some classes check less often than others
        slot = listed[kept] = listed[index]
        kept += draws[slot] < manners_at(world, slot).check_chance
    return kept


@kernel
def _add_changes(world: World, checkers: int, lane: int, side: int, count: int) -> int:
    """Add to the first `count` of the batch a change to one side for each of the checkers."""
    position, scratch, used = world.traffic.position, world.scratch, world.features
    batch, target = world.batch, world.lanes[lane + side]
    lanes_differ = used.limits_by_lane or used.keeps_right
    if used.held_at_ends and world.lanes[lane].exit_speed != target.exit_speed:
        lanes_differ = True
    new_follower = target.head
    for index in range(checkers):
        slot = scratch.listed[index]
        found = behind_as_before(world, slot, side, target)
        new_follower = scan_to(position, new_follower, position[slot]) if found == NOBODY else found
        scratch.abreast[int(side == RIGHT), slot] = new_follower
        batch.slots[count], batch.new_followers[count] = slot, new_follower
        batch.sides[count] = side
        ceiling = ceiling_in(world, slot, lane + side) if lanes_differ else scratch.ceiling[slot]
        batch.ceilings[count] = ceiling
        count += 1
    return count


@kernel
def _rate(world: World, count: int) -> None:
    """What each change in the batch would gain the driver, and the two followers."""
    batch = world.batch
    padded(batch.new_followers, count)
    for index in padded(batch.slots, count):
        slot, new_follower = batch.slots[index], batch.new_followers[index]
        batch.results[0, index] = _gain(world, slot, new_follower - 1, batch.ceilings[index])
        batch.results[1, index] = _followers_gain(world, slot, new_follower)


@kernel
def rate_changes(world: World) -> None:
    """Note in `scratch` each incentive above the threshold, of those who check in this step."""
    scratch, batch, count = world.scratch, world.batch, 0
    for lane in range(world.rules.main_lanes):
        checkers = _list_checkers(world, world.lanes[lane])
        for side in (LEFT, RIGHT):
            if 0 <= lane + side < world.rules.main_lanes:
                count = _add_changes(world, checkers, lane, side, count)
    _rate(world, count)
    for index in range(count):
        slot, to_right = batch.slots[index], batch.sides[index] == RIGHT
        manners = manners_at(world, slot)
        incentive = (
            batch.results[0, index]
            + manners.politeness * batch.results[1, index]
            + select(to_right, manners.right_bias, manners.left_bias)
        )
        if incentive > select(to_right, manners.right_threshold, manners.left_threshold):
            scratch.incentives[int(to_right), slot] = incentive
            scratch.due[slot] |= TEMPTED_RIGHT if to_right else TEMPTED_LEFT
