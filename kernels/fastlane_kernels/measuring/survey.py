"""Queues, and the flow past each bottleneck, from a look at the whole road every few seconds.

A stretch of road is queued if a detector there would find the mean speed over all lanes too low.
"""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.road.speed_limits import APPROACH_DECELERATION, holds_in
from fastlane_kernels.road.walls import ramp_at
from fastlane_kernels.state.vehicles import max_speed_at, vehicle_at
from fastlane_kernels.state.world import World

SLOW_SHARE = 0.6  # of a speed limit or of its own maximum, above which a vehicle is not queueing
RAMP_QUEUE_SPEED = 5.0  # m/s
_RECOVERY = 0.5  # m/s^2; even a truck gains speed this fast after a limit
_SLOWED_EARLY = 100.0  # m before a limit, at which a platoon that flows freely may be down to it
_BRIDGED = 2  # stretches that flow, within one queue
_LEAVING = 100.0  # m beyond its cause, for which a queue's vehicles are still slow
_LESS_LIKELY = 100.0  # m, as which a head among the first moves for an exit counts
_NEAR = 300.0  # m; a queue whose head is further from a bottleneck has come loose from it


@kernel
def interval_of(world: World, step: int) -> int:
    """The detector interval in which a step begins."""
    return min(int(step / world.rules.interval_steps + 1e-9), len(world.survey.intervals) - 1)


@kernel
def has_passed(world: World, vehicle: Record, position: float, section: float) -> bool:
    """A cross-section takes in the main lanes, and a ramp where it is open to them."""
    if vehicle.destination != NOBODY:
        ramp = world.lanes[vehicle.destination]
        on_it = vehicle.lane == vehicle.destination or vehicle.lane == ramp.host
        if on_it and section > ramp.open_to:
            return False
    joins_from = world.lanes[world.lanes[vehicle.entry_lane].ramp].open_from
    return bool(max(joins_from, vehicle.origin) < section < position)


@subroutine
def count_passing(world: World) -> None:
    """Bring the counts at the bottlenecks up to the end of the last step."""
    survey, interval = world.survey, interval_of(world, max(world.tally[0].step - 1, 0))
    for number in range(len(survey.bottlenecks)):
        section, passed = survey.bottlenecks[number].position, survey.left_past[number]
        for index in range(len(world.lanes)):
            for slot in range(world.lanes[index].head, world.lanes[index].tail):
                if world.traffic.position[slot] <= section:
                    break
                vehicle = vehicle_at(world, slot)
                passed += has_passed(world, vehicle, world.traffic.position[slot], section)
        survey.queues[interval, number].passed = passed


@kernel
def _near_slow_place(speed: float, start: float, end: float, position: float) -> float:
    """How fast a lone vehicle surely is, before and after a stretch that it passes at `speed`."""
    slowing = APPROACH_DECELERATION * max(start - _SLOWED_EARLY - position, 0.0)
    return math.sqrt(speed * speed + 2.0 * (slowing + _RECOVERY * max(position - end, 0.0)))


@subroutine
def _free_speed(world: World, index: int, slot: int) -> float:
    """What the limits and the two ends of the road would leave of a vehicle's speed."""
    vehicle, lane = vehicle_at(world, slot), world.lanes[index]
    position = world.traffic.position[slot]
    free = _near_slow_place(lane.exit_speed, lane.end, lane.end, position)
    if vehicle.entry_lane < world.rules.main_lanes and not vehicle.placed:
        entry_speed = world.sources[vehicle.entry_lane].entry_speed
        free = min(free, _near_slow_place(entry_speed, 0.0, 0.0, position))
    ring_length = world.rules.ring_length
    for number in range(len(world.limits)):
        zone = world.limits[number]
        if holds_in(zone, index) or zone.lane == vehicle.destination:
            limit = zone.limit * min(vehicle.limit_factor, 1.0)
            for laps in range(-1 if ring_length else 0, 2 if ring_length else 1):
                place = position + laps * ring_length
                free = min(free, _near_slow_place(limit, zone.start, zone.end, place))
    return free


@kernel
def _add_speeds(world: World) -> None:
    survey, traffic = world.survey, world.traffic
    # Without limits, only the two ends slow anyone to a queue's speed, and only this near them.
    reach = (world.rules.queue_speed / SLOW_SHARE) ** 2 / 2.0
    clear_from = math.inf if len(world.limits) > 0 else reach / _RECOVERY
    clear_to = world.lanes[0].end - _SLOWED_EARLY - reach / APPROACH_DECELERATION
    per_metre, last = 1.0 / world.rules.stretch_length, len(survey.margins) - 1
    for index in range(world.rules.main_lanes):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            if ramp_at(world, index, traffic.position[slot]) != NOBODY:
                continue
            stretch = min(max(int(traffic.position[slot] * per_metre), 0), last)
            free = max_speed_at(world, slot)
            if world.features.slow_places and not clear_from < traffic.position[slot] < clear_to:
                free = min(free, _free_speed(world, index, slot))
            slow = min(world.rules.queue_speed, SLOW_SHARE * free)
            survey.margins[stretch] += traffic.speed[slot] - slow


