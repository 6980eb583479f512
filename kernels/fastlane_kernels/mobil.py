"""The incentive for a discretionary lane change: MOBIL (Kesting, Treiber & Helbing 2007)."""

from fastlane_kernels.following import acceleration_behind
from fastlane_kernels.jit import kernel
from fastlane_kernels.lanes import gap_between, is_real, scan_to
from fastlane_kernels.state import Array, Record, World


@kernel
def _gain(world: World, follower: int, leader: int) -> float:
    """How much more `follower` would accelerate behind `leader` than it does now."""
    hoped = min(acceleration_behind(world, follower, leader), world.scratch.ceiling[follower])
    return float(hoped - world.traffic.acceleration[follower])


@kernel
def rate_changes(world: World, count: int, target: Record, bias: float, incentives: Array) -> None:
    """Fill `incentives` for the first `count` candidates, all of one lane, front to back."""
    position = world.traffic.position
    new_follower = target.head
    for index in range(count):
        slot = world.scratch.candidates[index]
        new_follower = scan_to(position, new_follower, position[slot])
        left_behind = _gain(world, slot + 1, slot - 1)
        cut_off = _gain(world, new_follower, slot)
        others = (left_behind if is_real(gap_between(world, slot + 1, slot)) else 0.0) + (
            cut_off if is_real(gap_between(world, new_follower, slot)) else 0.0
        )
        own = _gain(world, slot, new_follower - 1)
        incentives[index] = own + world.rules.politeness * others + bias
