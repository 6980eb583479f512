"""Equilibria of any model: the states in which a driver keeps its leader's speed."""

import math

from fastlane_kernels.compiler.dispatch import (
    ModelSet,
    model_acceleration,
    select_driver,
    stated_equilibrium_gap,
)
from fastlane_kernels.compiler.driver import JAM_GAP, MAX_SPEED, Driver
from fastlane_kernels.compiler.jit import entry, kernel, subroutine
from fastlane_kernels.compiler.vectors import select
from fastlane_kernels.compiler.views import Array, borrow
from fastlane_kernels.driving.absence import FAR

SPEED_BOUND = 150.0  # m/s; a model that still accelerates here has no maximum speed
GAP_BOUND = 1e5  # m
TINY_GAP = 1e-6  # m; the least gap that a model is ever given
#: Equilibrium gaps can diverge at the maximum speed, so the rules read them no higher than here.
NEAR_MAX_SPEED = 0.99
_HALVINGS = 64


@kernel
def steady_acceleration(models: ModelSet, driver: Driver, gap: float, speed: float) -> float:
    """Acceleration behind a leader of the same speed: positive beyond the equilibrium gap."""
    return model_acceleration(models, driver, gap, speed, speed, 0.0)


@subroutine
def equilibrium_gap(models: ModelSet, driver: Driver, speed: float) -> float:
    """The gap held at a speed below the maximum: by formula if there is one, else by bisection."""
    stated = stated_equilibrium_gap(models, driver, speed)
    if not math.isnan(stated):
        return stated
    low, high = TINY_GAP, GAP_BOUND
    while high - low > 1e-13 * high:
        middle = math.sqrt(low * high)
        if steady_acceleration(models, driver, middle, speed) > 0.0:
            high = middle
        else:
            low = middle
    return high


@kernel
def equilibrium_speed(
    models: ModelSet, driver: Driver, gap: float, at_least: float, tolerance: float
) -> float:
    """The speed held at a gap, or `at_least` if that is higher. By the Illinois method,
    until the acceleration is within `tolerance` of zero."""
    kept, latest = driver.max_speed, at_least
    at_latest = steady_acceleration(models, driver, gap, latest)
    if at_latest <= 0.0:
        return at_least
    at_kept = steady_acceleration(models, driver, gap, kept)
    if at_kept >= 0.0:
        return kept
    for _ in range(100):
        trial = (kept * at_latest - latest * at_kept) / (at_latest - at_kept)
        at_trial = steady_acceleration(models, driver, gap, trial)
        if (at_trial > 0.0) == (at_latest > 0.0):
            at_kept *= 0.5
        else:
            kept, at_kept = latest, at_latest
        latest, at_latest = trial, at_trial
        if abs(at_trial) < tolerance:
            break
    return latest


@kernel
def _halved(models: ModelSet, driver: Driver, low: float, high: float) -> tuple[float, float]:
    """Of a range of speeds, the half that has the free speed."""
    middle = 0.5 * (low + high)
    gains = steady_acceleration(models, driver, FAR, middle) > 0.0
    return select(gains, middle, low), select(gains, high, middle)


@subroutine
def free_speed(models: ModelSet, driver: Driver) -> float:
    """The speed held on an empty road, or SPEED_BOUND if there is none."""
    low, high = 0.0, SPEED_BOUND
    for _ in range(_HALVINGS):
        low, high = _halved(models, driver, low, high)
    return high


@entry
def complete_drivers(models: ModelSet, template: Driver, drivers: Array, work: Array) -> None:
    """Fill in the maximum speed and the jam gap of each of `drivers`. `work` has two rows."""
    table, bounds = borrow((drivers, work))
    low, high = bounds[0], bounds[1]
    for column in range(len(low)):
        low[column], high[column] = 0.0, SPEED_BOUND
    for _ in range(_HALVINGS):  # `free_speed` for all at once, so that it vectorises
        for column in range(len(low)):
            driver = select_driver(models, template, table, column)
            low[column], high[column] = _halved(models, driver, low[column], high[column])
    for column in range(len(low)):
        driver = select_driver(models, template, table, column)
        table[MAX_SPEED, column] = high[column]
        table[JAM_GAP, column] = equilibrium_gap(models, driver, 0.0)


@entry
def equilibrium_gaps(models: ModelSet, driver: Driver, speeds: Array, gaps: Array) -> None:
    """Fill `gaps` with the equilibrium gap at each of `speeds`."""
    for index in range(len(speeds)):
        gaps[index] = equilibrium_gap(models, driver, speeds[index])


@entry
def equilibrium_speeds(models: ModelSet, driver: Driver, gaps: Array, speeds: Array) -> None:
    """Fill `speeds` with the equilibrium speed at each of `gaps`."""
    for index in range(len(gaps)):
        speeds[index] = equilibrium_speed(models, driver, max(gaps[index], TINY_GAP), 0.0, 1e-13)


@entry
def accelerations(
    models: ModelSet, driver: Driver, states: Array, dt: float, results: Array
) -> None:
    """Fill `results` with the model at each row (gap, speed, leader speed) of `states`."""
    for index in range(len(states)):
        gap, speed, leader_speed = states[index]
        results[index] = model_acceleration(models, driver, gap, speed, leader_speed, dt)
