"""Whether a gap in the target lane is safe to take."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.vectors import like
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.driving.kinematics import MAX_DECELERATION
from fastlane_kernels.following.guard import GUARD_MARGIN
from fastlane_kernels.state.asking import acceleration_behind
from fastlane_kernels.state.vehicles import class_at, gap_between, max_speed_at, speed_at
from fastlane_kernels.state.world import World


@kernel
def _is_acceptable(gap: float, closing: float, braking: float, threshold: float) -> bool:
    # A model with bounded braking, or blind to speed differences, could accept any gap. The
    # paper's IDM never accepts one that needs half of the vehicle's braking.
    closing = max(closing, 0.0)
    avoidable = closing * closing < MAX_DECELERATION * gap
    return (not is_real(gap)) | (avoidable & (braking > threshold))


@kernel
def safety_threshold(world: World, slot: int, wish: Record) -> float:
    """The lowest acceleration that a driver's change may cause."""
    settings, pace = class_at(world, slot), speed_at(world, slot) / max_speed_at(world, slot)
    threshold: float = settings.safe_at_max_speed * pace + settings.safe_at_standstill * (
        1.0 - pace
    )
    if world.features.urgency:
        threshold += (1.0 - wish.urgency) * (
            max(settings.safe_without_urgency, threshold) - threshold
        )
    return threshold


@kernel
def is_answer_safe(world: World, place: int, threshold: float) -> bool:
    """Whether a pair of vehicles that the batch was asked about would be safe."""
    asked = world.batch.questions
    gap, braking = like(0.0, asked.gap[place]), like(0.0, asked.acceleration[place])
    closing = like(0.0, asked.speed[place] - asked.leader_speed[place])
    return _is_acceptable(gap, closing, braking, threshold)


@kernel
def _is_pair_safe(world: World, follower: int, leader: int, threshold: float) -> bool:
    closing = speed_at(world, follower) - speed_at(world, leader)
    braking = acceleration_behind(world, follower, leader)
    return _is_acceptable(gap_between(world, follower, leader), closing, braking, threshold)


@kernel
def is_safe(world: World, wish: Record, slot: int, new_follower: int) -> bool:
    """Whether a change is safe for the vehicle itself and for its new follower."""
    threshold = safety_threshold(world, slot, wish)
    own_safe = _is_pair_safe(world, slot, new_follower - 1, threshold)
    return own_safe and _is_pair_safe(world, new_follower, slot, threshold)


@kernel
def stays_clear(world: World, follower: int, leader: int) -> bool:
    """The collision guard's rule for lane changes: no overlap after this step's move."""
    gap = gap_between(world, follower, leader)
    closing = speed_at(world, follower) - speed_at(world, leader)
    return bool(not is_real(gap) or gap - closing * world.rules.dt >= GUARD_MARGIN)
