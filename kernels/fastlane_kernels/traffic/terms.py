"""Stacked relaxation terms: a level and a slope per vehicle, and a heap of expiries."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.relaxation import term_lifetime
from fastlane_kernels.traffic.state import World


@kernel
def _accumulate(vehicle: Record, term: Record, sign: float) -> None:
    vehicle.gap_level += sign * term.gap_slope * term.zero_step
    vehicle.gap_slope += sign * term.gap_slope
    vehicle.speed_level += sign * term.speed_slope * term.zero_step
    vehicle.speed_slope += sign * term.speed_slope


@kernel
def drop_terms(vehicle: Record) -> None:
    """End all of a vehicle's relaxation, leaving no rounding error behind."""
    vehicle.gap_level = vehicle.gap_slope = vehicle.speed_level = vehicle.speed_slope = 0.0
    vehicle.headway_deficit = 0.0
    vehicle.terms = 0
    vehicle.epoch += 1


@kernel
def add_term(world: World, row: int, gap_amount: float, speed_amount: float, time: float) -> None:
    """Start a term that first acts in the next step and fades linearly over `time`."""
    tally, heap, dt = world.tally[0], world.terms, world.rules.dt
    lifetime = term_lifetime(time, dt)
    if lifetime <= 1:
        return
    expiry = tally.step + lifetime
    hole = tally.terms
    tally.terms += 1
    while hole > 0 and heap[(hole - 1) >> 1].expiry > expiry:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1

    term, vehicle = heap[hole], world.vehicles[row]
    term.expiry, term.vehicle, term.epoch = expiry, row, vehicle.epoch
    term.zero_step = tally.step + time / dt
    term.gap_slope = gap_amount * dt / time
    term.speed_slope = speed_amount * dt / time
    vehicle.terms += 1
    _accumulate(vehicle, term, 1.0)


@kernel
def _pop(world: World) -> None:
    tally, heap = world.tally[0], world.terms
    tally.terms -= 1
    last, hole = tally.terms, 0
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        child += heap[child + 1].expiry < heap[child].expiry
        if heap[child].expiry >= heap[last].expiry:
            break
        heap[hole] = heap[child]
        hole = child
    if hole < last:
        heap[hole] = heap[last]


@kernel
def expire_terms(world: World) -> None:
    """Take out the terms whose weight has reached zero."""
    tally = world.tally[0]
    while tally.terms > 0 and world.terms[0].expiry <= tally.step:
        term = world.terms[0]
        vehicle = world.vehicles[term.vehicle]
        if vehicle.epoch == term.epoch:
            _accumulate(vehicle, term, -1.0)
            vehicle.terms -= 1
            if vehicle.terms == 0:
                drop_terms(vehicle)
        _pop(world)
