"""Handing a model the arguments that it names, and taking back its answer and its new state."""

import operator
from collections.abc import Sequence
from typing import Any

from numba.core import types
from numba.extending import intrinsic

from fastlane_kernels.compiler.driver import SENSES, Driver

#: What a model can be told besides its driver, in the order in which `picker` takes it.
SITUATION = ("gap", "speed", "leader_speed", "dt", "normal", "uniform")


def picker(names: Sequence[str | int]) -> Any:
    """A function `(driver, *SITUATION)` that gives a tuple of the named values.

    A name is one of the SITUATION, the SENSES or the fields of `Driver`. A number is a coefficient.
    """

    def value_of(name: str | int, builder: Any, driver: Any, situation: Any) -> Any:
        if isinstance(name, int):
            return builder.extract_value(driver, [Driver._fields.index("coefficients"), name])
        if name in SITUATION:
            return situation[SITUATION.index(name)]
        if name in SENSES:
            place = [Driver._fields.index("senses"), SENSES.index(name)]
            return builder.extract_value(driver, place)
        return builder.extract_value(driver, Driver._fields.index(name))

    def generate(context: Any, builder: Any, call: Any, given: Any) -> Any:
        values = [value_of(name, builder, given[0], given[1:]) for name in names]
        return context.make_tuple(builder, call.return_type, values)

    @intrinsic
    def pick(
        _typing: Any, driver: Any, _gap: Any, speed: Any, _ahead: Any, _dt: Any, _z: Any, _u: Any
    ) -> Any:
        return types.UniTuple(speed, len(names))(driver, *[speed] * len(SITUATION)), generate

    return pick


@intrinsic
def answer_in(_typing: Any, result: Any) -> Any:
    """What a model returned, without the new state that may follow it."""
    is_tuple = isinstance(result, types.BaseTuple)
    kind = types.unliteral(result[0] if is_tuple else result)

    def generate(context: Any, builder: Any, call: Any, given: Any) -> Any:
        value = builder.extract_value(given[0], 0) if is_tuple else given[0]
        return context.cast(builder, value, kind, call.return_type)

    return (kind if isinstance(kind, types.Float) else types.float32)(result), generate


def keeper(first_row: int) -> Any:
    """A function `(result, drivers, column)` that stores the state in a result, if it has any."""

    @intrinsic
    def keep(_typing: Any, result: Any, drivers: Any, _column: Any) -> Any:
        kinds = list(result)[1:] if isinstance(result, types.BaseTuple) else []

        def generate(context: Any, builder: Any, _call: Any, given: Any) -> Any:
            index = types.UniTuple(types.intp, 2)
            store = context.get_function(
                operator.setitem, types.none(drivers, index, drivers.dtype)
            )
            for place, kind in enumerate(kinds):
                value = builder.extract_value(given[0], place + 1)
                where = [context.get_constant(types.intp, first_row + place), given[2]]
                value = context.cast(builder, value, kind, drivers.dtype)
                store(builder, [given[1], context.make_tuple(builder, index, where), value])
            return context.get_dummy_value()

        return types.none(result, drivers, types.intp), generate

    return keep
