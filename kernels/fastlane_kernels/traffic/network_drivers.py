"""Vehicles driven by a network, in the simulator.

A network has a memory, so it is asked once per step and never about a lane it is not in. All other
questions go to its companion, an IDM fitted to the same data, which is the vehicle's `Driver`.
"""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.lstm import UNITS, Networks, in_trained_range, step_network
from fastlane_kernels.traffic.following import heed_the_road
from fastlane_kernels.traffic.lanes import vehicle_at
from fastlane_kernels.traffic.perception import perceived
from fastlane_kernels.traffic.state import World


@kernel
def _drive(world: World, networks: Networks, slot: int) -> None:
    vehicle, row = vehicle_at(world, slot), world.traffic.vehicle[slot]
    number = world.classes[vehicle.vehicle_class].network
    if number == NOBODY:
        return
    if not vehicle.remembers:
        vehicle.remembers = True
        for unit in range(2 * UNITS):
            networks.memory[row, unit] = 0.0
    gap, leader_speed = perceived(world, slot)
    inputs = (
        gap,
        world.traffic.speed[slot],
        leader_speed,
        vehicle.gap_amount,
        vehicle.speed_amount,
    )
    vehicle.gap_amount = vehicle.speed_amount = 0.0
    acceleration = step_network(networks, number, row, inputs)
    if in_trained_range(networks, number, inputs):  # else the companion's stands
        world.traffic.acceleration[slot] = acceleration


@kernel
def drive_networks(world: World, networks: Networks | None) -> None:
    """Replace the companions' accelerations. Without networks, none of this is compiled."""
    if networks is not None:
        for index in range(len(world.lanes)):
            lane = world.lanes[index]
            for slot in range(lane.head, lane.tail):
                _drive(world, networks, slot)
            heed_the_road(world, index)
