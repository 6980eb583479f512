"""The incentive for a discretionary lane change: MOBIL (Kesting, Treiber & Helbing 2007).

A vector of drivers is rated at a time. The model is asked what each would do in the other lane,
and what its old and its new follower would then do.
"""

import math

from fastlane_kernels.compiler.driver import RESPONSE
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import (
    Slots,
    append_slots,
    bits_of,
    count_bits,
    gather,
    slots_at,
    slots_by,
    trailing_zeros,
)
from fastlane_kernels.compiler.vectors import WIDTH, Numbers, larger, like, run, select, smaller
from fastlane_kernels.compiler.views import Array, Record
from fastlane_kernels.driving.absence import FAR, is_real
from fastlane_kernels.driving.rng import check_occasion, draw, happens
from fastlane_kernels.following.ceilings import ceiling_in, ceiling_under
from fastlane_kernels.lane_changing.preference import weigh_preference
from fastlane_kernels.road.events import DUE
from fastlane_kernels.state.asking import address_to, answer, ask, lengths_of, tell_of_leaders
from fastlane_kernels.state.lanes import first_behind_near
from fastlane_kernels.state.listing import padded, whole_vectors
from fastlane_kernels.state.vehicles import class_at, vehicle_at
from fastlane_kernels.state.world import BATCH, LEFT, RIGHT, World

_QUESTIONS = 5 * WIDTH  # the most that one vector of drivers needs


@kernel
def new_follower_of(world: World, slot: int, side: int, target: Record) -> int:
    """The first vehicle behind one in the lane to its side. It is sought where it last was."""
    position, guesses = world.traffic.position, world.scratch.abreast[int(side == RIGHT)]
    guesses[slot] = found = first_behind_near(position, target, position[slot], guesses[slot])
    return found


@kernel
def _list_checkers(world: World, lane: Record, count: int) -> int:
    """Add those who consider a change in this step to the first so many of `scratch.checkers`."""
    occasion = check_occasion(world.rules.behaviour_key, world.tally[0].step)
    chance, start, checking = world.rules.check_chance, lane.head, 0
    for start in range(lane.head, lane.tail, WIDTH):
        checking = bits_of(draw(world.traffic.key[run(start)], occasion) <= chance - 1)
        count = append_slots(world.scratch.checkers, count, start, checking)
    return count - count_bits(checking >> (lane.tail - start))


@subroutine
def _find_checkers(world: World) -> None:
    """List the checkers of each lane as whole vectors, and find who is abreast of them."""
    checkers, count = world.scratch.checkers, 0
    for index in range(world.rules.main_lanes):
        lane = world.lanes[index]
        lane.first_checker, lane.end_checker = count, _list_checkers(world, lane, count)
        count = whole_vectors(lane.end_checker + WIDTH)
    for index in range(world.rules.main_lanes):
        lane = world.lanes[index]
        for side in (LEFT, RIGHT):
            if 0 <= index + side < world.rules.main_lanes:
                for place in range(lane.first_checker, lane.end_checker):
                    new_follower_of(world, checkers[place], side, world.lanes[index + side])
        padded(checkers, lane.end_checker)


@kernel
def _address_own_lane(world: World, place: int, slots: Slots) -> None:
    """Say who is asked: the old followers at `place`, and the drivers themselves for two sides."""
    batch, scratch = world.batch, world.scratch
    for index in range(len(batch.varying)):
        row = batch.varying[index]
        asked = batch.questions.drivers[row]
        own, asked[run(place)], _, _ = gather(world.traffic.drivers[row], slots, 0)
        asked[run(place + WIDTH)] = asked[run(place + 3 * WIDTH)] = own
    if world.features.zones:
        own, batch.gap_scale[run(place)], _, _ = gather(scratch.gap_scale, slots, 0)
        batch.gap_scale[run(place + WIDTH)] = batch.gap_scale[run(place + 3 * WIDTH)] = own
    if world.features.ceilings:
        own, batch.ceiling[run(place)], _, _ = gather(scratch.ceiling, slots, 0)
        batch.ceiling[run(place + WIDTH)] = batch.ceiling[run(place + 3 * WIDTH)] = own


