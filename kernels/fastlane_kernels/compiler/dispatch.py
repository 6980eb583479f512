"""How any car-following model gets compiled into a loop.

A set of models is a *type*. Numba therefore compiles, and caches, a function that takes one once
for each set, with their formulas inlined in its loops.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

from numba.core import types
from numba.cpython.unsafe.tuple import tuple_setitem as tuple_setitem
from numba.extending import NativeValue, intrinsic, models, overload, register_model, unbox

from fastlane_kernels.compiler.arguments import answer_in, keeper, picker
from fastlane_kernels.compiler.driver import COEFFICIENTS, FIRST_SENSE, MODEL, SENSES, Driver
from fastlane_kernels.compiler.jit import INLINED, model_function
from fastlane_kernels.compiler.vectors import larger
from fastlane_kernels.compiler.views import Array

#: A first-order model's speed change over this time (s) stands in for its acceleration.
RESPONSE_TIME = 1.0
#: Or over this time, if it reads the step and so bounds its own changes of speed. Over a second,
#: Gipps's driver would take any gap, and change lane ten times as often as others.
_STEPPED_RESPONSE_TIME = 0.25
#: What a model gets for its random numbers where it is to be without noise: their medians.
QUIET_NORMAL, QUIET_UNIFORM = 0.0, 0.5
_SHORTEST_STEP = 1e-3  # s; for a model that divides by it, where time is continuous

Function = Callable[..., Any]


class CompiledModel(NamedTuple):
    """A compiled model. `key` must change whenever its code does."""

    key: str
    order: int  # 2: `function` gives an acceleration; 1: a speed
    width: int  # number of coefficients
    function: Function  # gives a number, or a tuple of that and the new state
    equilibrium_gap: Function | None  # (speed, *coefficients), without the state
    #: Those of `function`, as `picker` takes them. By default the gap, both speeds and the rest.
    arguments: tuple[str | int, ...] = ()
    states: int = 0  # so many of the last coefficients are its state

    @property
    def response_time(self) -> float:
        """For a first-order model, the time over which its change of speed is spread."""
        return _STEPPED_RESPONSE_TIME if "dt" in self.arguments else RESPONSE_TIME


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
    """Some models. If drivers are `alike`, `select_driver` gives the same one for every column."""

    def __init__(self, compiled: Sequence[CompiledModel], *, alike: bool) -> None:
        for model in compiled:
            _known.setdefault(model.key, model)
        self.width = max(1, *(model.width for model in compiled))
        self._numba_type_ = _ModelSetType(tuple(model.key for model in compiled), alike)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ModelSet) and self._numba_type_ == other._numba_type_

    def __hash__(self) -> int:
        return hash(self._numba_type_)


def _compile(function: Function, name: str) -> Function:
    # The name reaches the linker, which must not confuse the closures of different models.
    function.__qualname__ = f"{function.__name__}_{name}"
    return cast(Function, model_function(function))


def _picker_of(model: CompiledModel) -> Any:
    return picker(model.arguments or ("gap", "speed", "leader_speed", *range(model.width)))


def _acceleration_of(model: CompiledModel) -> Function:
    function, pick, time = model.function, _picker_of(model), model.response_time

    def second_order(driver: Driver, gap: float, speed: float, ahead: float, dt: float) -> Any:
        step = larger(dt, _SHORTEST_STEP)
        given = pick(driver, gap, speed, ahead, step, QUIET_NORMAL, QUIET_UNIFORM)
        return answer_in(function(*given))

    def first_order(driver: Driver, gap: float, speed: float, ahead: float, dt: float) -> Any:
        # The speed chosen now is driven in the next step, so it answers that step's gap.
        next_gap = gap + (ahead - speed) * dt
        given = pick(driver, next_gap, speed, ahead, time, QUIET_NORMAL, QUIET_UNIFORM)
        return (answer_in(function(*given)) - speed) / time

    return _compile(first_order if model.order == 1 else second_order, model.key)


def _action_of(model: CompiledModel) -> Function:
    function, pick, gives_speed = model.function, _picker_of(model), model.order == 1
    keep, time = keeper(COEFFICIENTS + model.width - model.states), model.response_time

    def action(
        driver: Driver,
        gap: float,
        speed: float,
        ahead: float,
        dt: float,
        normal: float,
        uniform: float,
        drivers: Array,
        column: int,
    ) -> Any:
        seen = gap + (ahead - speed) * dt if gives_speed else gap
        result = function(*pick(driver, seen, speed, ahead, dt, normal, uniform))
        keep(result, drivers, column)
        return (answer_in(result) - speed) / time if gives_speed else answer_in(result)

    return _compile(action, model.key)


def _equilibrium_gap_of(model: CompiledModel) -> Function:
    function: Any = model.equilibrium_gap
    width = model.width - model.states

    def stated(driver: Driver, speed: float) -> Any:
        return function(speed, *driver.coefficients[:width])

    def unknown(_driver: Driver, _speed: float) -> Any:
        return math.nan

    return _compile(unknown if function is None else stated, model.key)


@functools.cache  # so that each is compiled once, whatever sets its model is in
def _choose(
    build: Callable[[CompiledModel], Function], keys: tuple[str, ...], index: int = 0
) -> Function:
    """A function that runs the model of its first argument, a driver."""
    if len(keys) == 1:
        return build(_known[keys[0]])
    this = _choose(build, (keys[index],))
    if index == len(keys) - 1:
        return this
    others = _choose(build, keys, index + 1)

    def choose(*arguments: Any) -> Any:
        return this(*arguments) if arguments[0].model == index else others(*arguments)

    return _compile(choose, f"{index}_{'_'.join(keys)}")


def model_acceleration(
    models: ModelSet, driver: Driver, gap: float, speed: float, leader_speed: float, dt: float
) -> float:
    """The driver's model without noise, and without a change of its state. Compiled code only."""
    raise NotImplementedError


