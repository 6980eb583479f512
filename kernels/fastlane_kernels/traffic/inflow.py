"""The upstream boundary: demand arrives, waits, and enters when there is room."""

import math

from fastlane_kernels.compiler.dispatch import select_driver
from fastlane_kernels.compiler.driver import Driver
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.driving.equilibrium import (
    NEAR_MAX_SPEED,
    TINY_GAP,
    equilibrium_speed,
    steady_acceleration,
)
from fastlane_kernels.driving.relaxation import plain_acceleration
from fastlane_kernels.driving.rng import random_bits, uniform
from fastlane_kernels.traffic.blocks import has_nothing_to_heed, stoppable_speed
from fastlane_kernels.traffic.ceilings import holds_in
from fastlane_kernels.traffic.destinations import choose_destination
from fastlane_kernels.traffic.detectors import begin_measuring
from fastlane_kernels.traffic.lanes import driver_at, first_behind, open_slot, place_ghosts
from fastlane_kernels.traffic.motion import GUARD_MARGIN, guard_speed
from fastlane_kernels.traffic.perception import gap_scale_at
from fastlane_kernels.traffic.state import World
from fastlane_kernels.traffic.terms import drop_terms
from fastlane_kernels.traffic.trips import begin_trip
from fastlane_kernels.traffic.walls import CLEARANCE

FREE_ENTRY_SPEED = 0.9  # of the maximum speed, into an empty lane
ENTRY_GAP_FACTOR = 0.8  # the paper's b1
DRIVER_BATCH = 256  # upcoming drivers per source
HIGHEST_STOPPING_RATE = 900 / 3600  # veh/s; a meter that stops every vehicle serves no more
_ENTRY_BRAKING = 0.5  # m/s^2; a driver who would need more enters below the given speed
_ROUNDING = 1e-9  # vehicles


@kernel
def _demand_in_step(world: World, source: Record) -> float:
    """The exact integral of the piecewise linear demand over this step, in vehicles."""
    step, dt = world.tally[0].step, world.rules.dt
    begin, finish = step * dt, (step + 1) * dt
    demand = 0.0
    while True:
        point = world.profile[source.point]
        passes = source.point < source.last_point and world.profile[source.point + 1].time < finish
        until = world.profile[source.point + 1].time if passes else finish
        demand += (until - begin) * (
            point.flow + point.slope * (0.5 * (begin + until) - point.time)
        )
        if not passes:
            return demand
        source.point += 1
        begin = until


@kernel
def arrival_spacing(source: Record, number: int) -> float:
    """The demand, in vehicles, between the arrival with this number and the one before."""
    return -math.log(uniform(source.arrival_key, number)) if source.poisson else 1.0


@kernel
def _entry_speed(
    world: World, last: int, position: float, driver: Driver, critical_speed: float, given: float
) -> float:
    """The speed at which a driver can enter at `position`, behind the slot `last`; or NaN.

    `given` is the boundary's own speed, or infinite.
    """
    leader = driver_at(world, last)
    gap = world.traffic.position[last] - leader.length - position
    if not is_real(gap):
        return (
            min(given, driver.max_speed)
            if given < math.inf
            else FREE_ENTRY_SPEED * driver.max_speed
        )
    # A slower kind of driver must not wait for the equilibrium gap of a speed it cannot reach.
    reachable = FREE_ENTRY_SPEED if leader.max_speed > driver.max_speed else NEAR_MAX_SPEED
    speed = min(world.traffic.speed[last], reachable * driver.max_speed, given)
    # The paper's rule, gap >= b * equilibrium gap, holds by itself for an entry at the gap's own
    # equilibrium speed. So only the leader's speed is tested, and by the sign of the model.
    factor = ENTRY_GAP_FACTOR if speed > critical_speed else 1.0
    seen = gap * gap_scale_at(world, position)
    if gap < GUARD_MARGIN or seen < factor * driver.jam_gap:
        return math.nan
    if steady_acceleration(world.models, driver, seen / factor, speed) < 0.0:
        return math.nan
    speed = equilibrium_speed(world.models, driver, seen, speed)
    if given < math.inf:
        given = min(given, driver.max_speed)
        ahead = world.traffic.speed[last]
        braking = plain_acceleration(world.models, driver, seen, given, ahead, world.rules.dt)
        speed = given if given < speed or braking > -_ENTRY_BRAKING else speed
    return min(speed, guard_speed(gap, world.traffic.speed[last], world.rules.dt))


@kernel
def _speed_from_meter(world: World, source: Record, last: int, driver: Driver, top: float) -> float:
    """The speed at which a vehicle that has waited leaves the meter, or NaN while it cannot.

    That is from rest. At a rate too high for it, the queue rolls just as fast as the rate takes.
    """
    room = world.traffic.position[last] - driver_at(world, last).length
    gap = room - world.lanes[source.lane].start
    if gap < max(driver.jam_gap, GUARD_MARGIN):
        return math.nan
    if source.meter_rate <= HIGHEST_STOPPING_RATE:
        return 0.0
    low, high = 0.0, top
    for _ in range(20):
        speed = 0.5 * (low + high)
        spare = max(speed / source.meter_rate - driver.length, TINY_GAP)
        if steady_acceleration(world.models, driver, spare, speed) < 0.0:
            low = speed
        else:
            high = speed
    speed = min(high, equilibrium_speed(world.models, driver, gap, 0.0))
    return speed if speed >= min(high, world.traffic.speed[last]) else math.nan


