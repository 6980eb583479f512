"""The upstream boundary: demand arrives, waits, and enters when there is room."""

import math

from fastlane_kernels.compiler.driver import (
    CONNECTED,
    JAM_GAP,
    LEADER_CONNECTED,
    MAX_SPEED,
    MODEL,
    POSITION,
    RESPONSE,
    TIME,
)
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.routines import evaluate
from fastlane_kernels.compiler.vectors import like
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.driving.equilibrium import NEAR_MAX_SPEED, TINY_GAP
from fastlane_kernels.driving.rng import random_bits, uniform
from fastlane_kernels.following.guard import GUARD_MARGIN, guard_speed
from fastlane_kernels.following.terms import drop_terms
from fastlane_kernels.measuring.detectors import begin_measuring
from fastlane_kernels.measuring.trips import begin_trip
from fastlane_kernels.road.blocks import stoppable_speed
from fastlane_kernels.road.clearance import CLEARANCE
from fastlane_kernels.road.destinations import choose_destination
from fastlane_kernels.road.events import take_bearings
from fastlane_kernels.road.speed_limits import approach_speed, limit_for
from fastlane_kernels.road.zones import gap_scale_at
from fastlane_kernels.state.lanes import first_behind, open_slot, place_ghosts
from fastlane_kernels.state.traits import LAST_SPEED
from fastlane_kernels.state.vehicles import length_at, max_speed_at, speed_at, vehicle_at
from fastlane_kernels.state.world import World

FREE_ENTRY_SPEED = 0.9  # of the maximum speed, into an empty lane
ENTRY_GAP_FACTOR = 0.8  # the paper's b1
DRIVER_BATCH = 1024  # upcoming drivers per source
HIGHEST_STOPPING_RATE = 900 / 3600  # veh/s; a meter that stops every vehicle serves no more
_ENTRY_BRAKING = 0.5  # m/s^2; a driver who would need more enters below the given speed
_HARDEST_BRAKING = 2.5  # m/s^2; whoever would need more on entering has slowed down before
_SLOWER = 0.97  # the factor by which its speed is lowered, as often as it takes
_BEHIND = 2.0  # greens that a meter has to give before its queue rolls faster to catch up, ...
_CATCHING_UP = 1.5  # ... at so many times its rate
_MOST_GREENS = 4.0  # that are kept for those who wait
_ROUNDING = 1e-9  # vehicles


@subroutine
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
            is_last = source.point == source.last_point
            next_time = math.inf if is_last else world.profile[source.point + 1].time
            source.steady_until = next_time if point.slope == 0.0 else 0.0
            source.steady_demand = point.flow * dt
            return demand
        source.point += 1
        begin = until


@kernel
def arrival_spacing(source: Record, number: int) -> float:
    """The demand, in vehicles, between the arrival with this number and the one before."""
    return -math.log(uniform(source.arrival_key, number)) if source.poisson else 1.0


@kernel
def _acceleration(world: World, upcoming: int, gap: float, speed: float, ahead: float) -> float:
    """That of an upcoming driver. Behind a leader of its own speed, its sign tells on which side
    of the equilibrium a gap is."""
    question = (world.upcoming.drivers, upcoming, gap, speed, ahead, world.rules.dt)
    return evaluate(world.model.answer_one, question)


@kernel
def _equilibrium_speed(world: World, upcoming: int, gap: float, at_least: float) -> float:
    return evaluate(
        world.model.speed_held,
        (world.upcoming.drivers, upcoming, gap, at_least, world.rules.rounding),
    )


@kernel
def _brakes_hard(world: World, upcoming: int, gap: float, speed: float, ahead: float) -> bool:
    wanted = _acceleration(world, upcoming, gap, speed, ahead)
    return bool(wanted * world.upcoming.drivers[RESPONSE, upcoming] < -_HARDEST_BRAKING)


@subroutine
def _without_hard_braking(
    world: World, upcoming: int, gap: float, speed: float, ahead: float
) -> float:
    """A speed, lowered until the driver need not brake hard for something slower ahead."""
    while speed > ahead + 0.1 and _brakes_hard(world, upcoming, gap, speed, ahead):
        speed = max(speed * _SLOWER, ahead)
    return speed


