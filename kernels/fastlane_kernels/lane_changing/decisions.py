"""Step 2: who wants to change lane, and who of those has a safe gap."""

import math

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.simd import WHOLE_WORD, bits_above, flag_bits
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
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
    behind_as_before,
    first_behind,
    manners_at,
    vehicle_at,
)
from fastlane_kernels.traffic.listing import list_bits, words_of
from fastlane_kernels.traffic.network_drivers import drive_networks
from fastlane_kernels.traffic.state import (
    LEFT,
    RIGHT,
    TEMPTED_LEFT,
    TEMPTED_RIGHT,
    World,
)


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
    tally, vehicle = world.tally[0], vehicle_at(world, slot)
    on_alert = world.traffic.position[slot] >= world.traffic.alert[slot]
    mandatory, target, held, last_chance = False, NOBODY, False, math.inf
    if on_alert:
        mandatory, target, held, last_chance = mandatory_change(world, slot)
    if not mandatory:
        if tally.step <= vehicle.active_until and may_choose(world, slot, lane + vehicle.side):
            target = lane + vehicle.side
        else:
            if on_alert:
                vehicle.active_until = NOBODY
                set_alert(world, slot)
            if tally.step > vehicle.calm_until:
                target = _better_lane(world, slot, lane)
    if target != NOBODY or last_chance < math.inf:
        wish = world.scratch.wishes[tally.wishes]
        wish.lane, wish.target, wish.slot = lane, target, slot
        wish.position, wish.mandatory, wish.held = world.traffic.position[slot], mandatory, held
        wish.last_chance = last_chance
        tally.wishes += 1


@kernel
def _collect_wishes(world: World, index: int) -> None:
    """Only a vehicle that is tempted, or on alert, can have a wish."""
    traffic, scratch, lane, count = world.traffic, world.scratch, world.lanes[index], 0
    for start in words_of(lane):
        on_alert = bits_above(traffic.alert, traffic.position, start) ^ WHOLE_WORD
        tempted = flag_bits(scratch.due, start)
        count = list_bits(on_alert | tempted, start, lane, scratch.listed, count)
    for place in range(count):
        _form_wish(world, scratch.listed[place], index)


@kernel
def _new_follower(world: World, wish: Record) -> int:
    target, side = world.lanes[wish.target], RIGHT if wish.target > wish.lane else LEFT
    found = behind_as_before(world, wish.slot, side, target)
    if found == NOBODY:
        found = first_behind(world.traffic.position, target, wish.position)
    world.scratch.abreast[int(side == RIGHT), wish.slot] = found
    return found


@kernel
def _keep_safe_wishes(world: World) -> None:
    tally, wishes = world.tally[0], world.scratch.wishes
    kept = 0
    for index in range(tally.wishes):
        wish = wishes[index]
        if wish.target == NOBODY:
            slow_for_exit(world, wish)
            continue
        new_follower = _new_follower(world, wish)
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
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            world.scratch.due[slot] = 0
    rate_changes(world)
    for index in range(len(world.lanes)):
        _collect_wishes(world, index)
    # Only now may the accelerations be altered, which every incentive above has read.
    drive_networks(world, world.networks)
    _keep_safe_wishes(world)
