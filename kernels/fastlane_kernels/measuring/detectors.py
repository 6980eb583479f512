"""Detectors: crossings, occupancy, and the distance and time totals of Edie's definitions.

Within a step a vehicle moves at constant speed, and is cut exactly at section and interval edges.
Between two edges it stays in the same sections, so all those steps are counted later, as one.
"""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.vectors import select
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.state.vehicles import length_at, vehicle_at
from fastlane_kernels.state.world import World

_ROUNDING = 1e-6  # steps, by which an interval that ends with a step may seem to outlast it


@kernel
def begin_measuring(world: World, slot: int, step: int) -> None:
    """Have the detectors follow a vehicle from where it is at the start of a step."""
    vehicle = vehicle_at(world, slot)
    vehicle.measured_step, vehicle.measured_to = step, world.traffic.position[slot]
    vehicle.next_edge = -math.inf if vehicle.lane < world.rules.main_lanes else math.inf


@kernel
def _add_stay(cell: Record, gate: Record, length: float, at: float, to: float, time: float) -> None:
    """A stretch of a trip that passed no edge."""
    reached = at >= gate.start
    inside = reached & (at < gate.end)
    cell.distance += select(inside, to - at, 0.0)
    cell.time += select(inside, time, 0.0)
    cell.covered += select(reached & (at < gate.start + length), time, 0.0)


@kernel
def _overlap(begin: float, finish: float, low: float, high: float) -> float:
    return max(min(finish, high) - max(begin, low), 0.0)


@kernel
def _add_move(cell: Record, gate: Record, length: float, at: float, to: float, time: float) -> None:
    """A step, or a part of one."""
    if to <= at:
        _add_stay(cell, gate, length, at, at, time)
        return
    pace, inside = time / (to - at), _overlap(at, to, gate.start, gate.end)
    cell.count += (at <= gate.start) & (gate.start < to)
    cell.distance += inside
    cell.time += inside * pace
    cell.covered += _overlap(at, to, gate.start, gate.start + length) * pace


@kernel
def _edge_after(gate: Record, length: float, position: float) -> float:
    uncovers = gate.start + length
    edge = min(
        select(gate.end > position, gate.end, math.inf),
        select(uncovers > position, uncovers, math.inf),
    )
    return select(gate.start >= position, gate.start, edge)


@kernel
def measure(world: World, slot: int, opens: float, closes: float) -> None:
    """Count a trip up to the fraction `closes` of this step, of which `opens` is counted."""
    tally, gates, dt = world.tally[0], world.gates, world.rules.dt
    vehicle, length = vehicle_at(world, slot), length_at(world, slot)
    begin, finish = world.scratch.previous[slot], world.traffic.position[slot]
    if closes - opens < 1.0:
        travelled = finish - begin
        finish = finish if closes == 1.0 else begin + closes * travelled
        begin += opens * travelled
    since, stayed = vehicle.measured_to, max(tally.step - vehicle.measured_step, 0) * dt
    lane, index, first, edge = vehicle.lane, vehicle.gate, vehicle.gate, math.inf
    while gates[index].start <= finish:
        gate = gates[index]
        if gate.lanes >> lane & 1:
            cell = world.cells[tally.interval, gate.column + lane]
            _add_stay(cell, gate, length, since, begin, stayed)
            _add_move(cell, gate, length, begin, finish, (closes - opens) * dt)
        edge = min(edge, _edge_after(gate, length, finish))
        first += gate.reach <= finish
        index += 1
    vehicle.gate, vehicle.measured_step, vehicle.measured_to = first, tally.step + 1, finish
    vehicle.next_edge = min(edge, gates[index].start)


@kernel
def is_at_interval_edge(world: World) -> bool:
    """Whether an interval ends in this step, or the run before the step is over."""
    rules, tally = world.rules, world.tally[0]
    edge = (tally.interval + 1) * rules.interval_steps
    return bool(edge - _ROUNDING <= tally.step + 1 or rules.total_steps < tally.step + 1)


@subroutine
def measure_everyone(world: World) -> None:
    """Count all trips up to the end of this step, in the intervals that it falls in."""
    rules, tally = world.rules, world.tally[0]
    step, opens = float(tally.step), 0.0
    last = min(1.0, rules.total_steps - step)
    while opens < last and tally.interval < len(world.cells) - 1:
        edge = (tally.interval + 1) * rules.interval_steps - step
        closes = min(edge, last)
        for index in range(rules.main_lanes):
            for slot in range(world.lanes[index].head, world.lanes[index].tail):
                measure(world, slot, opens, closes)
        tally.interval += edge - _ROUNDING <= closes
        opens = closes


@subroutine
def _count_stay(world: World, slot: int, step: int, row: int) -> None:
    vehicle, length = vehicle_at(world, slot), length_at(world, slot)
    index, lane, stayed = vehicle.gate, vehicle.lane, step - vehicle.measured_step
    if stayed <= 0 or lane >= world.rules.main_lanes:
        return
    since, position = vehicle.measured_to, world.traffic.position[slot]
    while world.gates[index].start <= since:
        gate = world.gates[index]
        if gate.lanes >> lane & 1:
            cell = world.cells[row, gate.column + lane]
            _add_stay(cell, gate, length, since, position, stayed * world.rules.dt)
        index += 1


@kernel
def count_up_to(world: World, slot: int, step: int) -> None:
    """Count a trip up to the start of a step, because the vehicle is about to leave its lane."""
    _count_stay(world, slot, step, world.tally[0].interval)
    begin_measuring(world, slot, step)


@subroutine
def note_uncounted(world: World) -> None:
    """Put what is still to be counted into the spare row, so that a pause alters no rounding."""
    spare = len(world.cells) - 1
    for index in range(len(world.gates) - 1):
        for lane in range(world.rules.main_lanes):
            cell = world.cells[spare, world.gates[index].column + lane]
            cell.distance = cell.time = cell.covered = 0.0
    for lane in range(world.rules.main_lanes):
        for slot in range(world.lanes[lane].head, world.lanes[lane].tail):
            _count_stay(world, slot, world.tally[0].step, spare)
