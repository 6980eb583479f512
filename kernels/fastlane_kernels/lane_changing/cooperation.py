"""The tactical and cooperation model: what drivers do about a gap that is not safe."""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.vectors import like, select, smaller
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.driving.equilibrium import TINY_GAP
from fastlane_kernels.driving.rng import cooperation_occasion, happens
from fastlane_kernels.lane_changing.letting_in import (
    ask_to_be_let_in,
    brake,
    is_first_before_block,
    is_letting_in,
)
from fastlane_kernels.lane_changing.patience import is_impatient
from fastlane_kernels.lane_changing.synchronising import be_followed, follow_new_leader
from fastlane_kernels.road.blocks import FIRM_DECELERATION, stopping_deceleration
from fastlane_kernels.road.speed_limits import limit_for
from fastlane_kernels.state.asking import acceleration_if
from fastlane_kernels.state.lanes import unwrap
from fastlane_kernels.state.vehicles import (
    class_at,
    gap_between,
    jam_gap_at,
    max_speed_at,
    response_at,
    speed_at,
    vehicle_at,
)
from fastlane_kernels.state.world import World

#: m/s. A driver bound for an exit does not brake for a gap below this speed. It would otherwise
#: wait for ever beside a vehicle that is waiting for its own lane.
CRAWL_SPEED = 2.0
#: m/s^2. Whoever gives way takes the tactical term off no more acceleration than this. The paper's
#: IDM never has more; a model that pulls harder towards its free speed would barely slow.
_STRONGEST_PULL = 1.2
#: m/s^2. A driver without a gap starts to brake for the end of its exit when that takes this much.
_EXIT_DECELERATION = 2.0
_ABREAST = 15.0  # m of gap, and ...
_SAME_PACE = 4.0  # ... m/s of difference, within which two vehicles are in each other's way
_HURRIED = 1.5  # m/s above a speed limit
_WAITING_ROOM = 5.0  # m before the end of a full exit, where its drivers stop ...
_WAITING_STAGGER = 25.0  # ... and further back for each lane to cross


@kernel
def _helper(world: World, slot: int, target: Record, new_follower: int) -> int:
    """The new follower or, if that is too near to give way, its follower; else NOBODY."""
    gap, position = gap_between(world, new_follower, slot), world.traffic.position
    first = unwrap(target, new_follower)
    has_second = (first + 1 < target.tail) | (world.rules.ring_length > 0.0)
    second_gap = gap + position[first] - position[first + 1]
    second_can = has_second & (second_gap > jam_gap_at(world, first + 1))
    second = select(second_can, unwrap(target, first + 1), NOBODY)
    return select(gap > jam_gap_at(world, first), first, second)


@kernel
def _has_room_ahead(world: World, slot: int) -> bool:
    """Models with bounded braking would let a driver who speeds up push into what is ahead."""
    to_block = vehicle_at(world, slot).own_block - world.traffic.position[slot]
    needed = stopping_deceleration(to_block, speed_at(world, slot), world.rules.dt)
    room = smaller(to_block, gap_between(world, slot, slot - 1))
    return (needed <= FIRM_DECELERATION) & (room >= 0.5 * jam_gap_at(world, slot))


@kernel
def survey_chances(world: World, wish: Record) -> None:
    """Note what a driver could do for a gap. This has no branches, so that wishes overlap."""
    slot, rules, target = wish.slot, world.rules, world.lanes[max(wish.target, 0)]
    helper = _helper(world, slot, target, wish.new_follower)
    occasion = cooperation_occasion(rules.behaviour_key, world.tally[0].step)
    is_someone = (helper >= target.head) & (helper < target.tail)
    chance = class_at(world, select(is_someone, helper, slot)).cooperation_chance
    agrees = wish.mandatory | happens(world.traffic.key[slot], occasion, chance)
    wish.helper, wish.has_room = select(agrees, helper, NOBODY), _has_room_ahead(world, slot)


@kernel
def _give_way(world: World, slot: int) -> None:
    settings, response = class_at(world, slot), response_at(world, slot)
    vehicle, step = vehicle_at(world, slot), world.tally[0].step
    if vehicle.brakes_step == step or is_impatient(world, slot) or settings.slow_down == 0:
        return
    acceleration = world.traffic.acceleration[slot] - settings.slow_down / response
    hurry = settings.speed_up if vehicle.hurries_step == step else 0.0
    at_most = (hurry + (_STRONGEST_PULL - settings.slow_down)) / response
    world.traffic.acceleration[slot] = at_most if acceleration > at_most else acceleration


