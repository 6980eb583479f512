"""One follower behind recorded leaders, for many candidate drivers at once.

The model, the relaxation, its safeguard and the integration are the simulator's own kernels.
There is no collision guard: a recorded leader does not know the simulated follower.
"""

import math
from typing import NamedTuple

import numpy as np

from fastlane_kernels.compiler.dispatch import QUIET_NORMAL, QUIET_UNIFORM, ModelSet, select_driver
from fastlane_kernels.compiler.driver import JAM_GAP, Driver
from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.views import Array, Record, borrow
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.driving.equilibrium import equilibrium_gap, free_speed
from fastlane_kernels.driving.kinematics import applied_acceleration, next_speed
from fastlane_kernels.driving.relaxation import (
    merging_speed,
    plain_action,
    relaxation_amounts,
    relaxed_inputs,
    with_headway_cut,
    with_senses,
)

#: A change of leader. `step` is the last with the old one, and the new one is as it was then.
CHANGE = np.dtype(
    [
        ("step", "i8"),
        ("rear", "f8"),  # FAR where the vehicle is left without a leader
        ("speed", "f8"),
        ("merge", "?"),  # there was no old leader to speak of
        ("share", "f8"),  # for Leclercq-Laval: of the spacing that was split; NaN if unknown
        ("length", "f8"),  # of the new leader
    ],
    align=True,
)


class Course(NamedTuple):
    """What was recorded of a follower and its leaders, at every step."""

    dt: float
    first_speed: float
    position: Array
    leader_rear: Array  # FAR where there is none
    leader_speed: Array
    changes: Array
    safeguard_headway: float
    safeguard_time: float


class Candidates(NamedTuple):
    """The drivers to try, one per column, and room to work in."""

    drivers: Array  # as `Traffic.drivers`; jam gaps are filled in here
    gap_rate: Array  # dt over the relaxation times; 1 or more is off
    speed_rate: Array
    exponential: bool  # then the rates are those of its decay
    headway_index: int  # for SKA relaxation, which uses `gap_rate`; else NOBODY
    short_headway: Array
    position: Array
    speed: Array
    acceleration: Array
    gap_relaxation: Array
    speed_relaxation: Array
    headway_deficit: Array
    gap_amounts: Array  # [change, candidate]
    speed_amounts: Array
    squared_error: Array  # the result: the mean over all steps
    positions: Array  # [step, candidate]; without rows unless wanted
    speeds: Array


@kernel
def _begin_term(
    models: ModelSet, template: Driver, course: Course, trial: Candidates, number: int
) -> None:
    change: Record = course.changes[number]
    for index in range(len(trial.position)):
        driver = select_driver(models, template, trial.drivers, index)
        position, speed = trial.position[index], trial.speed[index]
        old_gap = course.leader_rear[change.step] - position
        old_leader_speed = course.leader_speed[change.step]
        if change.merge:
            steady_speed = merging_speed(speed, free_speed(models, driver))
            old_gap = equilibrium_gap(models, driver, steady_speed)
            old_leader_speed = speed
        trial.gap_amounts[number, index], trial.speed_amounts[number, index] = relaxation_amounts(
            old_gap, old_leader_speed, change.rear - position, change.speed, False
        )
        if trial.headway_index != NOBODY and trial.gap_rate[index] < np.inf:
            deficit = driver.coefficients[trial.headway_index] - trial.short_headway[index]
            trial.headway_deficit[index] = max(deficit, 0.0)


@kernel
def _sum_terms(course: Course, trial: Candidates, step: int, first: int, end: int) -> None:
    for index in range(len(trial.position)):
        trial.gap_relaxation[index] = trial.speed_relaxation[index] = 0.0
    for number in range(first, end):
        age = float(step - course.changes[number].step)
        if trial.exponential:
            for index in range(len(trial.position)):
                weight = math.exp(-age * trial.gap_rate[index])
                trial.gap_relaxation[index] += weight * trial.gap_amounts[number, index]
                trial.speed_relaxation[index] += weight * trial.speed_amounts[number, index]
            continue
        for index in range(len(trial.position)):
            gap_weight = max(1.0 - age * trial.gap_rate[index], 0.0)
            trial.gap_relaxation[index] += gap_weight * trial.gap_amounts[number, index]
        for index in range(len(trial.position)):
            speed_weight = max(1.0 - age * trial.speed_rate[index], 0.0)
            trial.speed_relaxation[index] += speed_weight * trial.speed_amounts[number, index]


