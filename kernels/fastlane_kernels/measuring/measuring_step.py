"""The `[measures]` of one step. These routines are compiled only if a run needs them."""

from fastlane_kernels.compiler.driver import ACCELERATION, COEFFICIENTS, LENGTH, POSITION, TIME
from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.routines import call
from fastlane_kernels.compiler.vectors import like, run
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import FAR
from fastlane_kernels.measuring.energy import burn_fuel, speed_gained
from fastlane_kernels.measuring.safety import find_conflicts
from fastlane_kernels.measuring.survey import interval_of
from fastlane_kernels.state.listing import vectors_of, whole_vectors
from fastlane_kernels.state.traits import CLASS
from fastlane_kernels.state.world import SumRow, World


@kernel
def _describe(world: World, index: int, lane: Record) -> None:
    """Put the true state of a lane's vehicles into the questions of the users' measures."""
    traffic, asked, dt = world.traffic, world.scratch.states, world.rules.dt
    for start in vectors_of(lane):
        own, drivers = run(start), asked.drivers
        asked.gap[own] = like(asked.gap, traffic.gap[own])
        asked.speed[own] = like(asked.gap, traffic.speed[own])
        asked.leader_speed[own] = like(asked.gap, traffic.speed[run(start - 1)])
        drivers[ACCELERATION][own] = like(asked.gap, speed_gained(world, own)) / dt
        drivers[LENGTH][own] = like(asked.gap, traffic.drivers[LENGTH][own])
        drivers[TIME][own], drivers[POSITION][own] = world.tally[0].step * dt, traffic.position[own]
        drivers[COEFFICIENTS][own] = index
    if world.rules.ring_length == 0.0:
        asked.gap[lane.head] = FAR


@kernel
def _take_own_measures(world: World, index: int, interval: int) -> None:
    """A user's measure is compiled as a model whose only parameter is the lane."""
    lane, asked, sums = world.lanes[index], world.scratch.states, world.measures.sums
    _describe(world, index, lane)
    for number in range(len(world.own_measures)):
        call(world.own_measures[number], (asked, lane.head, whole_vectors(lane.tail)))
        row = SumRow.OWN.value + number
        for slot in range(lane.head, lane.tail):
            amount = asked.acceleration[slot] * world.rules.dt
            sums[row, int(world.traffic.traits[CLASS, slot]), interval] += amount


@entry
def take_measures(_models: None, world: World) -> None:
    """Add up the state at the start of the step, with the accelerations that are chosen."""
    interval = interval_of(world, world.tally[0].step)
    for index in range(len(world.lanes)):
        if world.lanes[index].head < world.lanes[index].tail:
            if world.measures.safety:
                find_conflicts(world, world.lanes[index], interval)
            if len(world.own_measures) > 0:
                _take_own_measures(world, index, interval)
    for number in range(len(world.classes) if world.measures.energy else 0):
        if world.classes[number].is_present:
            burn_fuel(world, number, interval)
