"""A driver whose time is running out is let in: before the end of its exit, or after a long wait.

The paper's cooperation only slows the vehicle that is about to pass. Beside a fast and dense
stream that never opens a gap for a slow vehicle, least of all for a standing truck.
"""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.road.blocks import FIRM_DECELERATION, stoppable_speed
from fastlane_kernels.state.asking import acceleration_behind
from fastlane_kernels.state.vehicles import (
    gap_between,
    jam_gap_at,
    response_at,
    speed_at,
    vehicle_at,
)
from fastlane_kernels.state.world import World

_GENTLY = 0.6  # of the speed from which firm braking would stop a vehicle in time


@kernel
def brake(world: World, slot: int, braking: float) -> None:
    """Accelerate by no more than this. A driver who does so is not asked to give way as well."""
    if braking < world.traffic.acceleration[slot]:
        world.traffic.acceleration[slot] = braking
        vehicle_at(world, slot).brakes_step = world.tally[0].step


@kernel
def is_first_before_block(world: World, slot: int) -> bool:
    """Whether nobody is between a vehicle with a wish and the next block of its lane."""
    return bool(vehicle_at(world, slot).own_block < world.traffic.position[slot - 1])


@subroutine
def ask_to_be_let_in(world: World, wish: Record) -> None:
    """The first vehicle in the target lane that can stay behind follows as if it had changed."""
    traffic, dt = world.traffic, world.rules.dt
    last = world.lanes[wish.target].tail - 1
    for slot in range(wish.new_follower, last + 1):
        closing = speed_at(world, slot) - speed_at(world, wish.slot)
        jam_gap, response = jam_gap_at(world, slot), response_at(world, slot)
        room = gap_between(world, slot, wish.slot) - 0.5 * jam_gap
        # Near the start of the road nobody may be far enough back. The last then slows the rest.
        if room > 0.0 and (closing <= stoppable_speed(room, dt) or (wish.held and slot == last)):
            allowed = _GENTLY * stoppable_speed(room - jam_gap - closing * dt, dt)
            braking = (allowed - closing) / dt / response
            braking = min(braking, acceleration_behind(world, slot, wish.slot))
            braking = max(braking, -FIRM_DECELERATION / response)
            brake(world, slot, braking)
            helper = vehicle_at(world, slot)
            helper.lets_in, helper.lets_in_step = traffic.vehicle[wish.slot], world.tally[0].step
            return


@kernel
def is_letting_in(world: World, slot: int) -> bool:
    """Whether a driver has been asked to in this step."""
    return bool(vehicle_at(world, slot).lets_in_step == world.tally[0].step)


@kernel
def is_kept_for_another(world: World, slot: int, target: Record, new_follower: int) -> bool:
    """Whether a gap is being opened for some other vehicle."""
    if new_follower >= target.tail or not is_letting_in(world, new_follower):
        return False
    return bool(vehicle_at(world, new_follower).lets_in != world.traffic.vehicle[slot])
