"""The downstream boundary: vehicles leave the road or, on a ring, come round again."""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.following.terms import drop_terms
from fastlane_kernels.measuring.detectors import count_up_to
from fastlane_kernels.measuring.trips import end_trip
from fastlane_kernels.road.events import take_bearings
from fastlane_kernels.road.speed_limits import LIMIT_DECELERATION, time_limits
from fastlane_kernels.state.lanes import (
    close_slot,
    copy_slot,
    first_behind,
    open_slot,
    place_ghosts,
)
from fastlane_kernels.state.vehicles import length_at, vehicle_at
from fastlane_kernels.state.world import World

_BEYOND_ACCELERATION = 1.0  # m/s^2
_MOST_CREDIT = 2.0  # vehicles; so one that comes late does not cost an exit its capacity


@subroutine
def _come_round(world: World, lane: Record) -> None:
    traffic = world.traffic
    time_limits(world, lane.head)
    slot = open_slot(traffic, lane, lane.tail)
    copy_slot(traffic, lane.head, slot)
    traffic.position[slot] -= world.rules.ring_length
    vehicle = vehicle_at(world, slot)
    vehicle.origin -= world.rules.ring_length
    vehicle.waits_at -= world.rules.ring_length
    vehicle.timed_to, vehicle.gate = 0.0, 0
    vehicle.measured_to = traffic.position[slot]
    take_bearings(world, slot)


@subroutine
def _retire(world: World, slot: int) -> None:
    tally, vehicle = world.tally[0], vehicle_at(world, slot)
    end_trip(world, slot)
    tally.took_exits += vehicle.destination == vehicle.lane
    tally.missed_exits += vehicle.destination != NOBODY and vehicle.destination != vehicle.lane
    tally.exited += 1
    world.lanes[world.lanes[vehicle.lane].ramp].credit -= 1.0
    drop_terms(world, slot)
    world.spare_rows[tally.spare_rows] = world.traffic.vehicle[slot]
    tally.spare_rows += 1


@subroutine
def open_the_ends(world: World) -> None:
    """Move the traffic beyond the road's end, and let the exits' capacity accrue."""
    dt = world.rules.dt
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        lane.credit = min(lane.credit + lane.capacity * dt, _MOST_CREDIT)
        if lane.beyond < FAR:
            lane.beyond = lane.beyond + lane.beyond_speed * dt if lane.exit_speed < FAR else FAR
            slowest = lane.beyond_speed - LIMIT_DECELERATION * dt
            fastest = lane.beyond_speed + _BEYOND_ACCELERATION * dt
            lane.beyond_speed = min(max(lane.exit_speed, slowest), fastest)
            place_ghosts(world.traffic, lane, 0.0)


@kernel
def _leave_by_lost_lanes(world: World) -> None:
    """Those on an exit that took its lane along are still in that lane's slots."""
    traffic = world.traffic
    for index in range(world.rules.main_lanes, len(world.lanes)):
        ramp = world.lanes[index]
        lane = world.lanes[ramp.host]
        while ramp.host != index:
            slot = first_behind(traffic.position, lane, ramp.end) - 1
            if slot < lane.head or vehicle_at(world, slot).destination != index:
                break
            time_limits(world, slot)
            count_up_to(world, slot, world.tally[0].step + 1)
            vehicle_at(world, slot).lane = index
            _retire(world, slot)
            close_slot(traffic, lane, slot)
            place_ghosts(traffic, lane, 0.0)


@kernel
def remove_vehicles(world: World) -> None:
    """Deal with every vehicle that has passed the end of its lane."""
    if len(world.walls) > 0:
        _leave_by_lost_lanes(world)
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        while world.traffic.position[lane.head] > lane.end and lane.head < lane.tail:
            count_up_to(world, lane.head, world.tally[0].step + 1)
            if world.rules.ring_length > 0.0:
                _come_round(world, lane)
            else:
                _retire(world, lane.head)
            if lane.exit_speed < FAR:
                lane.beyond = world.traffic.position[lane.head]
                lane.beyond_speed = world.traffic.speed[lane.head]
                lane.beyond_length = length_at(world, lane.head)
            lane.head += 1
            place_ghosts(world.traffic, lane, world.rules.ring_length)