def model_action(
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
    """What the driver really does. Its new state goes into its column. Compiled code only."""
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


@overload(model_action, jit_options=INLINED, strict=False)
def _model_action(models: Any, *_: Any) -> Function:
    chosen = _choose(_action_of, models.keys)
    return lambda models, driver, gap, speed, ahead, dt, normal, uniform, drivers, column: chosen(
        driver, gap, speed, ahead, dt, normal, uniform, drivers, column
    )


@overload(stated_equilibrium_gap, jit_options=INLINED, strict=False)
def _stated_equilibrium_gap(models: Any, *_: Any) -> Function:
    chosen = _choose(_equilibrium_gap_of, models.keys)
    return lambda models, driver, speed: chosen(driver, speed)


@intrinsic
def read_driver(_typing: Any, models: Any, drivers: Any, _column: Any, example: Any) -> Any:
    """A column of `drivers`, in the precision of the number `example`."""
    width = max(1, *(_known[key].width for key in models.keys))
    senses, coefficients = types.UniTuple(example, len(SENSES)), types.UniTuple(example, width)
    kinds = [types.intp if row == MODEL else example for row in range(FIRST_SENSE)]
    driver = types.NamedTuple([*kinds, senses, coefficients], Driver)

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        index = types.UniTuple(types.intp, 2)

        def read(row: int, kind: Any) -> Any:
            where = [context.get_constant(types.intp, row), arguments[2]]
            get = context.get_function(operator.getitem, kind(drivers, index))
            return get(builder, [arguments[1], context.make_tuple(builder, index, where)])

        fields = [read(row, kind) for row, kind in enumerate(kinds)]
        for first, group in ((FIRST_SENSE, senses), (COEFFICIENTS, coefficients)):
            values = [read(first + place, example) for place in range(len(group))]
            fields.append(context.make_tuple(builder, group, values))
        return context.make_tuple(builder, driver, fields)

    return driver(models, drivers, types.intp, example), generate


@overload(select_driver, jit_options=INLINED, strict=False)
def _select_driver(models: Any, *_: Any) -> Function:
    if models.alike:
        return lambda models, shared, drivers, column: shared
    return lambda models, shared, drivers, column: read_driver(models, drivers, column, 0.0)
