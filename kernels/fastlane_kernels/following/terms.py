"""Stacked relaxation terms: a list for each vehicle, and their sum as a straight line in time.

Exponential terms all fade alike, so they need no list: a new one is added to the level.
"""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.vectors import Numbers, Run, fused, like
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.relaxation import term_lifetime
from fastlane_kernels.state.vehicles import class_at, vehicle_at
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
def sums_of_terms(world: World, own: Run, step: int, exponential: bool) -> tuple[Numbers, Numbers]:
    """What is added to the gaps and to the leaders' speeds. It is asked once in a step."""
    traffic = world.traffic
    gap_level, gap_slope = traffic.gap_level[own], traffic.gap_slope[own]
    speed_level, speed_slope = traffic.speed_level[own], traffic.speed_slope[own]
    if exponential:
        traffic.gap_level[own] = gap_level - gap_level * gap_slope
        traffic.speed_level[own] = speed_level - speed_level * speed_slope
        return traffic.gap_level[own], traffic.speed_level[own]
    steps_left = like(traffic.gap, traffic.expiry[own] - step)
    return fused(gap_slope, steps_left, gap_level), fused(speed_slope, steps_left, speed_level)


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


@subroutine
def add_exponential_term(world: World, slot: int, gap_amount: float, speed_amount: float) -> None:
    """Start a term that first acts in the next step, and fades by its class's shares."""
    traffic, vehicle_class = world.traffic, class_at(world, slot)
    traffic.gap_level[slot] += gap_amount
    traffic.speed_level[slot] += speed_amount
    traffic.gap_slope[slot] = vehicle_class.gap_fading
    traffic.speed_slope[slot] = vehicle_class.speed_fading
    traffic.expiry[slot] = min(world.tally[0].step + vehicle_class.fading_steps, NEVER - 1)
