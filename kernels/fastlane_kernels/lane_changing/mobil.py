"""The incentive for a discretionary lane change: MOBIL (Kesting, Treiber & Helbing 2007)."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.traffic.following import acceleration_behind
from fastlane_kernels.traffic.lanes import gap_between, scan_to
from fastlane_kernels.traffic.state import RIGHT, TEMPTED_LEFT, TEMPTED_RIGHT, World


@kernel
def _gain(world: World, follower: int, leader: int) -> float:
    """How much more `follower` would accelerate behind `leader` than it does now."""
    hoped = min(acceleration_behind(world, follower, leader), world.scratch.ceiling[follower])
    return float(hoped - world.traffic.acceleration[follower])


@kernel
def _followers_gain(world: World, slot: int, new_follower: int) -> float:
    left_behind, cut_off = _gain(world, slot + 1, slot - 1), _gain(world, new_follower, slot)
    return (left_behind if is_real(gap_between(world, slot + 1, slot)) else 0.0) + (
        cut_off if is_real(gap_between(world, new_follower, slot)) else 0.0
    )


@kernel
def rate_changes(world: World, count: int, target: Record, bias: float, side: int) -> None:
    """For the first `count` candidates, all of one lane and front to back: note each incentive
    to change to `target` that is above the threshold."""
    position, scratch, rules = world.traffic.position, world.scratch, world.rules
    new_follower = target.head
    for index in range(count):
        slot = scratch.candidates[index]
        new_follower = scan_to(position, new_follower, position[slot])
        own = _gain(world, slot, new_follower - 1)
        incentive = own + rules.politeness * _followers_gain(world, slot, new_follower) + bias
        if incentive > rules.threshold:
            scratch.incentives[int(side == RIGHT), slot] = incentive
            scratch.due[slot] |= TEMPTED_RIGHT if side == RIGHT else TEMPTED_LEFT
