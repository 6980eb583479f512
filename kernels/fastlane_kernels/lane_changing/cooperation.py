"""The tactical and cooperation model: what drivers do about a gap that is not safe."""

import math

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.equilibrium import TINY_GAP
from fastlane_kernels.driving.rng import cooperation_occasion, happens
from fastlane_kernels.lane_changing.letting_in import (
    ask_to_be_let_in,
    brake,
    is_first_before_block,
    is_letting_in,
)
from fastlane_kernels.lane_changing.patience import is_impatient
from fastlane_kernels.traffic.blocks import FIRM_DECELERATION, next_block, stopping_deceleration
from fastlane_kernels.traffic.lanes import driver_at, gap_between, manners_at, unwrap, vehicle_at
from fastlane_kernels.traffic.state import BRAKES, HURRIES, World

#: m/s. A driver bound for an exit does not brake for a gap below this speed. It would otherwise
#: wait for ever beside a vehicle that is waiting for its own lane.
CRAWL_SPEED = 2.0
#: m/s^2. Whoever gives way takes the tactical term off no more acceleration than this. The paper's
#: IDM never has more; a model that pulls harder towards its free speed would barely slow.
_STRONGEST_PULL = 1.2
#: m/s^2. A driver without a gap starts to brake for the end of its exit when that takes this much.
_EXIT_DECELERATION = 2.0
_WAITING_ROOM = 5.0  # m before the end of a full exit, where its drivers stop ...
_WAITING_STAGGER = 25.0  # ... and further back for each lane to cross


@kernel
def _helper(world: World, slot: int, target: Record, new_follower: int) -> int:
    """The new follower or, if that is too near to give way, its follower; else NOBODY."""
    gap = gap_between(world, new_follower, slot)
    helper = unwrap(target, new_follower)
    if gap > driver_at(world, helper).jam_gap:
        return helper
    if helper + 1 == target.tail and world.rules.ring_length == 0.0:
        return NOBODY
    gap += world.traffic.position[helper] - world.traffic.position[helper + 1]
    return unwrap(target, helper + 1) if gap > driver_at(world, helper + 1).jam_gap else NOBODY


@kernel
def _has_room_ahead(world: World, slot: int, lane: Record) -> bool:
    """Models with bounded braking would let a driver who speeds up push into what is ahead."""
    position, room = world.traffic.position[slot], gap_between(world, slot, slot - 1)
    block = next_block(world, lane, vehicle_at(world, slot), position)
    if block != NOBODY:
        gap = world.blocks[block].position - position
        if (
            stopping_deceleration(gap, world.traffic.speed[slot], world.rules.dt)
            > FIRM_DECELERATION
        ):
            return False
        room = min(room, gap)
    return room >= 0.5 * driver_at(world, slot).jam_gap


@kernel
def _give_way(world: World, slot: int) -> None:
    manners, response = manners_at(world, slot), driver_at(world, slot).response
    if world.scratch.due[slot] & BRAKES or is_impatient(world, slot) or manners.slow_down == 0:
        return
    acceleration = world.traffic.acceleration[slot] - manners.slow_down / response
    hurry = manners.speed_up if world.scratch.due[slot] & HURRIES else 0.0
    at_most = (hurry + (_STRONGEST_PULL - manners.slow_down)) / response
    world.traffic.acceleration[slot] = at_most if acceleration > at_most else acceleration


@kernel
def wait_for_exit(world: World, wish: Record) -> bool:
    """Keep a driver able to stop before an exit that can be full. True if that holds it back."""
    slot, dt = wish.slot, world.rules.dt
    ramp, speed = world.lanes[vehicle_at(world, slot).destination], world.traffic.speed[slot]
    stop = wish.last_chance - _WAITING_ROOM - _WAITING_STAGGER * abs(ramp.beside - wish.lane)
    allowed = math.sqrt(
        2.0 * _EXIT_DECELERATION * max(stop - wish.position - 2.0 * speed * dt, 0.0)
    )
    braking = max((allowed - speed) / dt, -FIRM_DECELERATION) / driver_at(world, slot).response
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


@kernel
def slow_for_exit(world: World, wish: Record) -> bool:
    """Brake so as to be crawling where the exit would be missed. True if that is called for."""
    if queues_for_exit(world, wish):
        return wait_for_exit(world, wish)
    traffic, slot = world.traffic, wish.slot
    speed, room = traffic.speed[slot], wish.last_chance - wish.position
    needed = (speed * speed - CRAWL_SPEED * CRAWL_SPEED) / (2.0 * max(room, TINY_GAP))
    if needed < _EXIT_DECELERATION:
        return False
    braking = -min(needed, FIRM_DECELERATION, (speed - CRAWL_SPEED) / world.rules.dt)
    brake(world, slot, braking / driver_at(world, slot).response)
    return True


@kernel
def seek_gap(world: World, wish: Record, new_follower: int, follower_safe: bool) -> None:
    """Add the tactical term to the vehicle's acceleration, and the cooperative to a helper's."""
    traffic, rules, slot = world.traffic, world.rules, wish.slot
    braking = wish.last_chance < math.inf and slow_for_exit(world, wish)
    if braking or (wish.held and is_impatient(world, slot) and is_first_before_block(world, wish)):
        ask_to_be_let_in(world, wish, new_follower)
    if follower_safe:
        if not braking and (wish.held or not wish.mandatory or traffic.speed[slot] > CRAWL_SPEED):
            _give_way(world, slot)
        return
    held_back = braking or is_letting_in(world, slot)
    if not held_back and _has_room_ahead(world, slot, world.lanes[wish.lane]):
        traffic.acceleration[slot] += (
            manners_at(world, slot).speed_up / driver_at(world, slot).response
        )
        world.scratch.due[slot] |= HURRIES
    occasion = cooperation_occasion(rules.behaviour_key, world.tally[0].step)
    helper = _helper(world, slot, world.lanes[wish.target], new_follower)
    if helper != NOBODY and (
        wish.mandatory
        or happens(traffic.key[slot], occasion, manners_at(world, helper).cooperation_chance)
    ):
        _give_way(world, helper)