@subroutine
def wait_for_exit(world: World, wish: Record) -> bool:
    """Keep a driver able to stop before an exit that can be full. True if that holds it back."""
    slot, dt = wish.slot, world.rules.dt
    ramp, speed = world.lanes[vehicle_at(world, slot).destination], speed_at(world, slot)
    stop = wish.last_chance - _WAITING_ROOM - _WAITING_STAGGER * abs(ramp.beside - wish.lane)
    allowed = math.sqrt(
        2.0 * _EXIT_DECELERATION * max(stop - wish.position - 2.0 * speed * dt, 0.0)
    )
    braking = max((allowed - speed) / dt, -FIRM_DECELERATION) / response_at(world, slot)
    held = braking < world.traffic.acceleration[slot] or allowed < CRAWL_SPEED
    brake(world, slot, braking)
    return held


@kernel
def queues_for_exit(world: World, wish: Record) -> bool:
    """Drivers wait for an exit that has a capacity; in other lanes, only while they are patient."""
    if not world.features.held_at_ends or wish.last_chance == math.inf:
        return False
    ramp = world.lanes[vehicle_at(world, wish.slot).destination]
    return ramp.can_fill and (ramp.beside == wish.lane or not is_impatient(world, wish.slot))


@subroutine
def slow_for_exit(world: World, wish: Record) -> bool:
    """Brake so as to be crawling where the exit would be missed. True if that is called for."""
    if queues_for_exit(world, wish):
        return wait_for_exit(world, wish)
    slot = wish.slot
    speed, room = speed_at(world, slot), wish.last_chance - wish.position
    needed = (speed * speed - CRAWL_SPEED * CRAWL_SPEED) / (2.0 * max(room, TINY_GAP))
    if needed < _EXIT_DECELERATION:
        return False
    braking = -min(needed, FIRM_DECELERATION, (speed - CRAWL_SPEED) / world.rules.dt)
    brake(world, slot, braking / response_at(world, slot))
    return True


@subroutine
def _fall_behind(world: World, wish: Record) -> None:
    """A driver who brakes for its exit, and the one beside it who brakes for the end of that same
    lane, would stay abreast to the last. So the one who is further back brakes harder."""
    slot, beside = wish.slot, wish.new_follower - 1
    speed, leader_speed = speed_at(world, slot), speed_at(world, beside)
    is_abreast = gap_between(world, slot, beside) < _ABREAST
    if is_abreast and abs(speed - leader_speed) < _SAME_PACE and speed > 2.0 * CRAWL_SPEED:
        brake(world, slot, -FIRM_DECELERATION / response_at(world, slot))


@kernel
def _is_speeding(world: World, wish: Record) -> bool:
    """Speeding up for a gap must not cancel the braking for a speed limit."""
    if len(world.limits) == 0:
        return False
    speed, limit = speed_at(world, wish.slot), like(0.0, world.traffic.speed_limit[wish.slot])
    if speed > max_speed_at(world, wish.slot):
        limit = limit_for(world, wish.slot, wish.lane, speed)[0]
    return bool(speed >= limit + _HURRIED)


@kernel
def seek_gap(world: World, wish: Record) -> None:
    """Add the tactical term to the vehicle's acceleration, and the cooperative to a helper's."""
    traffic, slot = world.traffic, wish.slot
    braking = wish.last_chance < math.inf and slow_for_exit(world, wish)
    if braking or (wish.held and is_impatient(world, slot) and is_first_before_block(world, slot)):
        ask_to_be_let_in(world, wish)
    if braking and not wish.own_safe:
        _fall_behind(world, wish)
    is_crawling = speed_at(world, slot) <= CRAWL_SPEED
    may_slow = not (braking | (wish.mandatory & is_crawling & (not wish.held)))
    if world.features.urgency and wish.urgency == 0.0:
        return
    if world.features.urgency and class_at(world, slot).synchronises:
        if may_slow and (wish.mandatory or wish.too_early):
            follow_new_leader(world, wish)
        be_followed(world, wish)
        return
    if wish.follower_safe:
        if may_slow and not wish.own_safe:
            _give_way(world, slot)
        return
    held_back = braking or is_letting_in(world, slot)
    if wish.has_room and not held_back and not _is_speeding(world, wish):
        push = class_at(world, slot).speed_up / response_at(world, slot)
        if class_at(world, slot).bounded_push:  # by what it would do on an empty road
            spare = acceleration_if(world, slot, FAR, NOBODY) - traffic.acceleration[slot]
            push = max(min(push, spare), 0.0)
        traffic.acceleration[slot] += push
        vehicle_at(world, slot).hurries_step = world.tally[0].step
    if wish.helper != NOBODY:
        _give_way(world, wish.helper)
