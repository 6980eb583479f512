"""A user's function cut loose from its surroundings, with a fingerprint of all that it uses.

Compiled code holds the values that globals had when it was compiled. Copying them, and keying
the compiled code on the copy, is what keeps an edit from ever running stale code.
"""

import dis
import hashlib
import random
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastlane.support.errors import InputError

_LIBRARIES = {"builtins", "cmath", "math", "numba", "numpy", "operator", "_operator"}


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    """A function's code, and that of the functions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from codes_in(constant)


def _is_from_library(value: Any) -> bool:
    is_module = isinstance(value, types.ModuleType)
    home = value.__name__ if is_module else getattr(value, "__module__", None) or ""
    return isinstance(value, np.ufunc) or (
        (is_module or callable(value)) and home.partition(".")[0] in _LIBRARIES
    )


def _draws_numbers(value: Any, attributes: list[str]) -> bool:
    """Whether a library's module or function is used for random numbers."""
    if isinstance(value, types.ModuleType):
        return "random" in value.__name__.split(".") or (value is np and "random" in attributes)
    return isinstance(getattr(value, "__self__", None), np.random.RandomState | random.Random)


class Freezer:
    """Copies functions with everything they refer to, passing each copy through `finish`."""

    def __init__(self, finish: Callable[[Any], Any] = lambda function: function) -> None:
        self._finish = finish
        self._digest = hashlib.sha256()
        self._open: list[object] = []
        self.saw_chance = False  # whether anything copied so far draws random numbers

    @property
    def fingerprint(self) -> str:
        """A hash of everything copied or noted so far."""
        return self._digest.hexdigest()[:20]

    def note(self, *facts: object) -> None:
        """Make the fingerprint depend on some facts."""
        self._digest.update(repr(facts).encode())

    def function(self, original: Any) -> Any:
        """A copy of a function, in which keyword-only parameters are positional."""
        original = getattr(original, "py_func", original)
        if original in self._open:
            raise InputError(f"{original.__name__}() calls itself, which cannot be compiled")
        self._open.append(original)
        code = original.__code__
        names = [name for inner in codes_in(code) for name in inner.co_names]
        used = {
            step.argval
            for inner in codes_in(code)
            for step in dis.get_instructions(inner)
            if step.opname == "LOAD_GLOBAL"
        }
        for inner in codes_in(code):
            constants = [c for c in inner.co_consts if not isinstance(c, types.CodeType)]
            self.note(inner.co_code, constants, inner.co_names, inner.co_varnames)
        # Numba imports a function's module when it loads cached code, so name one that exists.
        scope = {"__name__": __name__} | {
            name: self._value(name, original.__globals__[name], names)
            for name in sorted(used & original.__globals__.keys())
        }
        cells = zip(code.co_freevars, original.__closure__ or (), strict=True)
        closure = tuple(types.CellType(self._value(n, c.cell_contents, names)) for n, c in cells)
        defaults = (*(original.__defaults__ or ()), *(original.__kwdefaults__ or {}).values())
        positional = code.replace(
            co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
        )
        defaults = self._value("a default", defaults, names)
        self._open.pop()
        return self._finish(
            types.FunctionType(positional, scope, original.__name__, defaults or None, closure)
        )

    def _value(self, name: str, value: Any, attributes: list[str]) -> Any:
        self.saw_chance |= _draws_numbers(value, attributes)
        if value is None or isinstance(value, int | float | complex | str | np.generic):
            self.note(name, value)
        elif isinstance(value, np.ndarray):
            self.note(name, value.dtype, value.shape, value.tobytes())
            return value.copy()
        elif isinstance(value, tuple):
            self.note(name, len(value), getattr(value, "_fields", ()))
            items = [self._value(name, item, attributes) for item in value]
            return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
        elif hasattr(value, "py_func") or (
            isinstance(value, types.FunctionType) and not _is_from_library(value)
        ):
            return self.function(value)
        elif _is_from_library(value):
            self.note(name, getattr(value, "__module__", ""), value.__name__)
        elif isinstance(value, types.ModuleType):
            copy = types.ModuleType(f"frozen_{value.__name__}")
            for key in sorted(vars(value).keys() & set(attributes) - {name}):
                others = [other for other in attributes if other != key]
                setattr(copy, key, self._value(key, getattr(value, key), others))
            return copy
        else:
            raise InputError(
                f"it uses '{name}', a {type(value).__name__}; a model can use numbers, tuples, "
                "NumPy arrays, math, NumPy and plain functions of those"
            )
        return value