@kernel
def _is_in_force(world: World, bottleneck: Record) -> bool:
    """A speed limit is not while it is lifted, or too high to slow anyone."""
    for index in range(len(world.limits)):
        zone = world.limits[index]
        if zone.number == bottleneck.limit and zone.limit >= world.rules.idle_limit:
            return False
    return bool(bottleneck.first_step <= world.tally[0].step - 1 < bottleneck.end_step)


@kernel
def _cause_of(world: World, interval: int, head: float) -> tuple[int, bool]:
    """The bottleneck at a queue's head, and True; else the next downstream, or NOBODY.

    It also marks all that are near enough to have a part in the queue.
    """
    bottlenecks = world.survey.bottlenecks
    cause, least, following = NOBODY, math.inf, NOBODY
    for number in range(len(bottlenecks) - 1, -1, -1):
        each = bottlenecks[number]
        if _is_in_force(world, each):
            before = min(each.start - head, _LESS_LIKELY + max(each.first_moves - head, 0.0))
            distance = max(before, head - each.position, 0.0)
            world.survey.queues[interval, number].at_head |= distance <= _LESS_LIKELY
            if distance <= _NEAR and distance + each.handicap <= least:
                cause, least = number, distance + each.handicap
            if each.position > head:
                following = number
    return (following, False) if cause == NOBODY else (cause, True)


@kernel
def _is_entrance_backed_up(world: World) -> bool:
    waiting = 0
    for index in range(len(world.sources)):
        source = world.sources[index]
        waiting += (source.arrived - source.admitted) * (source.lane < world.rules.main_lanes)
    return bool(waiting > world.rules.main_lanes)


@kernel
def _find_queues(world: World, interval: int) -> None:
    survey, length = world.survey, world.rules.stretch_length
    for number in range(len(survey.bottlenecks)):
        queue = survey.queues[interval, number]
        queue.length, queue.active, queue.at_head, queue.reaches_out = 0.0, False, False, False
    total, cause, last_slow = 0.0, NOBODY, len(survey.margins) + _BRIDGED + 1
    for stretch in range(len(survey.margins) - 1, -1, -1):
        if survey.margins[stretch] >= 0.0:
            continue
        if last_slow - stretch > _BRIDGED + 1:
            cause, active = _cause_of(world, interval, (stretch + 1) * length - _LEAVING)
            if active:
                survey.queues[interval, cause].active = True
        if cause != NOBODY:
            survey.queues[interval, cause].length += length
        total, last_slow = total + length, stretch
    # Where vehicles are told to enter slowly, the first stretches show no queue.
    reaches_out = last_slow == 0 or (last_slow <= _BRIDGED and _is_entrance_backed_up(world))
    survey.intervals[interval].queue_length = total
    survey.intervals[interval].reaches_out = reaches_out and not world.rules.ring_length
    if cause != NOBODY:
        survey.queues[interval, cause].reaches_out = reaches_out


@kernel
def _survey_ramps(world: World, interval: int) -> None:
    ramps, main_lanes = world.survey.ramps, world.rules.main_lanes
    for index in range(0 if len(world.walls) > 0 else main_lanes, len(world.lanes)):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            ramp = world.lanes[index].ramp
            if index < main_lanes:
                ramp = ramp_at(world, index, world.traffic.position[slot])
            if ramp != NOBODY and world.traffic.speed[slot] < RAMP_QUEUE_SPEED:
                ramps[interval, ramp - main_lanes].slow += 1
    for index in range(len(world.sources)):
        source = world.sources[index]
        if source.lane >= main_lanes:
            ramp = world.lanes[source.lane].ramp
            ramps[interval, ramp - main_lanes].waiting += source.arrived - source.admitted


@subroutine
def survey_road(world: World) -> None:
    """Look at the road as the last step left it, and say when to look next."""
    tally, survey = world.tally[0], world.survey
    interval = interval_of(world, tally.step - 1)
    if survey.windows[interval] != tally.window:
        tally.window = survey.windows[interval]
        for stretch in range(len(survey.margins)):
            survey.margins[stretch] = 0.0
    _add_speeds(world)
    _find_queues(world, interval)
    _survey_ramps(world, interval)
    survey.intervals[interval].surveys += 1
    upcoming = interval_of(world, tally.step)
    if upcoming != interval:
        count_passing(world)
    interval_end = math.ceil((upcoming + 1) * world.rules.interval_steps - 1e-6)
    tally.next_survey = min(tally.step + world.rules.survey_steps, interval_end)
