"""Vehicles driven by a network, in the simulator.

A network has a memory, so it is asked once per step and never about a lane it is not in. All other
questions go to its companion, an IDM fitted to the same data, which is the vehicle's `Driver`.
"""

from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.vectors import like
from fastlane_kernels.driving.lstm import (
    GROUP,
    UNITS,
    Networks,
    answer,
    in_trained_range,
    present,
    step_group,
)
from fastlane_kernels.state.vehicles import class_at, vehicle_at
from fastlane_kernels.state.world import World


@kernel
def _present(world: World, networks: Networks, number: int, place: int, slot: int) -> bool:
    """False if the network was not trained for this state, so that the companion's stands."""
    vehicle, row = vehicle_at(world, slot), world.traffic.vehicle[slot]
    if not vehicle.remembers:
        vehicle.remembers = True
        for unit in range(2 * UNITS):
            networks.memory[row, unit] = 0.0
    seen = world.acting.questions
    gap, speed = like(0.0, seen.gap[slot]), like(0.0, seen.speed[slot])
    leader_speed = like(0.0, seen.leader_speed[slot])
    amounts = like(0.0, vehicle.gap_amount), like(0.0, vehicle.speed_amount)
    inputs = (gap, speed, leader_speed, *amounts)
    vehicle.gap_amount = vehicle.speed_amount = 0.0
    present(networks, number, place, row, inputs)
    return in_trained_range(networks, number, inputs)


@kernel
def _drive(world: World, networks: Networks, number: int) -> None:
    """All the vehicles of one network, a group at a time."""
    slots, count = world.scratch.listed, 0
    for index in range(len(world.lanes)):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            slots[count] = slot
            count += class_at(world, slot).network == number
    for first in range(0, count, GROUP):
        places, trained = min(GROUP, count - first), 0
        for place in range(places):
            trained |= _present(world, networks, number, place, slots[first + place]) << place
        step_group(networks, number, places)
        for place in range(places):
            if trained >> place & 1:
                world.traffic.acceleration[slots[first + place]] = answer(networks, number, place)


@entry
def drive_networks(_models: None, world: World) -> None:
    """Replace the companions' accelerations. This routine is compiled only if it is needed."""
    for number in range(len(world.networks.gates)):
        _drive(world, world.networks, number)
