"""Stacked relaxation terms: a level and a slope per vehicle, and a heap of expiries."""

from fastlane_kernels.jit import kernel, subroutine
from fastlane_kernels.lanes import first_behind, unwrap, vehicle_at
from fastlane_kernels.relaxation import term_lifetime
from fastlane_kernels.state import Record, Traffic, World


@kernel
def _accumulate(traffic: Traffic, slot: int, term: Record, sign: float) -> None:
    traffic.gap_level[slot] += sign * term.gap_slope * term.zero_step
    traffic.gap_slope[slot] += sign * term.gap_slope
    traffic.speed_level[slot] += sign * term.speed_slope * term.zero_step
    traffic.speed_slope[slot] += sign * term.speed_slope


@kernel
def drop_terms(traffic: Traffic, slot: int, vehicle: Record) -> None:
    """End all of a vehicle's terms, leaving no rounding error behind."""
    traffic.gap_level[slot] = traffic.gap_slope[slot] = 0.0
    traffic.speed_level[slot] = traffic.speed_slope[slot] = 0.0
    vehicle.terms = 0
    vehicle.epoch += 1


@subroutine
def add_term(world: World, slot: int, gap_amount: float, speed_amount: float, time: float) -> None:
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

    term, vehicle = heap[hole], vehicle_at(world, slot)
    term.expiry = expiry
    term.vehicle = world.traffic.vehicle[slot]
    term.epoch = vehicle.epoch
    term.position = world.traffic.position[slot]
    term.zero_step = tally.step + time / dt
    term.gap_slope = gap_amount * dt / time
    term.speed_slope = speed_amount * dt / time
    vehicle.terms += 1
    _accumulate(world.traffic, slot, term, 1.0)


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
    tally, traffic = world.tally[0], world.traffic
    while tally.terms > 0 and world.terms[0].expiry <= tally.step:
        term = world.terms[0]
        vehicle = world.vehicles[term.vehicle]
        if vehicle.epoch == term.epoch:
            lane = world.lanes[vehicle.lane]
            slot = min(first_behind(traffic.position, lane, term.position), lane.tail - 1)
            while traffic.vehicle[slot] != term.vehicle:  # it has not gone far since
                slot = unwrap(lane, slot - 1)
            _accumulate(traffic, slot, term, -1.0)
            vehicle.terms -= 1
            if vehicle.terms == 0:
                drop_terms(traffic, slot, vehicle)
        _pop(world)
