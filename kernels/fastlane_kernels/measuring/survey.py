"""Queues, and the flow past each bottleneck, from a look at the whole road every few seconds.

A stretch of road is queued if a detector there would find the mean speed over all lanes too low.
"""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.road.walls import ramp_at
from fastlane_kernels.state.vehicles import max_speed_at, vehicle_at
from fastlane_kernels.state.world import World

SLOW_SHARE = 0.6  # of a speed limit or of its own maximum, above which a vehicle is not queueing
RAMP_QUEUE_SPEED = 5.0  # m/s
_RECOVERY = 0.5  # m/s^2; even a truck gains speed this fast after a limit
_BRIDGED = 2  # stretches that flow, within one queue
_LEAVING = 100.0  # m beyond its cause, for which a queue's vehicles are still slow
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
    return bool(max(world.lanes[vehicle.entry_lane].open_from, vehicle.origin) < section < position)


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
def _set_slow_speeds(world: World) -> None:
    slow_speeds, length = world.survey.slow_speeds, world.rules.stretch_length
    for stretch in range(len(slow_speeds)):
        slow_speeds[stretch] = world.rules.queue_speed
    for index in range(len(world.limits)):
        zone = world.limits[index]
        if zone.on_ramp:
            continue
        for stretch in range(int(zone.start / length), len(slow_speeds)):
            beyond = max(stretch * length - zone.end, 0.0)
            slow = SLOW_SHARE * math.sqrt(zone.limit * zone.limit + 2.0 * _RECOVERY * beyond)
            if slow >= world.rules.queue_speed:
                break
            slow_speeds[stretch] = min(slow_speeds[stretch], slow)


@kernel
def _add_speeds(world: World) -> None:
    survey, traffic = world.survey, world.traffic
    per_metre, last = 1.0 / world.rules.stretch_length, len(survey.margins) - 1
    for index in range(world.rules.main_lanes):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            if ramp_at(world, index, traffic.position[slot]) != NOBODY:
                continue
            stretch = min(max(int(traffic.position[slot] * per_metre), 0), last)
            slow = survey.slow_speeds[stretch]
            if slow < world.rules.queue_speed:
                slow *= min(vehicle_at(world, slot).limit_factor, 1.0)
            slow = min(slow, SLOW_SHARE * max_speed_at(world, slot))
            survey.margins[stretch] += traffic.speed[slot] - slow


@kernel
def _cause_of(world: World, head: float) -> tuple[int, bool]:
    """The bottleneck at a queue's head, and True; else the next downstream, or NOBODY."""
    step, bottlenecks = world.tally[0].step - 1, world.survey.bottlenecks
    cause, least, following = NOBODY, math.inf, NOBODY
    for number in range(len(bottlenecks) - 1, -1, -1):
        each = bottlenecks[number]
        if each.first_step <= step < each.end_step:
            distance = max(each.start - head, head - each.position, 0.0)
            if distance <= _NEAR and distance + each.handicap <= least:
                cause, least = number, distance + each.handicap
            if each.position > head:
                following = number
    return (following, False) if cause == NOBODY else (cause, True)


@kernel
def _find_queues(world: World, interval: int) -> None:
    survey, length = world.survey, world.rules.stretch_length
    for number in range(len(survey.bottlenecks)):
        queue = survey.queues[interval, number]
        queue.length, queue.active = 0.0, False
    total, cause, last_slow = 0.0, NOBODY, len(survey.margins) + _BRIDGED + 1
    for stretch in range(len(survey.margins) - 1, -1, -1):
        if survey.margins[stretch] >= 0.0:
            continue
        if last_slow - stretch > _BRIDGED + 1:
            cause, active = _cause_of(world, (stretch + 1) * length - _LEAVING)
            if active:
                survey.queues[interval, cause].active = True
        if cause != NOBODY:
            survey.queues[interval, cause].length += length
        total, last_slow = total + length, stretch
    survey.intervals[interval].queue_length = total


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
    _set_slow_speeds(world)
    _add_speeds(world)
    _find_queues(world, interval)
    _survey_ramps(world, interval)
    survey.intervals[interval].surveys += 1
    upcoming = interval_of(world, tally.step)
    if upcoming != interval:
        count_passing(world)
    interval_end = math.ceil((upcoming + 1) * world.rules.interval_steps - 1e-6)
    tally.next_survey = min(tally.step + world.rules.survey_steps, interval_end)
