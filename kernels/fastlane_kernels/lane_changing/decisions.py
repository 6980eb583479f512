"""Step 2: who wants to change lane, and who of those has a safe gap."""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import WORD, flag_bits, trailing_zeros
from fastlane_kernels.compiler.routines import call
from fastlane_kernels.compiler.vectors import select
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.following.accelerations import accelerate_in_earnest
from fastlane_kernels.lane_changing.cooperation import (
    queues_for_exit,
    seek_gap,
    slow_for_exit,
    survey_chances,
    wait_for_exit,
)
from fastlane_kernels.lane_changing.gap_acceptance import is_answer_safe, safety_threshold
from fastlane_kernels.lane_changing.mobil import new_follower_of, rate_changes
from fastlane_kernels.lane_changing.routes import look_up_route, may_enter
from fastlane_kernels.lane_changing.synchronising import must_wait
from fastlane_kernels.lane_changing.urgency import weigh_urgency
from fastlane_kernels.road.events import DUE, await_next_event
from fastlane_kernels.state.asking import ask_about_pairs
from fastlane_kernels.state.listing import inside
from fastlane_kernels.state.vehicles import class_at, fetch_early, vehicle_at
from fastlane_kernels.state.world import BATCH, LEFT, RIGHT, World


@kernel
def _chosen_lane(world: World, slot: int, vehicle: Record) -> int:
    """That of an activated change; else the allowed one with the highest incentive, or NOBODY."""
    step, lane = world.tally[0].step, vehicle.lane
    if step <= vehicle.active_until and may_enter(world, slot, lane + vehicle.side, False):
        return int(lane + vehicle.side)
    vehicle.active_until = NOBODY
    await_next_event(world, slot)
    best, target = -math.inf, NOBODY
    for side in (LEFT, RIGHT):
        incentive = vehicle.right_incentive if side == RIGHT else vehicle.left_incentive
        is_better = vehicle.tempted_step == step and incentive > best
        if is_better and may_enter(world, slot, lane + side, False):
            best, target = incentive, lane + side
    return target


@kernel
def _form_wish(world: World, slot: int, wish: Record) -> None:
    """A mandatory change comes first, then an activated one, then a new discretionary one."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    on_alert = position >= vehicle.alert_from
    if on_alert & (position >= vehicle.route_until):
        look_up_route(world, slot)
    wish.lane, wish.slot, wish.position = vehicle.lane, slot, position
    wish.mandatory = on_alert & vehicle.mandatory
    if wish.mandatory:
        wish.held, wish.last_chance = vehicle.held, vehicle.last_chance
        wish.target = select(may_enter(world, slot, vehicle.target, True), vehicle.target, NOBODY)
    else:
        wish.held, wish.last_chance = False, math.inf
        wish.target = _chosen_lane(world, slot, vehicle)


@subroutine
def _collect_wishes(world: World) -> int:
    """Ask those who are tempted, activated or on alert. List the rows of `scratch.wishes` that
    hold a wish, and give their number."""
    listed, count = world.scratch.listed, 0
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        for start in range(lane.head, lane.tail, WORD):
            due = flag_bits(world.traffic.due, start) & inside(start, lane.tail, start, WORD)
            while due:
                listed[count], count = start + trailing_zeros(due), count + 1
                due &= due - 1
    for place in range(count):
        fetch_early(world, listed[place], 0)
        fetch_early(world, listed[place], 1)
    wishes, wishing = world.scratch.wishes, 0
    for place in range(count):
        _form_wish(world, listed[place], wishes[place])
    for place in range(count if world.features.urgency else 0):
        weigh_urgency(world, wishes[place])
    for place in range(count):
        listed[wishing] = place
        wishing += (wishes[place].target != NOBODY) | (wishes[place].last_chance < math.inf)
    return wishing


@kernel
def _judge_gaps(world: World, first: int, count: int) -> None:
    """Find the gaps that so many of the listed wishes are for, and whether they are safe."""
    wishes, listed, batch = world.scratch.wishes, world.scratch.listed, world.batch
    for index in range(count):
        wish = wishes[listed[first + index]]
        slot, target = wish.slot, world.lanes[max(wish.target, 0)]  # any, if it has none
        behind = new_follower_of(world, slot, select(wish.target > wish.lane, RIGHT, LEFT), target)
        batch.followers[2 * index], batch.leaders[2 * index] = slot, behind - 1
        batch.followers[2 * index + 1], batch.leaders[2 * index + 1] = behind, slot
        wish.new_follower = behind
    ask_about_pairs(world, 2 * count, False)
    for index in range(count):
        wish = wishes[listed[first + index]]
        threshold = safety_threshold(world, wish.slot, wish)
        wish.own_safe = is_answer_safe(world, 2 * index, threshold)
        wish.follower_safe = is_answer_safe(world, 2 * index + 1, threshold)
    for index in range(count):
        survey_chances(world, wishes[listed[first + index]])


@kernel
def _accept_or_seek_gap(world: World, wish: Record) -> bool:
    """True if a wish is safe."""
    if wish.target == NOBODY:
        slow_for_exit(world, wish)
        return False
    if wish.own_safe & wish.follower_safe and not (
        world.features.urgency and must_wait(world, wish)
    ):
        if queues_for_exit(world, wish):  # the change may yet fall through
            wait_for_exit(world, wish)
        return True
    seek_gap(world, wish)
    vehicle, step = vehicle_at(world, wish.slot), world.tally[0].step
    if not wish.mandatory and step > vehicle.active_until and wish.lane < world.rules.main_lanes:
        vehicle.side, world.traffic.due[wish.slot] = wish.target - wish.lane, DUE
        vehicle.active_until = step + class_at(world, wish.slot).activation_steps
    return False


@subroutine
def _keep_safe_wishes(world: World, wishing: int) -> None:
    wishes, listed, kept = world.scratch.wishes, world.scratch.listed, 0
    for first in range(0, wishing, BATCH // 2):
        _judge_gaps(world, first, min(wishing - first, BATCH // 2))
    for index in range(wishing):
        if _accept_or_seek_gap(world, wishes[listed[index]]):
            if kept < listed[index]:
                wishes[kept] = wishes[listed[index]]
            kept += 1
    world.tally[0].wishes = kept


@kernel
def decide_lane_changes(world: World) -> None:
    """Leave the safe changes in `scratch.wishes`, lane by lane and front to back."""
    rate_changes(world)
    # Only now may the accelerations be altered, which every incentive has read.
    accelerate_in_earnest(world)
    if world.stages.obey_lanes:
        call(world.stages.obey_lanes, (world,))
    _keep_safe_wishes(world, _collect_wishes(world))