@kernel
def _entry_speed(world: World, last: int, position: float, upcoming: int, given: float) -> float:
    """The speed at which an upcoming driver can enter at `position`, behind the slot `last`; or
    NaN. `given` is the boundary's own speed, or infinite."""
    max_speed = like(0.0, world.upcoming.drivers[MAX_SPEED, upcoming])
    critical_speed = world.classes[world.upcoming.vehicle_class[upcoming]].critical_speed
    gap = world.traffic.position[last] - length_at(world, last) - position
    if not is_real(gap):
        return min(given, max_speed) if given < math.inf else FREE_ENTRY_SPEED * max_speed
    # A driver must not wait for the equilibrium gap of a speed that only another kind can keep.
    is_outpaced = max_speed_at(world, last) > max_speed or (
        world.traffic.drivers[MODEL, last] != world.upcoming.drivers[MODEL, upcoming]
        and critical_speed < FREE_ENTRY_SPEED * max_speed
    )
    reachable = FREE_ENTRY_SPEED if is_outpaced else NEAR_MAX_SPEED
    ahead = speed_at(world, last)
    speed = min(ahead, reachable * max_speed, given)
    # The paper's rule, gap >= b * equilibrium gap, holds by itself for an entry at the gap's own
    # equilibrium speed. So only the leader's speed is tested, and by the sign of the model.
    factor = ENTRY_GAP_FACTOR if speed > critical_speed else 1.0
    seen = gap * gap_scale_at(world, position)
    if gap < GUARD_MARGIN or seen < factor * world.upcoming.drivers[JAM_GAP, upcoming]:
        return math.nan
    if _acceleration(world, upcoming, seen / factor, speed, speed) < 0.0:
        return math.nan
    speed = _equilibrium_speed(world, upcoming, seen, speed)
    if given < math.inf:
        given = min(given, max_speed)
        braking = _acceleration(world, upcoming, seen, given, ahead)
        speed = given if given < speed or braking > -_ENTRY_BRAKING else speed
    speed = min(speed, guard_speed(gap, ahead, world.rules.dt))
    if speed > ahead:
        return _without_hard_braking(world, upcoming, seen, speed, ahead)
    # IDM also brakes for a much faster leader, which will soon be gone.
    is_startled = _brakes_hard(world, upcoming, seen, speed, ahead)
    return (
        math.nan if is_startled and not _brakes_hard(world, upcoming, seen, speed, speed) else speed
    )


@subroutine
def _speed_from_meter(world: World, source: Record, last: int, upcoming: int) -> float:
    """The speed at which a vehicle that has waited leaves the meter, or NaN while it cannot.

    That is from rest. At a rate too high for it, the queue rolls just as fast as the rate takes,
    and faster when slow vehicles have put the meter behind.
    """
    gap = world.traffic.position[last] - length_at(world, last) - world.lanes[source.lane].start
    if gap < max(world.upcoming.drivers[JAM_GAP, upcoming], GUARD_MARGIN):
        return math.nan
    rate = source.meter_rate * (_CATCHING_UP if source.meter_credit >= _BEHIND else 1.0)
    if rate <= HIGHEST_STOPPING_RATE:
        return 0.0
    low, high = 0.0, world.classes[world.upcoming.vehicle_class[upcoming]].critical_speed
    for _ in range(20):
        speed = 0.5 * (low + high)
        spare = speed / rate - world.upcoming.length[upcoming]
        if _acceleration(world, upcoming, spare, speed, speed) < 0.0:
            low = speed
        else:
            high = speed
    speed = min(high, _equilibrium_speed(world, upcoming, gap, 0.0))
    return speed if speed >= min(high, speed_at(world, last)) else math.nan


@subroutine
def _speed_allowed(world: World, slot: int, upcoming: int, start: float) -> float:
    """The entry speed, lowered for speed limits, a slow end of the road and the first block."""
    vehicle, speed, dt = vehicle_at(world, slot), speed_at(world, slot), world.rules.dt
    lane = world.lanes[vehicle.lane]
    if world.features.slow_places:
        for_the_end = approach_speed(lane.end - start, speed, lane.exit_speed, dt)
        for_limits = limit_for(world, slot, vehicle.lane, max_speed_at(world, slot))[0]
        speed = min(speed, for_limits, for_the_end)
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        if block.position >= start and block.group == vehicle.group:
            room = block.position - start - GUARD_MARGIN
            speed = min(speed, stoppable_speed(room, dt))
            return _without_hard_braking(world, upcoming, max(room, TINY_GAP), speed, 0.0)
    return speed


@subroutine
def start_afresh(world: World, slot: int, step: int) -> None:
    """Give a vehicle, whose first step on the road this is, no past."""
    vehicle = vehicle_at(world, slot)
    vehicle.passes_until = vehicle.waits_at = -math.inf
    vehicle.remembers, vehicle.gap_amount, vehicle.speed_amount = False, 0.0, 0.0
    vehicle.active_until = vehicle.calm_until = vehicle.braking_until = NOBODY
    vehicle.tempted_step = vehicle.hurries_step = vehicle.brakes_step = NOBODY
    vehicle.lets_in_step = vehicle.noted_step = vehicle.first_term = NOBODY
    vehicle.near_until = vehicle.must_brake_until = NOBODY
    vehicle.gate, vehicle.watches_since, vehicle.has_merged = 0, step, False
    if world.stages.sense:
        world.traffic.traits[LAST_SPEED, slot] = world.traffic.speed[slot]
    drop_terms(world, slot)
    begin_measuring(world, slot, step)
    take_bearings(world, slot)


