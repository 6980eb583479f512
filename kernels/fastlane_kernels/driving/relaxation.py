"""The relaxation formulas (Keane & Gao, section 2), free of any state."""

import math

from fastlane_kernels.compiler.dispatch import ModelSet, model_acceleration
from fastlane_kernels.compiler.driver import Driver
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.simd import select, tuple_setitem
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.driving.equilibrium import NEAR_MAX_SPEED, TINY_GAP, equilibrium_gap

SAFEGUARD_EPSILON = 1e-6  # m


@kernel
def plain_acceleration(
    models: ModelSet, driver: Driver, gap: float, speed: float, leader_speed: float, dt: float
) -> float:
    """The model for any gap: an overlap counts as a tiny gap, and no leader as free flow."""
    ahead = select(is_real(gap), leader_speed, speed)
    return model_acceleration(models, driver, gap if gap > TINY_GAP else TINY_GAP, speed, ahead, dt)


@kernel
def safeguard(spare_gap: float, closing_speed: float, safeguard_time: float) -> float:
    """The factor z / beta, at most 1, that withdraws relaxation when closing in on the leader."""
    spare = spare_gap if spare_gap > SAFEGUARD_EPSILON else SAFEGUARD_EPSILON
    needed = safeguard_time * closing_speed
    return spare / (needed if needed > spare else spare)


@kernel
def relaxed_inputs(
    driver: Driver,
    gap: float,
    speed: float,
    leader_speed: float,
    gap_relaxation: float,
    speed_relaxation: float,
    safeguard_headway: float,
    safeguard_time: float,
) -> tuple[float, float]:
    """The gap and leader speed of Eq. 2, given the sums of r(t) * gamma over all terms."""
    spare_gap = gap - driver.jam_gap - safeguard_headway * speed
    weight = safeguard(spare_gap, speed - leader_speed, safeguard_time)
    return gap + weight * gap_relaxation, leader_speed + weight * speed_relaxation


@kernel
def with_headway_cut(driver: Driver, index: int, deficit: float) -> Driver:
    """For SKA relaxation: the driver with its time headway, coefficient `index`, shortened."""
    coefficients = tuple_setitem(driver.coefficients, index, driver.coefficients[index] - deficit)
    return Driver(
        driver.length, driver.jam_gap, driver.max_speed, driver.response, driver.model, coefficients
    )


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
def merging_gap(models: ModelSet, driver: Driver, speed: float, max_speed: float) -> float:
    """What stands in for the old gap of a vehicle that had no leader."""
    return equilibrium_gap(models, driver, min(speed, NEAR_MAX_SPEED * max_speed))


@kernel
def term_lifetime(relaxation_time: float, dt: float) -> int:
    """Steps from a lane change to the first step in which its term no longer acts."""
    return math.ceil(relaxation_time / dt - 1e-9)
