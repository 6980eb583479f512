"""Working for a gap by following, in place of the paper's fixed pushes.

The driver follows its new leader, and a vehicle in the target lane follows the driver. Both brake
only gently for it. The driver takes its gap to be twice as long, so that it fits into a short one.
"""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.lane_changing.letting_in import brake
from fastlane_kernels.lane_changing.patience import is_impatient
from fastlane_kernels.state.asking import acceleration_if
from fastlane_kernels.state.vehicles import class_at, gap_between, response_at, speed_at, vehicle_at
from fastlane_kernels.state.world import World

_STRETCH = 2.0
_ASKED = 4  # followers, of whom the first that can do so gently gives way
_PASSING = 1.0  # m/s faster than a vehicle abreast, at which a driver goes for the gap beyond it
_QUEUE_SPEED = 10.0  # m/s, below which drivers take turns ...
_TURN = 10.0  # ... and let nobody else in for so many seconds


@kernel
def _has_had_its_turn(world: World, wish: Record, slot: int) -> bool:
    """Whether a vehicle in a queue has just let one in from a main lane that ends. Turns would
    give a ramp half of one lane, and real ramps get more."""
    lane, is_at_lane_end = (
        world.lanes[wish.target],
        wish.held and wish.lane < world.rules.main_lanes,
    )
    if (
        not (is_at_lane_end and lane.head < slot < lane.tail)
        or speed_at(world, slot) > _QUEUE_SPEED
    ):
        return False
    leader = vehicle_at(world, slot - 1)
    since = (world.tally[0].step - leader.watches_since) * world.rules.dt
    return bool(leader.has_merged and since < _TURN)


@subroutine
def must_wait(world: World, wish: Record) -> bool:
    """Whether a driver leaves a gap alone, however safe: it is too early, or not its turn."""
    if wish.too_early:
        return True
    takes_turns = class_at(world, wish.slot).synchronises
    return takes_turns and _has_had_its_turn(world, wish, wish.new_follower)


@kernel
def _gentlest(world: World, slot: int) -> float:
    return float(-class_at(world, slot).slow_down / response_at(world, slot))


@subroutine
def follow_new_leader(world: World, wish: Record) -> None:
    """Fall in behind the vehicle that is ahead in the target lane."""
    slot, leader = wish.slot, wish.new_follower - 1
    gap, closing = gap_between(world, slot, leader), speed_at(world, slot) - speed_at(world, leader)
    if is_real(gap) and (gap > 0.0 or closing < _PASSING):
        following = acceleration_if(world, slot, _STRETCH * gap, leader)
        brake(world, slot, max(following, _gentlest(world, slot)))


@subroutine
def be_followed(world: World, wish: Record) -> None:
    """Have a vehicle in the target lane fall in behind the driver."""
    if not (wish.mandatory or wish.too_early or wish.helper != NOBODY):
        return
    target = world.lanes[wish.target]
    for slot in range(wish.new_follower, min(wish.new_follower + _ASKED, target.tail)):
        gap = gap_between(world, slot, wish.slot)
        if gap <= 0.0 or _has_had_its_turn(world, wish, slot):
            continue
        following = acceleration_if(world, slot, gap, wish.slot)
        if following >= _gentlest(world, slot) and not is_impatient(world, slot):
            brake(world, slot, following)
            return
