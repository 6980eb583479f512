"""Stacked relaxation terms: a list for each vehicle, and their sum as a straight line in time."""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.relaxation import term_lifetime
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import NEVER, World


@subroutine
def sum_terms(world: World, slot: int, step: int) -> None:
    """Take out a vehicle's terms that no longer act in a step, and add up the others anew."""
    vehicle, tally, traffic = vehicle_at(world, slot), world.tally[0], world.traffic
    index, vehicle.first_term, expiry = int(vehicle.first_term), NOBODY, NEVER
    gap_level = gap_slope = speed_level = speed_slope = 0.0  # the levels are those of this step
    while index != NOBODY:
        term = world.terms[index]
        following = term.next
        if term.expiry <= step:
            world.spare_terms[tally.spare_terms] = index
            tally.spare_terms += 1
        else:
            term.next, vehicle.first_term = vehicle.first_term, index
            expiry = min(expiry, term.expiry)
            gap_level += term.gap_slope * (term.zero_step - step)
            speed_level += term.speed_slope * (term.zero_step - step)
            gap_slope, speed_slope = gap_slope + term.gap_slope, speed_slope + term.speed_slope
        index = following
    traffic.expiry[slot] = expiry
    traffic.gap_level[slot] = gap_level - gap_slope * (expiry - step)
    traffic.speed_level[slot] = speed_level - speed_slope * (expiry - step)
    traffic.gap_slope[slot], traffic.speed_slope[slot] = gap_slope, speed_slope


@kernel
def drop_terms(world: World, slot: int) -> None:
    """End all of a vehicle's relaxation."""
    vehicle_at(world, slot).headway_deficit = 0.0
    sum_terms(world, slot, NEVER)


@subroutine
def add_term(world: World, slot: int, gap_amount: float, speed_amount: float, time: float) -> None:
    """Start a term that first acts in the next step and fades linearly over `time`."""
    tally, vehicle, dt = world.tally[0], vehicle_at(world, slot), world.rules.dt
    lifetime = term_lifetime(time, dt)
    if lifetime <= 1:
        return
    tally.spare_terms -= 1
    index = world.spare_terms[tally.spare_terms]
    term = world.terms[index]
    term.next, vehicle.first_term = vehicle.first_term, index
    term.expiry, term.zero_step = min(tally.step + lifetime, NEVER - 1), tally.step + time / dt
    term.gap_slope, term.speed_slope = gap_amount * dt / time, speed_amount * dt / time
    sum_terms(world, slot, tally.step)
