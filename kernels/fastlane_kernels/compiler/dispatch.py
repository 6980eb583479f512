"""How any car-following model gets compiled into the engine.

The models of a scenario are part of the *type* of its state. Numba therefore compiles, and caches,
one engine for each set of models, with their formulas inlined in its loops.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numba.core import types
from numba.extending import NativeValue, models, overload, register_model, unbox

from fastlane_kernels.compiler.driver import (
    COEFFICIENTS,
    JAM_GAP,
    LENGTH,
    MAX_SPEED,
    MODEL,
    RESPONSE,
    Driver,
)
from fastlane_kernels.compiler.jit import INLINED, formula, kernel
from fastlane_kernels.compiler.views import Array

#: A first-order model's speed change over this time (s) stands in for its acceleration.
RESPONSE_TIME = 1.0

Function = Callable[..., Any]


class CompiledModel(NamedTuple):
    """A compiled model. `key` must change whenever its code does."""

    key: str
    order: int  # 2: `function` gives an acceleration; 1: a speed
    width: int  # number of coefficients
    function: Function  # (gap, speed, leader_speed, *coefficients)
    equilibrium_gap: Function | None  # (speed, *coefficients)


_known: dict[str, CompiledModel] = {}


class _ModelSetType(types.Dummy):  # type: ignore[misc]
    def __init__(self, keys: tuple[str, ...], alike: bool) -> None:
        self.keys, self.alike = keys, alike
        super().__init__(f"Models_{'_'.join(keys)}_{'alike' if alike else 'varied'}")


register_model(_ModelSetType)(models.OpaqueModel)


@unbox(_ModelSetType)
def _unbox(_kind: Any, _value: Any, compiler: Any) -> Any:
    return NativeValue(compiler.context.get_dummy_value())


class ModelSet:
    """The models on a road. If drivers are `alike`, their parameters stay in registers."""

    def __init__(self, compiled: Sequence[CompiledModel], *, alike: bool) -> None:
        for model in compiled:
            _known.setdefault(model.key, model)
        self.width = max(1, *(model.width for model in compiled))
        self.alike = alike
        self._numba_type_ = _ModelSetType(tuple(model.key for model in compiled), alike)


def _compile(function: Function, name: str) -> Function:
    # The name reaches the linker, which must not confuse the closures of different models.
    function.__qualname__ = f"{function.__name__}_{name}"
    return formula(function)


def _acceleration_of(model: CompiledModel) -> Function:
    function, width = model.function, model.width

    def second_order(driver: Driver, gap: float, speed: float, ahead: float, _dt: float) -> Any:
        return function(gap, speed, ahead, *driver.coefficients[:width])

    def first_order(driver: Driver, gap: float, speed: float, ahead: float, dt: float) -> Any:
        # The speed chosen now is driven in the next step, so it answers that step's gap.
        chosen = function(gap + (ahead - speed) * dt, speed, ahead, *driver.coefficients[:width])
        return (chosen - speed) / RESPONSE_TIME

    return _compile(first_order if model.order == 1 else second_order, model.key)


def _equilibrium_gap_of(model: CompiledModel) -> Function:
    function: Any = model.equilibrium_gap
    width = model.width

    def stated(driver: Driver, speed: float) -> Any:
        return function(speed, *driver.coefficients[:width])

    def unknown(_driver: Driver, _speed: float) -> Any:
        return math.nan

    return _compile(unknown if function is None else stated, model.key)


def _choose(
    build: Callable[[CompiledModel], Function], keys: tuple[str, ...], index: int = 0
) -> Function:
    """A function that runs the model of its first argument, a driver."""
    this = build(_known[keys[index]])
    if index == len(keys) - 1:
        return this
    others = _choose(build, keys, index + 1)

    def choose(*arguments: Any) -> Any:
        return this(*arguments) if arguments[0].model == index else others(*arguments)

    return _compile(choose, f"{index}_{'_'.join(keys)}")


def model_acceleration(
    models: ModelSet, driver: Driver, gap: float, speed: float, leader_speed: float, dt: float
) -> float:
    """The driver's model, h(gap, speed, leader speed). Compiled code only."""
    raise NotImplementedError


def stated_equilibrium_gap(models: ModelSet, driver: Driver, speed: float) -> float:
    """The model's own formula for its equilibrium gap, or NaN. Compiled code only."""
    raise NotImplementedError


def select_driver(models: ModelSet, shared: Driver, drivers: Array, column: int) -> Driver:
    """`shared` if all are alike, else a column of `drivers`. Compiled code only."""
    raise NotImplementedError


@overload(model_acceleration, jit_options=INLINED, strict=False)
def _model_acceleration(models: Any, *_: Any) -> Function:
    chosen = _choose(_acceleration_of, models.keys)
    return lambda models, driver, gap, speed, ahead, dt: chosen(driver, gap, speed, ahead, dt)


@overload(stated_equilibrium_gap, jit_options=INLINED, strict=False)
def _stated_equilibrium_gap(models: Any, *_: Any) -> Function:
    chosen = _choose(_equilibrium_gap_of, models.keys)
    return lambda models, driver, speed: chosen(driver, speed)


def _coefficient_reader(width: int) -> Function:
    """A function that gives the first `width` coefficients of a column, as a tuple."""
    if width == 1:
        return _first_coefficient
    earlier, row = _coefficient_reader(width - 1), COEFFICIENTS + width - 1

    def read(drivers: Array, column: int) -> Any:
        return earlier(drivers, column) + (drivers[row, column],)  # noqa: RUF005 (Numba)

    return _compile(read, str(width))


@kernel
def _first_coefficient(drivers: Array, column: int) -> tuple[float]:
    return (drivers[COEFFICIENTS, column],)


@overload(select_driver, jit_options=INLINED, strict=False)
def _select_driver(models: Any, shared: Any, *_: Any) -> Function:
    if models.alike:
        return lambda models, shared, drivers, column: shared
    coefficients = _coefficient_reader(len(shared[COEFFICIENTS]))
    return lambda models, shared, drivers, column: Driver(
        drivers[LENGTH, column],
        drivers[JAM_GAP, column],
        drivers[MAX_SPEED, column],
        drivers[RESPONSE, column],
        int(drivers[MODEL, column]),
        coefficients(drivers, column),
    )
