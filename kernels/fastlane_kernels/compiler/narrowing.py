"""Keeping a formula in single precision.

Numba takes `2.0 * gap` to be a double whatever `gap` is. This pass retypes a function that is given
a single: its variables and its arithmetic become single too. Library functions such as `exp` that
were typed as doubles stay so, and their results are rounded.
"""

import operator
from typing import Any

from numba.core import compiler_machinery, ir, types

from fastlane_kernels.compiler import vectors

_POWERS = (operator.pow, operator.ipow)
#: Their operands are all of one type.
_ELEMENTWISE = (min, max, vectors.larger, vectors.smaller, vectors.fused, vectors.select)


def _single(kind: Any) -> Any:
    return types.float32 if kind == types.float64 else kind


def _all_single(kinds: Any) -> list[Any]:
    return [types.float32 if isinstance(k, types.Float | types.Integer) else k for k in kinds]


def _items_of_tuples(state: Any) -> set[str]:
    """Numba does not convert these variables to their types, so they must keep them."""
    return {
        each.target.name
        for block in state.func_ir.blocks.values()
        for each in block.find_insts(ir.Assign)
        if isinstance(each.value, ir.Expr) and each.value.op == "static_getitem"
    }


def _retyped(state: Any, expression: Any, old: Any) -> Any:
    """The signature of an operator or a call in single precision, or None to leave it."""
    typing = state.typingctx
    if expression.op in ("binop", "inplace_binop", "unary"):
        if not all(isinstance(kind, types.Float | types.Integer) for kind in old.args):
            return None
        kinds = map(_single, old.args) if expression.fn in _POWERS else _all_single(old.args)
        if expression.op == "unary":  # Numba compiles these only for types that it has resolved
            return typing.resolve_function_type(
                typing.resolve_value_type(expression.fn), tuple(kinds), {}
            )
        return _single(old.return_type)(*kinds)
    if expression.op != "call" or expression.kws or expression.vararg:
        return None
    function = state.typemap[expression.func.name]
    given = [state.typemap[argument.name] for argument in expression.args]
    if any(function == typing.resolve_value_type(each) for each in _ELEMENTWISE):
        return typing.resolve_function_type(function, _all_single(given), {})
    if isinstance(function, types.Dispatcher):
        return typing.resolve_function_type(function, given, {})
    return None


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class KeepSingle(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Runs after type inference."""

    _name = "keep_single"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        """Retype the function, if one of its arguments is a single."""
        if types.float32 not in state.args:
            return False
        items = _items_of_tuples(state)
        for name, kind in list(state.typemap.items()):
            if not name.startswith("arg.") and name not in items:
                dict.__setitem__(state.typemap, name, _single(kind))  # Numba's refuses to replace
        for expression, old in list(state.calltypes.items()):
            is_double = old is not None and types.float64 in (old.return_type, *old.args)
            if is_double and isinstance(expression, ir.Expr):
                new = _retyped(state, expression, old)
                dict.__setitem__(state.calltypes, expression, new or old)
        state.return_type = _single(state.return_type)
        # With singles, LLVM would use estimates of reciprocals, which differ between processors.
        state.targetctx = state.targetctx.subtarget(fastmath=False)
        return True
