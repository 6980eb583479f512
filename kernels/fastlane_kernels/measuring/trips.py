"""What is kept of each vehicle's trip: its wait, its time, and what speed limits alone cost it."""

import math

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.measuring.survey import has_passed, interval_of
from fastlane_kernels.road.speed_limits import time_limits
from fastlane_kernels.state.vehicles import max_speed_at, vehicle_at
from fastlane_kernels.state.world import World


@kernel
def _arrival_time(world: World, source: Record, demand: float) -> float:
    """When the demand of a source added up to so many vehicles. It is asked in rising order."""
    while (
        source.admitted_point < source.last_point
        and world.profile[source.admitted_point + 1].total < demand
    ):
        source.admitted_point += 1
    point = world.profile[source.admitted_point]
    rest = max(demand - point.total, 0.0)
    flow_then = math.sqrt(max(point.flow * point.flow + 2.0 * point.slope * rest, 0.0))
    return float(point.time + 2.0 * rest / max(point.flow + flow_then, 1e-300))


@kernel
def begin_trip(world: World, source: Record, vehicle: Record, demand: float) -> None:
    """For a vehicle that enters at the end of this step, and arrived with that much demand."""
    step = world.tally[0].step
    arrival_step = math.ceil(_arrival_time(world, source, demand) / world.rules.dt)
    vehicle.entry_lane, vehicle.entry_step = source.lane, step + 1
    vehicle.waited_steps = max(step + 1 - arrival_step, 0)
    vehicle.timed_to, vehicle.limit_time = vehicle.origin, 0.0
    if source.lane >= world.rules.main_lanes:
        ramp = world.lanes[source.lane].ramp - world.rules.main_lanes
        world.survey.ramps[interval_of(world, step), ramp].entered += 1


@kernel
def end_trip(world: World, slot: int) -> None:
    """Add up the trip of a vehicle that leaves at the end of this step."""
    tally, survey, dt = world.tally[0], world.survey, world.rules.dt
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    time_limits(world, slot)
    distance = position - vehicle.origin
    travel_time = (tally.step + 1 - vehicle.entry_step) * dt
    # Time gained above its maximum speed, or a limit, can only make up for time that it lost.
    free_flow_time = min(distance / max_speed_at(world, slot), travel_time)
    vehicle.limit_time = min(vehicle.limit_time, travel_time - free_flow_time)
    origin = world.lanes[vehicle.entry_lane].origin
    destination = world.lanes[vehicle.lane].destination
    tally.distance += distance
    tally.free_flow_time += free_flow_time
    tally.limit_time += vehicle.limit_time
    for number in range(len(survey.bottlenecks)):
        section = survey.bottlenecks[number].position
        survey.left_past[number] += has_passed(world, vehicle, position, section)
    if vehicle.lane >= world.rules.main_lanes:
        ramp = world.lanes[vehicle.lane].ramp - world.rules.main_lanes
        survey.ramps[interval_of(world, tally.step), ramp].exited += 1
    if len(survey.routes) > 0 and not vehicle.placed:
        departure = interval_of(world, vehicle.entry_step)
        route = survey.routes[origin, destination, vehicle.vehicle_class, departure]
        route.trips += 1
        route.travel_time += travel_time
        route.waiting_time += vehicle.waited_steps * dt
        route.free_flow_time += free_flow_time
        route.limit_time += vehicle.limit_time
    if len(world.trips) > 0:
        trip = world.trips[tally.trips]
        trip.vehicle, trip.vehicle_class, trip.finished = vehicle.id, vehicle.vehicle_class, True
        trip.origin, trip.destination, trip.distance = origin, destination, distance
        trip.departure_time, trip.waiting_time = vehicle.entry_step * dt, vehicle.waited_steps * dt
        trip.travel_time, trip.free_flow_time = travel_time, free_flow_time
        trip.limit_time = vehicle.limit_time
        tally.trips += 1
