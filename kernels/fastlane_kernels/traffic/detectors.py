"""Detectors: crossings, occupancy, and the distance and time totals of Edie's definitions.

Within a step a vehicle moves at constant speed, and is cut exactly at section and interval edges.
"""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.traffic.lanes import driver_at, first_behind
from fastlane_kernels.traffic.state import World


@kernel
def _share_within(begin: float, finish: float, low: float, high: float) -> float:
    """The share of a move from `begin` to `finish` that is spent in [low, high)."""
    if finish > begin:
        return max(min(finish, high) - max(begin, low), 0.0) / (finish - begin)
    return 1.0 if low <= begin < high else 0.0


@kernel
def _measure(world: World, gate: Record, cell: Record, opens: float, closes: float) -> None:
    """Add the part of this step between the fractions `opens` and `closes`."""
    lane, previous, position = (
        world.lanes[gate.lane],
        world.scratch.previous,
        world.traffic.position,
    )
    start, end, tail = gate.start, gate.end, lane.tail
    count, distance, inside, covering = 0, 0.0, 0.0, 0.0
    slot = first_behind(previous, lane, gate.reach)
    while slot < tail and position[slot] >= start:
        begin, finish = previous[slot], position[slot]
        if closes - opens < 1.0:
            travelled = finish - begin
            finish = finish if closes == 1.0 else begin + closes * travelled
            begin += opens * travelled
        uncovers = start + driver_at(world, slot).length
        if begin >= uncovers and finish < end:
            distance += finish - begin
            inside += 1.0
        else:
            share = _share_within(begin, finish, start, end)
            distance += share * (finish - begin)
            inside += share
            covering += _share_within(begin, finish, start, uncovers)
            count += begin <= start < finish
        slot += 1
    seconds = (closes - opens) * world.rules.dt
    cell.count += count
    cell.distance += distance
    cell.time += inside * seconds
    cell.covered += covering * seconds


@kernel
def record_detectors(world: World) -> None:
    """Add the move just made to the interval, or intervals, that it falls in."""
    rules, tally = world.rules, world.tally[0]
    step, opens = float(tally.step), 0.0
    last = min(1.0, rules.total_steps - step)
    while opens < last and tally.interval < len(world.cells):
        edge = (tally.interval + 1) * rules.interval_steps - step
        closes = min(edge, last)
        for index in range(len(world.gates)):
            gate = world.gates[index]
            _measure(world, gate, world.cells[tally.interval, gate.column], opens, closes)
        tally.interval += edge <= closes
        opens = closes
