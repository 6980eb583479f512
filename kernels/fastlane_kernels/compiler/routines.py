"""Calls through an address, by which one compiled engine serves every model.

A routine's first argument is its `ModelSet`, which is a type and has no value. The caller leaves
it out. The other arguments must have exactly the types that `address_of` was given.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import types
from numba.extending import intrinsic

WHOLE, REAL = types.int64, types.float64  # the types of plain numbers, for `address_of`


def address_of(routine: Callable[..., Any], models: Any, *argument_types: Any) -> int:
    """Compile an `entry` for some models, or load it from the cache, and say where it is."""
    dispatcher: Any = routine
    arguments = (numba.typeof(models), *argument_types)
    dispatcher.compile(arguments)
    compiled = dispatcher.overloads[arguments]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _calling(result: Any, kinds: Any) -> Any:
    kinds = types.Tuple([types.unliteral(kind) for kind in kinds])

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        address, given = arguments
        values = [builder.extract_value(given, place) for place in range(len(kinds))]
        convention, all_kinds = context.call_conv, [types.none, *kinds]
        pointer = convention.get_function_type(result, all_kinds).as_pointer()
        status, value = convention.call_function(
            builder,
            builder.inttoptr(address, pointer),
            result,
            all_kinds,
            [context.get_dummy_value(), *values],
        )
        if context.enable_boundscheck:  # nothing else raises
            with builder.if_then(status.is_error):
                convention.return_status_propagate(builder, status)
        return value

    return result(types.int64, kinds), generate


@intrinsic
def call(_typing: Any, _address: Any, arguments: Any) -> Any:
    """Call a routine that returns nothing, with a tuple of arguments."""
    return _calling(types.none, arguments)


@intrinsic
def evaluate(_typing: Any, _address: Any, arguments: Any) -> Any:
    """Call a routine that returns a number in double precision."""
    return _calling(REAL, arguments)
