"""The compilation policy, in one place.

No `fastmath`: results follow IEEE arithmetic, and a NaN from a model stays detectable.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import types
from numba.core.typing.templates import infer_global

from fastlane_kernels.compiler import pipeline
from fastlane_kernels.compiler.cache import attach_cache

F = TypeVar("F", bound=Callable[..., Any])

_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}
# Python wrappers are a large part of the compilation time, and only entry points need one.
# Nor do the others count references, since they allocate nothing.
INLINED: dict[str, Any] = {
    **_COMMON,
    "no_cpython_wrapper": True,
    "_nrt": False,
    "forceinline": True,
    "pipeline_class": pipeline.KernelCompiler,
}
_FORMULA: dict[str, Any] = {**INLINED, "pipeline_class": pipeline.FormulaCompiler}
_CALLED = {**INLINED, "forceinline": False, "pipeline_class": pipeline.SubroutineCompiler}


def _plain(kind: Any) -> Any:
    """One type for all signed whole numbers, so that a function is compiled only once."""
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind


def _for_compiled_callers(function: F, options: dict[str, Any]) -> F:
    dispatcher = vars(function)["dispatcher"] = numba.njit(**options)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: template_for(
        tuple(map(_plain, kinds)), named
    )
    infer_global(function, types.Dispatcher(dispatcher))
    return function


def kernel(function: F) -> F:
    """Compile into its callers. Called from Python, it stays plain Python."""
    return _for_compiled_callers(function, INLINED)


def formula(function: F) -> F:
    """Like `kernel`, for plain arithmetic. Given a single, it stays in single precision."""
    return _for_compiled_callers(function, _FORMULA)


def subroutine(function: F) -> F:
    """Like `kernel`, but it is compiled once and called: for what is long, or seldom needed."""
    return _for_compiled_callers(function, _CALLED)


def entry(function: F) -> F:
    """Compile for calls from Python: cached on disk, and free of the interpreter lock."""
    dispatcher = numba.njit(nogil=True, pipeline_class=pipeline.EntryCompiler, **_COMMON)(function)
    attach_cache(dispatcher)
    return cast(F, dispatcher)


def model_function(function: Callable[..., float], *, reciprocals: bool = False) -> Any:
    """Compile a part of a model, as a `formula`. With `reciprocals`, x / constant may become
    x * (1 / constant) in double precision."""
    return numba.njit(**_FORMULA | {"fastmath": {"arcp"} if reciprocals else False})(function)
