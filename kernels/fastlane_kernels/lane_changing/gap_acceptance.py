"""Whether a gap in the target lane is safe to take."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.driving.kinematics import MAX_DECELERATION
from fastlane_kernels.traffic.lanes import driver_at, gap_between, manners_at
from fastlane_kernels.traffic.motion import GUARD_MARGIN
from fastlane_kernels.traffic.perception import acceleration_behind
from fastlane_kernels.traffic.state import World


@kernel
def _is_safe(world: World, follower: int, leader: int, threshold: float) -> bool:
    gap = gap_between(world, follower, leader)
    braking = acceleration_behind(world, follower, leader)
    # A model with bounded braking, or blind to speed differences, could accept any gap. The
    # paper's IDM never accepts one that needs half of the vehicle's braking.
    closing = max(world.traffic.speed[follower] - world.traffic.speed[leader], 0.0)
    avoidable = closing * closing < MAX_DECELERATION * gap
    return (not is_real(gap)) | (avoidable & (braking > threshold))


@kernel
def safety(world: World, slot: int, new_follower: int) -> tuple[bool, bool]:
    """Whether a change is safe for the vehicle itself, and for its new follower."""
    manners = manners_at(world, slot)
    pace = world.traffic.speed[slot] / driver_at(world, slot).max_speed
    threshold = manners.safe_at_max_speed * pace + manners.safe_at_standstill * (1.0 - pace)
    return (
        _is_safe(world, slot, new_follower - 1, threshold),
        _is_safe(world, new_follower, slot, threshold),
    )


@kernel
def stays_clear(world: World, follower: int, leader: int) -> bool:
    """The collision guard's rule for lane changes: no overlap after this step's move."""
    gap = gap_between(world, follower, leader)
    closing = world.traffic.speed[follower] - world.traffic.speed[leader]
    return bool(not is_real(gap) or gap - closing * world.rules.dt >= GUARD_MARGIN)