@kernel
def _address_new_followers(world: World, place: int, slots: Slots) -> None:
    address_to(world, place, slots)
    if world.features.zones:
        world.batch.gap_scale[run(place)] = gather(world.scratch.gap_scale, slots, 0)[0]
    if world.features.ceilings:
        world.batch.ceiling[run(place)] = gather(world.scratch.ceiling, slots, 0)[0]


@subroutine
def _ceilings_there(world: World, place: int, checkers: int, target: int) -> None:
    """Replace the changers' ceilings by those of the other lane."""
    traffic, slots = world.traffic, slots_at(world.scratch.checkers, checkers)
    if world.features.limits_by_lane or world.features.keeps_right:
        for index in range(WIDTH):
            slot = world.scratch.checkers[checkers + index]
            world.batch.ceiling[place + index] = ceiling_in(world, slot, target)
        return
    world.batch.ceiling[run(place)] = ceiling_under(
        world,
        world.lanes[target],
        gather(traffic.speed_limit, slots, 0)[0],
        gather(traffic.position, slots, 0)[0],
        world.batch.questions.speed[run(place)],
        gather(traffic.drivers[RESPONSE], slots, 0)[0],
    )


@kernel
def _exists_beside(world: World, checkers: int, target: int) -> bool:
    """Whether a lane is there for any of a vector of checkers."""
    if not 0 <= target < world.rules.main_lanes:
        return False
    position, slots, lane = world.traffic.position, world.scratch.checkers, world.lanes[target]
    first, last = position[slots[checkers]], position[slots[checkers + WIDTH - 1]]
    return bool(first >= lane.exists_from and last <= lane.exists_to)


@kernel
def _ask_about(world: World, index: int, checkers: int, place: int, count: int) -> tuple[int, int]:
    """Add a vector of a lane's checkers to the batch, which has `place` questions and `count`
    options. Gives those two numbers anew."""
    traffic, batch, used = world.traffic, world.batch, world.features
    slots, old_followers = slots_at(world.scratch.checkers, checkers), place
    leader_speed, speed, follower_speed, _ = gather(traffic.speed, slots, -1)
    present, follower_present, _, _ = gather(traffic.acceleration, slots, 0)
    gap, follower_gap, _, _ = gather(traffic.gap, slots, 0)
    position, length = gather(traffic.position, slots, 0)[0], lengths_of(world, slots, 0)
    ask(world, place, gap + length + follower_gap, follower_speed, leader_speed)
    batch.present[run(place)] = select(is_real(follower_gap), follower_present, FAR)
    _address_own_lane(world, place, slots)
    tell_of_leaders(world, place, slots, -1)
    if world.rules.most_preference > 0.0:
        weigh_preference(world, index, checkers, place)
    place += WIDTH
    for side in (LEFT, RIGHT):
        if not _exists_beside(world, checkers, index + side):
            continue
        target = world.lanes[index + side]
        behind = slots_by(world.scratch.abreast[int(side == RIGHT)], slots)
        leader_position, follower_position, _, _ = gather(traffic.position, behind, -1)
        leader_speed, follower_speed, _, _ = gather(traffic.speed, behind, -1)
        gap = like(gap, leader_position - position) - lengths_of(world, behind, -1)
        ask(world, place, gap, speed, leader_speed)
        batch.present[run(place)] = present
        if used.ceilings and (
            used.limits_by_lane
            or used.keeps_right
            or target.exit_speed != world.lanes[index].exit_speed
        ):
            _ceilings_there(world, place, checkers, index + side)
        gap = like(gap, position - follower_position) - length
        ask(world, place + WIDTH, gap, follower_speed, speed)
        follower_present = gather(traffic.acceleration, behind, 0)[0]
        batch.present[run(place + WIDTH)] = select(is_real(gap), follower_present, FAR)
        _address_new_followers(world, place + WIDTH, behind)
        tell_of_leaders(world, place, behind, -1)
        tell_of_leaders(world, place + WIDTH, slots, 0)
        option = batch.options[count]
        option.checkers, option.side = checkers, side
        option.old_followers, option.changers = old_followers, place
        place, count = place + 2 * WIDTH, count + 1
    return place, count


