"""All that the engine asks of a model. Only these routines are compiled for each set of models.

All but `act_all` are pure: an answer depends on its question alone, so the engine may ask what
would be if.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlane_kernels.compiler.dispatch import ModelSet, read_driver
from fastlane_kernels.compiler.jit import entry
from fastlane_kernels.compiler.packing import Packed
from fastlane_kernels.compiler.routines import REAL, WHOLE, address_of
from fastlane_kernels.compiler.vectors import WIDTH, like
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.equilibrium import equilibrium_gap, equilibrium_speed
from fastlane_kernels.driving.relaxation import plain_acceleration, plain_action, with_senses


class Questions(NamedTuple):
    """Columns of situations, in the precision of the run."""

    gap: Array
    speed: Array
    leader_speed: Array
    drivers: Array  # a row for each field of `Driver`
    acceleration: Array  # the answers
    alike: bool  # all columns of `drivers` are the same, but for the senses
    dt: float


class Acting(NamedTuple):
    """The situations that drivers really act on, with a random number of each kind for each."""

    questions: Questions
    normal: Array
    uniform: Array


class Routines(NamedTuple):
    """The addresses of the routines below."""

    answer_all: int
    answer_one: int
    gap_held: int
    speed_held: int
    act_all: int  # 0 unless it is needed


@entry
def answer_all(models: ModelSet, asked: Questions, first: int, end: int) -> None:
    """Answer the whole vectors from `first` to `end`, in a loop that the compiler vectorises."""
    dt, columns = like(asked.gap, asked.dt), range(first & -WIDTH, end & -WIDTH)
    if asked.alike:  # the parameters stay in registers
        shared = read_driver(models, asked.drivers, 0, dt)
        for k in columns:
            driver = with_senses(shared, read_driver(models, asked.drivers, k, dt).senses)
            asked.acceleration[k] = plain_acceleration(
                models, driver, asked.gap[k], asked.speed[k], asked.leader_speed[k], dt
            )
    else:
        for k in columns:
            driver = read_driver(models, asked.drivers, k, dt)
            asked.acceleration[k] = plain_acceleration(
                models, driver, asked.gap[k], asked.speed[k], asked.leader_speed[k], dt
            )


@entry
def act_all(models: ModelSet, acting: Acting, first: int, end: int) -> None:
    """Like `answer_all`, but with the random numbers, and with each driver's new state stored."""
    asked, drivers = acting.questions, acting.questions.drivers
    dt = like(asked.gap, asked.dt)
    for k in range(first & -WIDTH, end & -WIDTH):
        driver = read_driver(models, drivers, k, dt)
        gap, speed, ahead = asked.gap[k], asked.speed[k], asked.leader_speed[k]
        asked.acceleration[k] = plain_action(
            models, driver, gap, speed, ahead, dt, acting.normal[k], acting.uniform[k], drivers, k
        )


@entry
def answer_one(
    models: ModelSet, drivers: Array, column: int, gap: float, speed: float, ahead: float, dt: float
) -> float:
    """One driver's acceleration behind a leader with the speed `ahead`, in double precision."""
    driver = read_driver(models, drivers, column, gap)
    return plain_acceleration(models, driver, gap, speed, ahead, dt)


@entry
def gap_held(models: ModelSet, drivers: Array, column: int, speed: float) -> float:
    """One driver's equilibrium gap."""
    return equilibrium_gap(models, read_driver(models, drivers, column, speed), speed)


@entry
def speed_held(
    models: ModelSet, drivers: Array, column: int, gap: float, at_least: float, tolerance: float
) -> float:
    """One driver's equilibrium speed, or `at_least` if that is higher."""
    driver = read_driver(models, drivers, column, gap)
    return equilibrium_speed(models, driver, gap, at_least, tolerance)


def _blank(real: type[np.floating[Any]]) -> Questions:
    column = np.zeros(0, real)
    return Questions(column, column, column, column[None], column, False, 0.0)


def answering(models: ModelSet, real: type[np.floating[Any]]) -> int:
    """Compile `answer_all` for one precision, and give its address."""
    return address_of(answer_all, models, Packed(_blank(real))._numba_type_, WHOLE, WHOLE)


def routines_for(models: ModelSet, real: type[np.floating[Any]], acts: bool) -> Routines:
    """Compile the routines for one precision."""
    asked = _blank(real)
    acting = Packed(Acting(asked, asked.gap, asked.gap))._numba_type_
    driver: tuple[Any, ...] = (Packed(asked).type_of("drivers"), WHOLE)
    return Routines(
        answering(models, real),
        address_of(answer_one, models, *driver, REAL, REAL, REAL, REAL),
        address_of(gap_held, models, *driver, REAL),
        address_of(speed_held, models, *driver, REAL, REAL, REAL),
        address_of(act_all, models, acting, WHOLE, WHOLE) if acts else 0,
    )
