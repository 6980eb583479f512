"""The compilation policy, in one place.

No `fastmath`: results follow IEEE arithmetic, and a NaN from a model stays detectable.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from fastlane_kernels.compiler.cache import attach_cache
from fastlane_kernels.compiler.pipeline import CalleeCompiler

F = TypeVar("F", bound=Callable[..., Any])

_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Python wrappers are a large part of the compilation time, and only entry points need one.
# Nor do the others count references, since they allocate nothing.
INTERNAL: dict[str, Any] = {
    **_COMMON,
    "no_cpython_wrapper": True,
    "_nrt": False,
    "pipeline_class": CalleeCompiler,
}
INLINED: dict[str, Any] = {**INTERNAL, "forceinline": True}


def kernel(function: F) -> F:
    """Compile into its callers. Called from Python, it stays plain Python."""
    return cast(F, numba.extending.register_jitable(**INLINED)(function))


def subroutine(function: F) -> F:
    """Like `kernel`, but the compiler may leave it as a call. It must not take the whole `World`,
    which would be copied for every call."""
    return cast(F, numba.extending.register_jitable(**INTERNAL)(function))


def entry(function: F) -> F:
    """Compile for calls from Python: cached on disk, and free of the interpreter lock."""
    dispatcher = numba.njit(nogil=True, **_COMMON)(function)
    attach_cache(dispatcher)
    return cast(F, dispatcher)


def formula(function: Callable[..., float], *, reciprocals: bool = False) -> Callable[..., float]:
    """Compile a model's function. `reciprocals` lets x / constant become x * (1 / constant)."""
    flags = {"arcp"} if reciprocals else False
    return cast(Callable[..., float], numba.njit(fastmath=flags, **INLINED)(function))


def bound(function: Callable[..., Any], *leading: Any, more: int) -> Callable[..., Any]:
    """An entry point with its first arguments given, to be called with `more` whole numbers.

    Finding the arguments' types takes far longer than a step, and is here done only once.
    """
    dispatcher: Any = function
    compiled = dispatcher.compile((*map(numba.typeof, leading), *[numba.int64] * more))
    return functools.partial(compiled, *leading)