@subroutine
def _enter(
    world: World, source: Record, upcoming: int, behind: int, position: float, speed: float
) -> None:
    tally, traffic, entrance = world.tally[0], world.traffic, world.lanes[source.lane]
    lane = world.lanes[entrance.host]
    tally.spare_rows -= 1
    row = world.spare_rows[tally.spare_rows]
    vehicle = world.vehicles[row]
    vehicle.id, vehicle.vehicle_class = tally.entered, world.upcoming.vehicle_class[upcoming]
    vehicle.lane, vehicle.origin, vehicle.placed = entrance.host, position, False
    vehicle.group = world.classes[vehicle.vehicle_class].group
    vehicle.length = world.upcoming.length[upcoming]
    vehicle.limit_factor = world.upcoming.limit_factor[upcoming]
    source.admitted_demand += arrival_spacing(source, source.admitted + source.turned_away)
    begin_trip(world, source, vehicle, source.admitted_demand - _ROUNDING)

    slot = open_slot(traffic, lane, behind)
    traffic.vehicle[slot] = row
    traffic.key[slot] = random_bits(source.behaviour_key, source.admitted)
    traffic.position[slot] = position
    traffic.speed[slot] = speed
    traffic.acceleration[slot] = 0.0
    for index in range(len(world.upcoming.varying)):
        field = world.upcoming.varying[index]
        traffic.drivers[field, slot] = world.upcoming.drivers[field, upcoming]
    vehicle.destination = choose_destination(
        world, slot, uniform(source.route_key, source.admitted)
    )
    traffic.speed[slot] = _speed_allowed(world, slot, upcoming, entrance.start)
    start_afresh(world, slot, tally.step + 1)
    place_ghosts(traffic, lane, 0.0)
    source.admitted += 1
    tally.entered += 1


@subroutine
def _look_ahead(world: World, upcoming: int, last: int, position: float) -> None:
    """Fill in the senses of a driver who would enter behind the slot `last`."""
    drivers = world.upcoming.drivers
    drivers[LEADER_CONNECTED, upcoming] = world.traffic.drivers[CONNECTED, last]
    drivers[TIME, upcoming] = (world.tally[0].step + 1) * world.rules.dt
    drivers[POSITION, upcoming] = position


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
    vehicle_class, last = world.classes[world.upcoming.vehicle_class[upcoming]], behind - 1
    speed = math.nan
    if world.stages.sense:
        _look_ahead(world, upcoming, last, position)
    if source.admitted < source.stopped and source.meter_rate < math.inf:
        speed = _speed_from_meter(world, source, last, upcoming)
    else:
        for attempt in range(vehicle_class.entry_tries):
            if attempt > 0:
                position -= speed_at(world, last) * world.rules.dt / vehicle_class.entry_tries
            speed = _entry_speed(world, last, position, upcoming, source.entry_speed)
            if not math.isnan(speed):
                break
    if math.isnan(speed):
        return False
    _enter(world, source, upcoming, behind, position, speed)
    return True


@kernel
def _accrue_green(world: World, source: Record) -> None:
    """What is left of a green is kept, so that the rate is met at any time step. While vehicles
    wait at a meter, so are a few greens that they were too slow for."""
    if source.meter_rate == math.inf:
        source.meter_credit = 1.0
    elif source.meter_credit < 1.0 - _ROUNDING or source.admitted < source.stopped:
        credit = source.meter_credit + min(source.meter_rate * world.rules.dt, 1.0)
        source.meter_credit = min(credit, _MOST_GREENS)
        world.tally[0].unused_greens += credit - source.meter_credit


@subroutine
def admit_vehicles(world: World) -> None:
    """Let demand arrive, and admit at most one waiting vehicle to each lane."""
    now = (world.tally[0].step + 1) * world.rules.dt
    for index in range(len(world.sources)):
        source = world.sources[index]
        is_steady = now <= source.steady_until
        source.to_next_arrival -= (
            source.steady_demand if is_steady else _demand_in_step(world, source)
        )
        is_idle = source.to_next_arrival > _ROUNDING and source.arrived == source.admitted
        if is_idle and source.meter_credit >= 1.0 - _ROUNDING:
            continue
        while source.to_next_arrival <= _ROUNDING:
            source.arrived += 1
            source.to_next_arrival += arrival_spacing(source, source.arrived + source.turned_away)
        while source.arrived - source.admitted > source.most_waiting:
            source.admitted_demand += arrival_spacing(source, source.admitted + source.turned_away)
            source.arrived -= 1
            source.turned_away += 1
        _accrue_green(world, source)
        green = source.meter_rate > 0.0 and source.meter_credit >= 1.0 - _ROUNDING
        if not green or source.admitted < source.stopped:
            source.stopped = source.arrived
        if source.arrived > source.admitted and green and _try_to_enter(world, index):
            source.meter_credit -= 1.0
            world.tally[0].metered += source.meter_rate < math.inf
        world.tally[0].waiting_steps += source.arrived - source.admitted
