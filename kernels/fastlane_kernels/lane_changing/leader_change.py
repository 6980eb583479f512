"""Step 4: every vehicle whose leader changed through a lane change starts to relax."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.driving.relaxation import merging_gap, relaxation_amounts
from fastlane_kernels.traffic.blocks import next_block
from fastlane_kernels.traffic.lanes import driver_at, first_behind, gap_between, vehicle_at
from fastlane_kernels.traffic.perception import gap_scale_at
from fastlane_kernels.traffic.state import World
from fastlane_kernels.traffic.terms import add_term, drop_terms


@kernel
def _leader_of(world: World, slot: int) -> tuple[int, float]:
    """A vehicle's leader and the gap to it. One beyond a block is no leader."""
    gap, position = gap_between(world, slot, slot - 1), world.traffic.position
    vehicle = vehicle_at(world, slot)
    block = next_block(world, world.lanes[vehicle.lane], vehicle, position[slot])
    hidden = block != NOBODY and world.blocks[block].position < position[slot - 1]
    return (world.traffic.vehicle[slot - 1] if is_real(gap) and not hidden else NOBODY), gap


@kernel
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
    vehicle, driver = vehicle_at(world, slot), driver_at(world, slot)
    vehicle_class, speed = world.classes[vehicle.vehicle_class], world.traffic.speed
    row, world.traffic.relaxing[slot] = world.traffic.vehicle[slot], True
    if vehicle_class.headway_index != NOBODY:
        normal_headway = driver.coefficients[vehicle_class.headway_index]
        vehicle.headway_deficit = max(normal_headway - vehicle_class.short_headway, 0.0)
        return
    old_gap, old_leader_speed = vehicle.old_gap, vehicle.old_leader_speed
    if vehicle.old_leader == NOBODY:
        old_gap = merging_gap(world.models, driver, speed[slot], driver.max_speed)
        old_gap /= gap_scale_at(world, world.traffic.position[slot])
        old_leader_speed = speed[slot]
    gap_amount, speed_amount = relaxation_amounts(
        old_gap, old_leader_speed, gap, speed[slot - 1], vehicle_class.positive_only
    )
    if vehicle_class.gap_time > 0.0:
        vehicle.gap_amount, vehicle.speed_amount = gap_amount, speed_amount
    if vehicle_class.gap_time == vehicle_class.speed_time:
        add_term(world, row, gap_amount, speed_amount, vehicle_class.gap_time)
    else:
        add_term(world, row, gap_amount, 0.0, vehicle_class.gap_time)
        add_term(world, row, 0.0, speed_amount, vehicle_class.speed_time)


@kernel
def start_relaxation(world: World) -> None:
    """Give one term to each noted vehicle that now has another leader."""
    tally, traffic = world.tally[0], world.traffic
    for index in range(tally.noted):
        vehicle = world.vehicles[world.scratch.noted[index]]
        slot = first_behind(traffic.position, world.lanes[vehicle.lane], vehicle.noted_position)
        leader, gap = _leader_of(world, slot)
        if leader == NOBODY or vehicle.old_leader == NOBODY:
            drop_terms(vehicle)  # they bridge from one leader to the next, and end with the last
        if leader != NOBODY and leader != vehicle.old_leader:
            _relax(world, slot, gap)
    tally.noted = 0
