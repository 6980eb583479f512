"""What each driver's model is told: the gap and the leader's speed, as relaxation and zones alter
them."""

from fastlane_kernels.compiler.driver import JAM_GAP, LENGTH
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.picking import bits_of, trailing_zeros
from fastlane_kernels.compiler.vectors import like, run
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.relaxation import relaxed_inputs
from fastlane_kernels.following.terms import sum_terms, sums_of_terms
from fastlane_kernels.road.zones import apply_zones
from fastlane_kernels.state.listing import vectors_of
from fastlane_kernels.state.world import NEVER, World


@kernel
def _measure_gaps(world: World, lane: Record) -> int:
    """Tell each driver the truth. List the vectors with any relaxation; give their number."""
    traffic, perceived, count = world.traffic, world.perceived, 0
    for start in vectors_of(lane):
        own, ahead = run(start), run(start - 1)
        spacing = like(traffic.gap, traffic.position[ahead] - traffic.position[own])
        traffic.gap[own] = perceived.gap[own] = spacing - traffic.drivers[LENGTH][ahead]
        perceived.leader_speed[own] = traffic.speed[ahead]
        world.scratch.listed[count] = start
        count += bits_of(traffic.expiry[own] < NEVER) != 0
    return count


@kernel
def _relax(world: World, lane: Record, start: int, exponential: bool, share: float) -> None:
    """Eq. 2, for the vector from `start` on."""
    traffic, perceived, own, step = world.traffic, world.perceived, run(start), world.tally[0].step
    expiring = bits_of(traffic.expiry[own] <= step)
    while expiring:
        slot = start + trailing_zeros(expiring)
        if lane.head <= slot < lane.tail:
            sum_terms(world, slot, step)
        else:  # a ghost, or what a vehicle has left behind
            traffic.expiry[slot] = NEVER
            traffic.gap_slope[slot] = traffic.speed_slope[slot] = 0.0
        expiring &= expiring - 1
    gap_relaxation, speed_relaxation = sums_of_terms(world, own, step, exponential)
    perceived.gap[own], perceived.leader_speed[own] = relaxed_inputs(
        traffic.drivers[JAM_GAP][own],
        traffic.gap[own],
        traffic.speed[own],
        perceived.leader_speed[own],
        gap_relaxation,
        speed_relaxation,
        world.rules.safeguard_headway,
        world.rules.safeguard_time,
        share,
    )


@kernel
def perceive(world: World, lane: Record) -> None:
    """Fill a lane's part of `traffic.gap` and of `world.perceived`."""
    count, listed = _measure_gaps(world, lane), world.scratch.listed
    exponential, share = world.features.exponential, world.rules.safeguard_share
    if exponential or share > 0.0:
        for index in range(count):
            _relax(world, lane, listed[index], exponential, share)
    else:  # the paper's relaxation, compiled without the options
        for index in range(count):
            _relax(world, lane, listed[index], False, 0.0)
    if world.features.zones:
        apply_zones(world, lane)
