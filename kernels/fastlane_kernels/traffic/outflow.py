"""The downstream boundary: vehicles leave the road or, on a ring, come round again."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.traffic.lanes import (
    move_slots,
    open_slot,
    place_ghosts,
    vehicle_at,
)
from fastlane_kernels.traffic.state import World
from fastlane_kernels.traffic.trips import end_trip, time_limits


@kernel
def _come_round(world: World, lane: Record) -> None:
    traffic = world.traffic
    time_limits(world, lane.head)
    slot = open_slot(traffic, lane, lane.tail)
    move_slots(traffic, lane.head, slot, 1)
    traffic.position[slot] -= world.rules.ring_length
    vehicle = vehicle_at(world, slot)
    vehicle.origin -= world.rules.ring_length
    vehicle.waits_at -= world.rules.ring_length
    vehicle.timed_to = 0.0


@kernel
def _retire(world: World, slot: int) -> None:
    tally, vehicle = world.tally[0], vehicle_at(world, slot)
    end_trip(world, slot)
    tally.took_exits += vehicle.destination == vehicle.lane
    tally.missed_exits += vehicle.destination != NOBODY and vehicle.destination != vehicle.lane
    tally.exited += 1
    vehicle.epoch += 1
    world.spare_rows[tally.spare_rows] = world.traffic.vehicle[slot]
    tally.spare_rows += 1


@kernel
def remove_vehicles(world: World) -> None:
    """Deal with every vehicle that has passed the end of its lane."""
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        while world.traffic.position[lane.head] > lane.end:
            if world.rules.ring_length > 0.0:
                _come_round(world, lane)
            else:
                _retire(world, lane.head)
            lane.head += 1
            place_ghosts(world.traffic, lane, world.rules.ring_length)
