"""From a model and its parameters to the drivers that the kernels work with."""

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastlane.models.base import Model
from fastlane.models.builtin import is_built_in
from fastlane.support.errors import InputError
from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.driver import (
    COEFFICIENTS,
    CONNECTED,
    FIRST_SENSE,
    JAM_GAP,
    LEADER_CONNECTED,
    LENGTH,
    MAX_SPEED,
    RESPONSE,
    Driver,
)
from fastlane_kernels.driving import equilibrium
from fastlane_kernels.driving.absence import FAR

Floats = NDArray[np.float64]


def as_driver(column: Floats) -> Driver:
    """One column of a table of drivers, as a tuple."""
    values = column.tolist()
    length, jam_gap, max_speed, response, connected, model = values[:FIRST_SENSE]
    senses, coefficients = tuple(values[FIRST_SENSE:COEFFICIENTS]), tuple(values[COEFFICIENTS:])
    return Driver(length, jam_gap, max_speed, response, connected, int(model), senses, coefficients)


def blank_drivers(model: Model, count: int, dt: float) -> Floats:
    """Columns laid out as `Traffic.drivers`, for drivers whose parameters are still to come."""
    table = np.zeros((COEFFICIENTS + max(model.compiled.width, 1), count))
    table[RESPONSE] = model.compiled.response_time / dt if model.compiled.order == 1 else 1.0
    table[CONNECTED] = table[LEADER_CONNECTED] = "leader_connected" in model.inputs
    return table


def set_parameters(table: Floats, model: Model, parameters: Iterable[Any]) -> None:
    """Give drivers their parameters, each a number or an array."""
    for row, values in enumerate(model.coefficients(*parameters), COEFFICIENTS):
        table[row] = values


def driver_table(model: Model, parameters: Sequence[Any], length: Any, dt: float) -> Floats:
    """Complete drivers, with their jam gaps and maximum speeds."""
    table = blank_drivers(model, np.broadcast(length, 0, *parameters).size, dt)
    table[LENGTH] = length
    set_parameters(table, model, parameters)
    equilibrium.complete_drivers(
        ModelSet([model.compiled], alike=False),
        as_driver(table[:, 0]),
        table,
        np.empty((2, table.shape[1])),
    )
    return table


def _where_nan(model: Model, driver: Driver) -> list[float]:
    """One of a few extreme and ordinary states in which the model gives NaN, if any."""
    speeds = [0.0, 1.0, 10.0, 30.0]
    gaps = [20.0, 5.0, 1.0, 100.0, FAR, equilibrium.TINY_GAP]
    states = np.array(list(itertools.product(gaps, speeds, speeds)))
    probe = TypicalDriver(ModelSet([model.compiled], alike=True), driver)
    return [float(v) for v in states[np.isnan(probe.accelerations(states))][:1].ravel()]


def check_drivable(model: Model, table: Floats) -> None:
    """Refuse drivers whose equilibrium the simulator's rules cannot work with."""
    if not is_built_in(model) and (state := _where_nan(model, as_driver(table[:, 0]))):
        problem = "returns NaN at gap = {:g}, speed = {:g}, leader_speed = {:g}".format(*state)
    elif (table[MAX_SPEED] >= equilibrium.SPEED_BOUND).any():
        problem = "has no maximum speed: with a very large gap it must stop accelerating"
    elif (table[MAX_SPEED] < 0.01).any() or (table[JAM_GAP] >= equilibrium.GAP_BOUND).any():
        problem = "does not move off from a standstill, however large the gap"
    else:
        return
    raise InputError(f"model '{model.name}' with these parameters {problem}")


def as_column(driver: Driver) -> Floats:
    """A table of one driver."""
    return np.array([*driver[:FIRST_SENSE], *driver.senses, *driver.coefficients])[:, None]


class TypicalDriver(NamedTuple):
    """One driver of one model, and its equilibrium."""

    models: ModelSet
    driver: Driver

    def with_row(self, row: int, value: float) -> "TypicalDriver":
        """The same driver, with another value in one row of its column."""
        column = as_column(self.driver)[:, 0]
        column[row] = value
        return TypicalDriver(self.models, as_driver(column))

    def behind(self, is_connected: float) -> "TypicalDriver":
        """The same driver, behind a leader that is connected or not."""
        return self.with_row(LEADER_CONNECTED, is_connected)

    def gaps(self, speeds: ArrayLike) -> Floats:
        """Equilibrium gaps at speeds below the maximum."""
        return self._map(equilibrium.equilibrium_gaps, speeds)

    def speeds(self, gaps: ArrayLike) -> Floats:
        """Equilibrium speeds."""
        return self._map(equilibrium.equilibrium_speeds, gaps)

    def accelerations(self, states: Floats, dt: float = 0.0) -> Floats:
        """The model at each row (gap, speed, leader speed)."""
        results = np.empty(len(states))
        equilibrium.accelerations(
            self.models, self.driver, np.ascontiguousarray(states), float(dt), results
        )
        return results

    def _map(self, function: Any, values: ArrayLike) -> Floats:
        flat = np.array(values, dtype=float).ravel()
        results = np.empty_like(flat)
        function(self.models, self.driver, flat, results)
        return results.reshape(np.shape(values))

    def critical_speed(self, up_to: float = 1 - 1e-9) -> float:
        """The speed of the highest equilibrium flow, no higher than `up_to` of the maximum."""
        low, high = 0.0, up_to * self.driver.max_speed
        for _ in range(4):  # each pass narrows the bracket 32-fold
            speeds = np.linspace(low, high, 65)
            best = int(np.argmax(speeds / (self.gaps(speeds) + self.driver.length)))
            low, high = speeds[max(best - 1, 0)], speeds[min(best + 1, 64)]
        return float(speeds[best])


@functools.lru_cache(maxsize=1024)
def typical_driver(
    model: Model, parameters: tuple[float, ...], length: float, dt: float
) -> TypicalDriver:
    """The driver with exactly these parameters."""
    table = driver_table(model, parameters, length, dt)
    return TypicalDriver(ModelSet([model.compiled], alike=True), as_driver(table[:, 0]))
