"""What a driver's model is told: the real gap, or one that a zone or relaxation has altered."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.simd import select
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.driving.relaxation import plain_acceleration, relaxed_inputs
from fastlane_kernels.traffic.lanes import driver_at, gap_between
from fastlane_kernels.traffic.state import GAP_SCALE_CELL, World


@kernel
def gap_scale_at(world: World, position: float) -> float:
    """The share of a gap that drivers perceive at a place: one over the headway factor."""
    scales = world.gap_scales
    if not world.features.zones:
        return 1.0
    return scales[min(max(int(position * (1.0 / GAP_SCALE_CELL)), 0), len(scales) - 1)]


@kernel
def note_gap_scales(world: World, lane: Record) -> None:
    """Fill `scratch.gap_scale` for a lane."""
    for slot in range(lane.head, lane.tail):
        world.scratch.gap_scale[slot] = gap_scale_at(world, world.traffic.position[slot])
    world.scratch.gap_scale[lane.tail] = world.scratch.gap_scale[lane.head]  # a ring's rear ghost


@kernel
def _scaled(world: World, slot: int, gap: float) -> float:
    if not world.features.zones:
        return gap
    return select(is_real(gap), gap * world.scratch.gap_scale[slot], gap)


@kernel
def acceleration_behind(world: World, follower: int, leader: int) -> float:
    """What `follower` would do behind `leader`, without relaxation and outside any zone."""
    speed, driver = world.traffic.speed, driver_at(world, follower)
    gap = gap_between(world, follower, leader)
    return plain_acceleration(
        world.models, driver, gap, speed[follower], speed[leader], world.rules.dt
    )


@kernel
def acceleration_here(world: World, follower: int, leader: int) -> float:
    """As `acceleration_behind`, with the zones. It holds until the first lane change of a step."""
    speed, driver = world.traffic.speed, driver_at(world, follower)
    gap = _scaled(world, follower, gap_between(world, follower, leader))
    return plain_acceleration(
        world.models, driver, gap, speed[follower], speed[leader], world.rules.dt
    )


@kernel
def relaxation_now(world: World, vehicle: Record) -> tuple[float, float]:
    """The sums of a vehicle's terms, for the gap and for the leader's speed."""
    step = float(world.tally[0].step)
    return (
        vehicle.gap_level - vehicle.gap_slope * step,
        vehicle.speed_level - vehicle.speed_slope * step,
    )


@kernel
def relaxed(world: World, slot: int, relaxation: tuple[float, float]) -> tuple[float, float]:
    """The gap and the leader's speed, relaxed as in Eq. 2."""
    return relaxed_inputs(
        driver_at(world, slot),
        gap_between(world, slot, slot - 1),
        world.traffic.speed[slot],
        world.traffic.speed[slot - 1],
        relaxation[0],
        relaxation[1],
        world.rules.safeguard_headway,
        world.rules.safeguard_time,
    )


@kernel
def perceived(world: World, slot: int, relaxation: tuple[float, float]) -> tuple[float, float]:
    """As `relaxed`, with the zones."""
    gap, leader_speed = relaxed(world, slot, relaxation)
    return _scaled(world, slot, gap), leader_speed
