"""Conflicts by time to collision and by the braking needed to avoid one, from the true gaps."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.picking import bits_of, trailing_zeros
from fastlane_kernels.compiler.vectors import WIDTH, larger, run
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.state.listing import inside, vectors_of
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import SumRow, World


@kernel
def _note(world: World, interval: int, slot: int, is_near: bool, must_brake: bool) -> None:
    """A conflict is new unless the vehicle was in one of that kind a step ago."""
    vehicle, step, sums = vehicle_at(world, slot), world.tally[0].step, world.measures.sums
    number = vehicle.vehicle_class
    if is_near:
        sums[SumRow.CONFLICT_TIME.value, number, interval] += world.rules.dt
        sums[SumRow.CONFLICTS.value, number, interval] += vehicle.near_until != step
        vehicle.near_until = step + 1
    if must_brake:
        sums[SumRow.BRAKING_CONFLICT_TIME.value, number, interval] += world.rules.dt
        sums[SumRow.BRAKING_CONFLICTS.value, number, interval] += vehicle.must_brake_until != step
        vehicle.must_brake_until = step + 1


@kernel
def find_conflicts(world: World, lane: Record, interval: int) -> None:
    """Add those of a lane in this step. A vehicle that has left the road is nobody's leader."""
    traffic, measures = world.traffic, world.measures
    first = lane.head + (world.rules.ring_length == 0.0)
    for start in vectors_of(lane):
        gap = traffic.gap[run(start)]
        closing = larger(traffic.speed[run(start)] - traffic.speed[run(start - 1)], 0.0)
        is_near = gap < closing * measures.time_to_collision
        must_brake = closing * closing > gap * (2.0 * measures.required_braking)
        either = bits_of(is_near | must_brake)
        if either:
            either &= inside(first, lane.tail, start, WIDTH)
            near, braking = bits_of(is_near), bits_of(must_brake)
            while either:
                k = trailing_zeros(either)
                _note(world, interval, start + k, near >> k & 1 != 0, braking >> k & 1 != 0)
                either &= either - 1
