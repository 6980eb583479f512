"""The relaxation formulas (Keane & Gao, section 2), free of any state."""

import math

from fastlane_kernels.compiler.dispatch import (
    ModelSet,
    model_acceleration,
    model_action,
    tuple_setitem,
)
from fastlane_kernels.compiler.driver import Driver
from fastlane_kernels.compiler.jit import formula, kernel
from fastlane_kernels.compiler.vectors import Numbers, fused, larger, select, smaller
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.driving.equilibrium import NEAR_MAX_SPEED, TINY_GAP

SAFEGUARD_EPSILON = 1e-6  # m
_MOST_RELAXED_HEADWAY = 4.0  # s


@formula
def plain_acceleration(
    models: ModelSet, driver: Driver, gap: float, speed: float, leader_speed: float, dt: float
) -> float:
    """The model for any gap: an overlap counts as a tiny gap, and no leader as free flow."""
    ahead = select(is_real(gap), leader_speed, speed)
    return model_acceleration(models, driver, larger(gap, TINY_GAP), speed, ahead, dt)


@formula
def plain_action(
    models: ModelSet,
    driver: Driver,
    gap: float,
    speed: float,
    leader_speed: float,
    dt: float,
    normal: float,
    uniform: float,
    drivers: Array,
    column: int,
) -> float:
    """The same for `model_action`."""
    seen, ahead = larger(gap, TINY_GAP), select(is_real(gap), leader_speed, speed)
    return model_action(models, driver, seen, speed, ahead, dt, normal, uniform, drivers, column)


@formula
def safeguard(spare_gap: Numbers, closing_speed: Numbers, safeguard_time: float) -> Numbers:
    """The factor z / beta, at most 1, that withdraws relaxation when closing in on the leader."""
    spare = larger(spare_gap, SAFEGUARD_EPSILON)
    return spare / larger(safeguard_time * closing_speed, spare)


@formula
def relaxed_inputs(
    jam_gap: Numbers,
    gap: Numbers,
    speed: Numbers,
    leader_speed: Numbers,
    gap_relaxation: Numbers,
    speed_relaxation: Numbers,
    safeguard_headway: float,
    safeguard_time: float,
    safeguard_share: float,
) -> tuple[Numbers, Numbers]:
    """The gap and leader speed of Eq. 2, given the sums of r(t) * gamma over all terms.

    If a share of the gap always counts as spare, the safeguard sets in gradually at any gap.
    """
    spare_gap = gap - fused(safeguard_headway, speed, jam_gap)
    if safeguard_share > 0.0:
        spare_gap = larger(gap * safeguard_share, spare_gap)
        # A part of a very large amount is still large, and would draw a car into a standing queue.
        gap_relaxation = smaller(gap_relaxation, fused(_MOST_RELAXED_HEADWAY, speed, gap + gap))
    weight = safeguard(spare_gap, speed - leader_speed, safeguard_time)
    return fused(weight, gap_relaxation, gap), fused(weight, speed_relaxation, leader_speed)


@kernel
def with_senses(driver: Driver, senses: tuple[float, ...]) -> Driver:
    """The driver in another situation."""
    length, jam_gap, max_speed, response, connected, model, _, coefficients = driver
    return Driver(length, jam_gap, max_speed, response, connected, model, senses, coefficients)


@kernel
def with_headway_cut(driver: Driver, index: int, deficit: float) -> Driver:
    """For SKA relaxation: the driver with its time headway, coefficient `index`, shortened."""
    coefficients = tuple_setitem(driver.coefficients, index, driver.coefficients[index] - deficit)
    length, jam_gap, max_speed, response, connected, model, senses, _ = driver
    return Driver(length, jam_gap, max_speed, response, connected, model, senses, coefficients)


@kernel
def relaxation_amounts(
    old_gap: float, old_leader_speed: float, gap: float, leader_speed: float, positive_only: bool
) -> tuple[float, float]:
    """The amounts gamma_s and gamma_v of Eq. 3."""
    gap_amount, speed_amount = old_gap - gap, old_leader_speed - leader_speed
    if positive_only:
        return max(gap_amount, 0.0), max(speed_amount, 0.0)
    return gap_amount, speed_amount


@kernel
def merging_speed(speed: float, max_speed: float) -> float:
    """The speed whose equilibrium gap stands in for the old gap of a driver without a leader."""
    return min(speed, NEAR_MAX_SPEED * max_speed)


@kernel
def term_lifetime(relaxation_time: float, dt: float) -> int:
    """Steps from a lane change to the first step in which its term no longer acts."""
    return math.ceil(relaxation_time / dt - 1e-9)
