"""Step 2: who wants to change lane, and who of those has a safe gap."""

import math

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.rng import check_occasion, happens
from fastlane_kernels.lane_changing.cooperation import (
    queues_for_exit,
    seek_gap,
    slow_for_exit,
    wait_for_exit,
)
from fastlane_kernels.lane_changing.gap_acceptance import safety
from fastlane_kernels.lane_changing.mobil import rate_changes
from fastlane_kernels.lane_changing.routes import mandatory_change, may_choose, set_alert
from fastlane_kernels.traffic.lanes import (
    first_behind,
    gather_flagged,
    manners_at,
    vehicle_at,
    whole_vectors,
)
from fastlane_kernels.traffic.network_drivers import drive_networks
from fastlane_kernels.traffic.state import (
    ALERT,
    CHECKS,
    LEFT,
    RIGHT,
    TEMPTED_LEFT,
    TEMPTED_RIGHT,
    World,
)


@kernel
def _gather_candidates(world: World, lane: Record, chance: int) -> int:
    """List the vehicles that make a discretionary check in this step or are on alert."""
    traffic, due = world.traffic, world.scratch.due
    occasion = check_occasion(world.rules.behaviour_key, world.tally[0].step)
    for slot in whole_vectors(lane):
        checks = happens(traffic.key[slot], occasion, chance)
        due[slot] = CHECKS * checks + ALERT * (traffic.position[slot] >= traffic.alert[slot])
    count = gather_flagged(due, lane, world.scratch.candidates)
    for index in range(count if world.features.manners_differ else 0):
        slot = world.scratch.candidates[index]
        if not happens(traffic.key[slot], occasion, manners_at(world, slot).check_chance):
            due[slot] &= ALERT  # its class checks less often than some other
    return count


@kernel
def _better_lane(world: World, slot: int, lane: int) -> int:
    """The allowed lane with the highest incentive above the threshold, or NOBODY."""
    due, incentives = world.scratch.due[slot], world.scratch.incentives
    left = incentives[0, slot] if due & TEMPTED_LEFT else -math.inf
    right = incentives[1, slot] if due & TEMPTED_RIGHT else -math.inf
    best, target = -math.inf, NOBODY
    if left > best and may_choose(world, slot, lane + LEFT):
        best, target = left, lane + LEFT
    if right > best and may_choose(world, slot, lane + RIGHT):
        target = lane + RIGHT
    return target


@kernel
def _form_wish(world: World, slot: int, lane: int) -> None:
    """A mandatory change comes first, then an activated one, then a new discretionary one."""
    tally, vehicle, due = world.tally[0], vehicle_at(world, slot), world.scratch.due[slot]
    mandatory, target, held, last_chance = False, NOBODY, False, math.inf
    if due & ALERT:
        mandatory, target, held, last_chance = mandatory_change(world, slot)
    if not mandatory:
        if tally.step <= vehicle.active_until and may_choose(world, slot, lane + vehicle.side):
            target = lane + vehicle.side
        else:
            if due & ALERT:
                vehicle.active_until = NOBODY
                set_alert(world, slot)
            if due & CHECKS and tally.step > vehicle.calm_until:
                target = _better_lane(world, slot, lane)
    if target != NOBODY or last_chance < math.inf:
        wish = world.scratch.wishes[tally.wishes]
        wish.lane, wish.target, wish.slot = lane, target, slot
        wish.position, wish.mandatory, wish.held = world.traffic.position[slot], mandatory, held
        wish.last_chance = last_chance
        tally.wishes += 1


@kernel
def _collect_wishes(world: World, index: int) -> None:
    lanes, rules, scratch = world.lanes, world.rules, world.scratch
    on_main_road = index < rules.main_lanes
    count = _gather_candidates(world, lanes[index], rules.check_chance if on_main_road else 0)
    if on_main_road and index > 0:
        rate_changes(world, count, index, LEFT)
    if index + 1 < rules.main_lanes:
        rate_changes(world, count, index, RIGHT)
    for candidate in range(count):
        slot = scratch.candidates[candidate]
        if scratch.due[slot] != CHECKS:
            _form_wish(world, slot, index)


@kernel
def _keep_safe_wishes(world: World) -> None:
    tally, wishes = world.tally[0], world.scratch.wishes
    kept = 0
    for index in range(tally.wishes):
        wish = wishes[index]
        if wish.target == NOBODY:
            slow_for_exit(world, wish)
            continue
        new_follower = first_behind(world.traffic.position, world.lanes[wish.target], wish.position)
        own_safe, follower_safe = safety(world, wish.slot, new_follower)
        if own_safe and follower_safe:
            if queues_for_exit(world, wish):  # the change may yet fall through
                wait_for_exit(world, wish)
            if kept < index:
                wishes[kept] = wish
            kept += 1
            continue
        seek_gap(world, wish, new_follower, follower_safe)
        vehicle = vehicle_at(world, wish.slot)
        if not wish.mandatory and tally.step > vehicle.active_until:
            vehicle.side = wish.target - wish.lane
            vehicle.active_until = tally.step + manners_at(world, wish.slot).activation_steps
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
