"""Step 2: who wants to change lane, and who of those has a safe gap."""

import math

from numba.cpython.unsafe.numbers import trailing_zeros

from fastlane_kernels.cooperation import seek_gap
from fastlane_kernels.gap_acceptance import safety
from fastlane_kernels.jit import kernel
from fastlane_kernels.lanes import first_behind, vehicle_at
from fastlane_kernels.mobil import rate_changes
from fastlane_kernels.network_drivers import drive_networks
from fastlane_kernels.rng import check_occasion, happens
from fastlane_kernels.routes import mandatory_change, may_choose, set_alert
from fastlane_kernels.simd import FLAG_WORD, flag_bits
from fastlane_kernels.state import LEFT, NOBODY, RIGHT, Record, World

_CHECKS, _ALERT = 1, 2  # bits of `scratch.due`


@kernel
def _gather_candidates(world: World, lane: Record, chance: int) -> int:
    """List the vehicles that make a discretionary check in this step or are on alert."""
    traffic, due = world.traffic, world.scratch.due
    head, tail = lane.head, lane.tail
    occasion = check_occasion(world.rules.behaviour_key, world.tally[0].step)
    for slot in range(head, tail):
        checks = happens(traffic.key[slot], occasion, chance)
        due[slot] = _CHECKS * checks + _ALERT * (traffic.position[slot] >= traffic.alert[slot])
    count = 0
    for start in range(head, tail, FLAG_WORD):
        bits = flag_bits(due, start)
        if tail - start < FLAG_WORD:
            bits &= (1 << (tail - start)) - 1
        while bits != 0:
            world.scratch.candidates[count] = start + trailing_zeros(bits)
            count += 1
            bits &= bits - 1
    return count


@kernel
def _better_lane(world: World, slot: int, lane: int, left: float, right: float) -> int:
    """The allowed lane with the highest incentive above the threshold, or NOBODY."""
    best, target = world.rules.threshold, NOBODY
    if left > best and may_choose(world, slot, lane + LEFT):
        best, target = left, lane + LEFT
    if right > best and may_choose(world, slot, lane + RIGHT):
        target = lane + RIGHT
    return target


@kernel
def _form_wish(world: World, slot: int, lane: int, left: float, right: float) -> None:
    """A mandatory change comes first, then an activated one, then a new discretionary one."""
    tally, vehicle, due = world.tally[0], vehicle_at(world, slot), world.scratch.due[slot]
    mandatory, target, held = False, NOBODY, False
    if due & _ALERT:
        mandatory, target, held = mandatory_change(world, slot)
    if not mandatory:
        if tally.step <= vehicle.active_until and may_choose(world, slot, lane + vehicle.side):
            target = lane + vehicle.side
        else:
            if due & _ALERT:
                vehicle.active_until = NOBODY
                set_alert(world, slot)
            if due & _CHECKS and tally.step > vehicle.calm_until:
                target = _better_lane(world, slot, lane, left, right)
    if target != NOBODY:
        wish = world.scratch.wishes[tally.wishes]
        wish.lane, wish.target, wish.slot = lane, target, slot
        wish.position, wish.mandatory, wish.held = world.traffic.position[slot], mandatory, held
        tally.wishes += 1


@kernel
def _collect_wishes(world: World, index: int) -> None:
    lanes, rules, scratch = world.lanes, world.rules, world.scratch
    on_main_road = index < rules.main_lanes
    count = _gather_candidates(world, lanes[index], rules.check_chance if on_main_road else 0)
    has_left, has_right = on_main_road and index > 0, index + 1 < rules.main_lanes
    if has_left:
        rate_changes(world, count, lanes[index + LEFT], rules.left_bias, scratch.left_incentive)
    if has_right:
        rate_changes(world, count, lanes[index + RIGHT], rules.right_bias, scratch.right_incentive)
    for candidate in range(count):
        slot = scratch.candidates[candidate]
        left = scratch.left_incentive[candidate] if has_left else -math.inf
        right = scratch.right_incentive[candidate] if has_right else -math.inf
        if (left > rules.threshold) | (right > rules.threshold) | (scratch.due[slot] >= _ALERT):
            _form_wish(world, slot, index, left, right)


@kernel
def _keep_safe_wishes(world: World) -> None:
    tally, wishes = world.tally[0], world.scratch.wishes
    kept = 0
    for index in range(tally.wishes):
        wish = wishes[index]
        new_follower = first_behind(world.traffic.position, world.lanes[wish.target], wish.position)
        own_safe, follower_safe = safety(world, wish.slot, new_follower)
        if own_safe and follower_safe:
            if kept < index:
                wishes[kept] = wish
            kept += 1
            continue
        seek_gap(world, wish, new_follower, follower_safe)
        vehicle = vehicle_at(world, wish.slot)
        if not wish.mandatory and tally.step > vehicle.active_until:
            vehicle.side = wish.target - wish.lane
            vehicle.active_until = tally.step + world.rules.activation_steps
            world.traffic.alert[wish.slot] = -math.inf
    tally.wishes = kept


@kernel
def decide_lane_changes(world: World) -> None:
    """Leave the safe changes in `scratch.wishes`, lane by lane and front to back."""
    world.tally[0].wishes = 0
    for index in range(len(world.lanes)):
        if world.lanes[index].head < world.lanes[index].tail:
            _collect_wishes(world, index)
    # Only now may the accelerations be altered, which every incentive above has read.
    drive_networks(world, world.networks)
    _keep_safe_wishes(world)