@kernel
def _leader_acceleration(course: Course, step: int, changes: int) -> float:
    """That of the last step, or 0 for a new leader. So many changes have happened."""
    if step == 0 or (changes > 0 and course.changes[changes - 1].step == step - 1):
        return 0.0
    return float(course.leader_speed[step] - course.leader_speed[step - 1]) / course.dt


@kernel
def _act(
    models: ModelSet,
    driver: Driver,
    trial: Candidates,
    index: int,
    moment: tuple[float, float, float],
    gap: float,
    leader_speed: float,
) -> None:
    """Without noise, behind a leader that is connected if the driver is. `moment` has the step's
    length, its time and the leader's acceleration."""
    (dt, time, ahead), speed = moment, trial.speed[index]
    senses = (ahead, driver.connected, trial.acceleration[index], time, trial.position[index])
    situation = (gap, speed, leader_speed, dt, QUIET_NORMAL, QUIET_UNIFORM)
    wanted = plain_action(models, with_senses(driver, senses), *situation, trial.drivers, index)
    trial.acceleration[index] = applied_acceleration(wanted, driver.response)


@kernel
def _accelerate(
    models: ModelSet, template: Driver, course: Course, trial: Candidates, step: int, ahead: float
) -> None:
    """One vector loop across the candidates."""
    rear, recorded_speed = course.leader_rear[step], course.leader_speed[step]
    for index in range(len(trial.position)):
        driver, speed = select_driver(models, template, trial.drivers, index), trial.speed[index]
        gap, leader_speed = relaxed_inputs(
            driver.jam_gap,
            rear - trial.position[index],
            speed,
            recorded_speed,
            trial.gap_relaxation[index],
            trial.speed_relaxation[index],
            course.safeguard_headway,
            course.safeguard_time,
            0.0,
        )
        _act(models, driver, trial, index, (course.dt, step * course.dt, ahead), gap, leader_speed)


@kernel
def _accelerate_at_short_headway(
    models: ModelSet, template: Driver, course: Course, trial: Candidates, step: int, ahead: float
) -> None:
    moment = (course.dt, step * course.dt, ahead)
    for index in range(len(trial.position)):
        normal = select_driver(models, template, trial.drivers, index)
        driver = with_headway_cut(normal, trial.headway_index, trial.headway_deficit[index])
        gap = course.leader_rear[step] - trial.position[index]
        _act(models, driver, trial, index, moment, gap, course.leader_speed[step])
        trial.headway_deficit[index] *= max(1.0 - trial.gap_rate[index], 0.0)


@kernel
def start_course(course: Course, trial: Candidates) -> None:
    """Put every candidate in the recorded first state."""
    for index in range(len(trial.position)):
        trial.position[index], trial.speed[index] = course.position[0], course.first_speed
        trial.squared_error[index] = trial.headway_deficit[index] = trial.acceleration[index] = 0.0


@kernel
def score_step(course: Course, trial: Candidates, step: int) -> None:
    """Compare the candidates with the record, and keep their states if those are wanted."""
    measured, share = course.position[step], 1.0 / len(course.position)
    for index in range(len(trial.position)):
        error = trial.position[index] - measured
        trial.squared_error[index] += share * error * error
    if len(trial.positions) > 0:
        for index in range(len(trial.position)):
            trial.positions[step, index] = trial.position[index]
            trial.speeds[step, index] = trial.speed[index]


@entry
def replay(models: ModelSet, template: Driver, recorded: Course, candidates: Candidates) -> None:
    """Drive every candidate through the course."""
    course, trial = borrow(recorded), borrow(candidates)
    for index in range(len(trial.position)):
        driver = select_driver(models, template, trial.drivers, index)
        trial.drivers[JAM_GAP, index] = equilibrium_gap(models, driver, 0.0)
    start_course(course, trial)
    first = end = 0  # the changes whose terms may be acting
    for step in range(len(course.position)):
        score_step(course, trial, step)
        ahead = _leader_acceleration(course, step, end)
        if trial.headway_index == NOBODY:
            _sum_terms(course, trial, step, first, end)
            _accelerate(models, template, course, trial, step, ahead)
        else:
            _accelerate_at_short_headway(models, template, course, trial, step, ahead)
        if end < len(course.changes) and course.changes[end].step == step:
            end += 1
            if is_real(course.changes[end - 1].rear):
                _begin_term(models, template, course, trial, end - 1)
            else:
                first = end
                for index in range(len(trial.position)):
                    trial.headway_deficit[index] = 0.0
        for index in range(len(trial.position)):
            speed = trial.speed[index]
            trial.position[index] += speed * course.dt
            trial.speed[index] = next_speed(speed, trial.acceleration[index], course.dt)
            trial.acceleration[index] = (trial.speed[index] - speed) * (1.0 / course.dt)