@kernel
def _gains(world: World, place: int) -> Numbers:
    """How much more a vector of drivers would accelerate than they do now."""
    batch, here = world.batch, run(place)
    hoped = smaller(batch.ceiling[here], batch.questions.acceleration[here])
    return select(is_real(batch.present[here]), hoped - batch.present[here], 0.0)


@kernel
def _tempt(world: World, slot: int, side: int, gains: Array, k: int) -> None:
    """Note the incentive of driver `k` of a vector, if it is above its own threshold."""
    vehicle, settings, step = vehicle_at(world, slot), class_at(world, slot), world.tally[0].step
    bias = settings.right_bias if side == RIGHT else settings.left_bias
    threshold = settings.right_threshold if side == RIGHT else settings.left_threshold
    incentive = gains[k] + settings.politeness * gains[WIDTH + k] + bias
    incentive += settings.lane_preference * gains[2 * WIDTH + k]
    occasion = check_occasion(world.rules.behaviour_key, step)
    checks = happens(world.traffic.key[slot], occasion, settings.check_chance)  # some, less often
    if not (checks & (incentive > threshold) & (step > vehicle.calm_until)):
        return
    if settings.check_steps > world.rules.check_steps and step % settings.check_steps:
        return
    if vehicle.tempted_step != step:
        vehicle.tempted_step, world.traffic.due[slot] = step, DUE
        vehicle.left_incentive = vehicle.right_incentive = -math.inf
    if side == RIGHT:
        vehicle.right_incentive = incentive
    else:
        vehicle.left_incentive = incentive


@subroutine
def _weigh(world: World, questions: int, options: int) -> None:
    """Have the batch answered, and look at those whose gains could tempt a driver of any class."""
    rules, batch = world.rules, world.batch
    for place in range(0, questions if world.features.zones else 0, WIDTH):
        here = run(place)
        batch.questions.gap[here] = batch.questions.gap[here] * batch.gap_scale[here]
    answer(world, questions)
    for index in range(options):
        option = batch.options[index]
        own = _gains(world, option.changers)
        others = _gains(world, option.old_followers) + _gains(world, option.changers + WIDTH)
        at_most = own + larger(rules.least_politeness * others, rules.most_politeness * others)
        if rules.most_preference > 0.0:
            pull = batch.pull[run(option.old_followers + WIDTH * (option.side == RIGHT))]
            at_most = at_most + larger(rules.least_preference * pull, rules.most_preference * pull)
            batch.gains[run(2 * WIDTH)] = pull
        least = rules.least_right_threshold if option.side == RIGHT else rules.least_left_threshold
        tempted = bits_of(at_most > least)
        if tempted:
            batch.gains[run(0)], batch.gains[run(WIDTH)] = own, others
        while tempted:
            k = trailing_zeros(tempted)
            slot = world.scratch.checkers[option.checkers + k]
            _tempt(world, slot, option.side, batch.gains, k)
            tempted &= tempted - 1


@subroutine
def rate_changes(world: World) -> None:
    """Of those who check in this step, mark as due each one who is tempted to change lane."""
    every = world.rules.check_steps
    if world.rules.main_lanes == 1 or (every > 1 and world.tally[0].step % every):
        return
    _find_checkers(world)
    questions = options = 0
    for index in range(world.rules.main_lanes):
        lane = world.lanes[index]
        for checkers in range(lane.first_checker, lane.end_checker, WIDTH):
            if questions + _QUESTIONS > BATCH:
                _weigh(world, questions, options)
                questions = options = 0
            questions, options = _ask_about(world, index, checkers, questions, options)
    _weigh(world, questions, options)
