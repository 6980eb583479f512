"""Step 4: every vehicle whose leader changed through a lane change starts to relax."""

from fastlane_kernels.compiler.driver import COEFFICIENTS
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.driving.relaxation import merging_speed, relaxation_amounts
from fastlane_kernels.following.terms import add_exponential_term, add_term, drop_terms
from fastlane_kernels.road.blocks import next_block
from fastlane_kernels.road.zones import gap_scale_at
from fastlane_kernels.state.asking import steady_gap
from fastlane_kernels.state.lanes import first_behind
from fastlane_kernels.state.vehicles import (
    class_at,
    gap_between,
    max_speed_at,
    speed_at,
    vehicle_at,
)
from fastlane_kernels.state.world import World


@kernel
def _leader_of(world: World, slot: int) -> tuple[int, float]:
    """A vehicle's leader and the gap to it. One beyond a block is no leader."""
    gap, position = gap_between(world, slot, slot - 1), world.traffic.position
    vehicle = vehicle_at(world, slot)
    block = next_block(world, world.lanes[vehicle.lane], vehicle, position[slot])
    hidden = block != NOBODY and world.blocks[block].position < position[slot - 1]
    return (world.traffic.vehicle[slot - 1] if is_real(gap) and not hidden else NOBODY), gap


@subroutine
def note_leader(world: World, slot: int) -> None:
    """Remember whom a vehicle followed before this step's first change that touches it."""
    tally, vehicle = world.tally[0], vehicle_at(world, slot)
    if vehicle.noted_step == tally.step:
        return
    vehicle.noted_step = tally.step
    vehicle.noted_position = world.traffic.position[slot]
    vehicle.old_leader, vehicle.old_gap = _leader_of(world, slot)
    vehicle.old_leader_speed = world.traffic.speed[slot - 1]
    world.scratch.noted[tally.noted] = world.traffic.vehicle[slot]
    tally.noted += 1


@kernel
def _relax(world: World, slot: int, gap: float) -> None:
    vehicle, vehicle_class = vehicle_at(world, slot), class_at(world, slot)
    drivers = world.traffic.drivers
    if vehicle_class.headway_index != NOBODY:
        normal_headway = drivers[COEFFICIENTS + vehicle_class.headway_index, slot]
        vehicle.headway_deficit = max(normal_headway - vehicle_class.short_headway, 0.0)
        return
    old_gap, old_leader_speed = vehicle.old_gap, vehicle.old_leader_speed
    if vehicle.old_leader == NOBODY:
        old_leader_speed = speed_at(world, slot)
        speed = merging_speed(old_leader_speed, max_speed_at(world, slot))
        old_gap = steady_gap(world, slot, speed) / gap_scale_at(world, world.traffic.position[slot])
    gap_amount, speed_amount = relaxation_amounts(
        old_gap, old_leader_speed, gap, speed_at(world, slot - 1), vehicle_class.positive_only
    )
    if vehicle_class.gap_time > 0.0:
        vehicle.gap_amount, vehicle.speed_amount = gap_amount, speed_amount
    if world.features.exponential:
        add_exponential_term(world, slot, gap_amount, speed_amount)
    elif vehicle_class.gap_time == vehicle_class.speed_time:
        add_term(world, slot, gap_amount, speed_amount, vehicle_class.gap_time)
    else:
        add_term(world, slot, gap_amount, 0.0, vehicle_class.gap_time)
        add_term(world, slot, 0.0, speed_amount, vehicle_class.speed_time)


@subroutine
def start_relaxation(world: World) -> None:
    """Give one term to each noted vehicle that now has another leader."""
    tally, traffic = world.tally[0], world.traffic
    for index in range(tally.noted):
        vehicle = world.vehicles[world.scratch.noted[index]]
        slot = first_behind(traffic.position, world.lanes[vehicle.lane], vehicle.noted_position)
        leader, gap = _leader_of(world, slot)
        traffic.gap[slot] = gap
        if leader == NOBODY or vehicle.old_leader == NOBODY:
            drop_terms(world, slot)  # they bridge between leaders, and end with the last
        if leader != NOBODY and leader != vehicle.old_leader:
            _relax(world, slot, gap)
    tally.noted = 0