@kernel
def _speed_allowed(world: World, start: float, vehicle: Record) -> float:
    """The bound that speed limits and the first block put on the entry speed."""
    allowed, lane = math.inf, world.lanes[vehicle.lane]
    for index in range(len(world.limits)):
        zone = world.limits[index]
        if zone.start <= start < zone.end and holds_in(zone, vehicle.lane):
            allowed = min(allowed, zone.limit * vehicle.limit_factor)
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        if block.position >= start and block.group == vehicle.group:
            room = block.position - start - GUARD_MARGIN
            return min(allowed, stoppable_speed(room, world.rules.dt))
    return allowed


@kernel
def _enter(
    world: World, source: Record, upcoming: int, behind: int, position: float, speed: float
) -> None:
    tally, traffic, entrance = world.tally[0], world.traffic, world.lanes[source.lane]
    lane = world.lanes[entrance.host]
    tally.spare_rows -= 1
    row = world.spare_rows[tally.spare_rows]
    vehicle = world.vehicles[row]
    vehicle.id, vehicle.vehicle_class = tally.entered, world.upcoming_class[upcoming]
    vehicle.lane, vehicle.origin, vehicle.placed = entrance.host, position, False
    vehicle.group = world.classes[vehicle.vehicle_class].group
    vehicle.limit_factor = world.upcoming_limit_factor[upcoming]
    vehicle.passes_until = -math.inf
    vehicle.remembers, vehicle.gap_amount, vehicle.speed_amount = False, 0.0, 0.0
    vehicle.active_until = vehicle.calm_until = vehicle.noted_step = NOBODY
    vehicle.braking_until = vehicle.lets_in_step = NOBODY
    vehicle.waits_at = -math.inf
    source.admitted_demand += arrival_spacing(source, source.admitted + source.turned_away)
    begin_trip(world, source, vehicle, source.admitted_demand - _ROUNDING)

    slot = open_slot(traffic, lane, behind)
    traffic.vehicle[slot] = row
    traffic.key[slot] = random_bits(source.behaviour_key, source.admitted)
    traffic.position[slot] = position
    traffic.speed[slot] = min(speed, _speed_allowed(world, entrance.start, vehicle))
    traffic.acceleration[slot], traffic.relaxing[slot] = 0.0, False
    for field in range(len(traffic.drivers)):
        traffic.drivers[field, slot] = world.upcoming_driver[field, upcoming]
    drop_terms(vehicle)
    vehicle.gate = 0
    begin_measuring(world, slot, tally.step + 1)
    vehicle.destination = choose_destination(
        world, slot, uniform(source.route_key, source.admitted)
    )
    # Lane changing looks at a vehicle with a route to follow, and sets this, in the next step.
    traffic.alert[slot] = math.inf if has_nothing_to_heed(vehicle, lane) else -math.inf
    place_ghosts(traffic, lane, 0.0)
    source.admitted += 1
    tally.entered += 1


@kernel
def _try_to_enter(world: World, index: int) -> bool:
    """Admit a source's next vehicle if there is room.

    A long step would by itself stretch each entry gap beyond equilibrium, and lock the lane at a
    low flow. So later moments within it are tried too, as a start just upstream of the road.
    """
    source = world.sources[index]
    entrance = world.lanes[source.lane]
    position, behind = entrance.start, entrance.tail
    if entrance.host != source.lane:  # it may hold others further back, before it was dropped
        behind = first_behind(
            world.traffic.position, world.lanes[entrance.host], position - CLEARANCE
        )
    upcoming = index * DRIVER_BATCH + source.admitted % DRIVER_BATCH
    driver = select_driver(world.models, world.driver, world.upcoming_driver, upcoming)
    vehicle_class, last = world.classes[world.upcoming_class[upcoming]], behind - 1
    if source.admitted < source.stopped and source.meter_rate < math.inf:
        speed = _speed_from_meter(world, source, last, driver, vehicle_class.critical_speed)
    else:
        speed = math.nan
        for _ in range(vehicle_class.entry_tries):
            speed = _entry_speed(
                world, last, position, driver, vehicle_class.critical_speed, source.entry_speed
            )
            if not math.isnan(speed):
                break
            position -= world.traffic.speed[last] * world.rules.dt / vehicle_class.entry_tries
    if math.isnan(speed):
        return False
    _enter(world, source, upcoming, behind, position, speed)
    return True


@kernel
def admit_vehicles(world: World) -> None:
    """Let demand arrive, and admit at most one waiting vehicle to each lane."""
    for index in range(len(world.sources)):
        source = world.sources[index]
        source.to_next_arrival -= _demand_in_step(world, source)
        while source.to_next_arrival <= _ROUNDING:
            source.arrived += 1
            source.to_next_arrival += arrival_spacing(source, source.arrived + source.turned_away)
        while source.arrived - source.admitted > source.most_waiting:
            source.admitted_demand += arrival_spacing(source, source.admitted + source.turned_away)
            source.arrived -= 1
            source.turned_away += 1
        # The credit left over from a green is kept, so that the rate is met at any time step.
        if source.meter_credit < 1.0 - _ROUNDING:
            source.meter_credit += min(source.meter_rate * world.rules.dt, 1.0)
        green = source.meter_rate > 0.0 and source.meter_credit >= 1.0 - _ROUNDING
        if not green or source.admitted < source.stopped:
            source.stopped = source.arrived
        if source.arrived > source.admitted and green and _try_to_enter(world, index):
            source.meter_credit -= 1.0
        world.tally[0].waiting_steps += source.arrived - source.admitted
