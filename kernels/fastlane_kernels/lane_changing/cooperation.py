"""The tactical and cooperation model: what drivers do about a gap that is not safe."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.rng import cooperation_occasion, happens
from fastlane_kernels.traffic.blocks import FIRM_DECELERATION, next_block, stopping_deceleration
from fastlane_kernels.traffic.lanes import driver_at, gap_between, unwrap, vehicle_at
from fastlane_kernels.traffic.state import World

#: m/s. A driver bound for an exit does not brake for a gap below this speed. It would otherwise
#: wait for ever beside a vehicle that is waiting for its own lane.
CRAWL_SPEED = 2.0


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
def seek_gap(world: World, wish: Record, new_follower: int, follower_safe: bool) -> None:
    """Add the tactical term to the vehicle's acceleration, and the cooperative to a helper's."""
    traffic, rules, slot = world.traffic, world.rules, wish.slot
    if follower_safe:
        if wish.held or not wish.mandatory or traffic.speed[slot] > CRAWL_SPEED:
            traffic.acceleration[slot] -= rules.slow_down
        return
    if _has_room_ahead(world, slot, world.lanes[wish.lane]):
        traffic.acceleration[slot] += rules.speed_up
    occasion = cooperation_occasion(rules.behaviour_key, world.tally[0].step)
    if wish.mandatory or happens(traffic.key[slot], occasion, rules.cooperation_chance):
        helper = _helper(world, slot, world.lanes[wish.target], new_follower)
        if helper != NOBODY:
            traffic.acceleration[helper] -= rules.slow_down
