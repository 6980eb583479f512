"""A hash of a Python function and of all that it refers to, which is the same in every process.

A sweep resumes only if this is unchanged. Installed libraries count by their names alone.
"""

import contextlib
import dis
import functools
import hashlib
import importlib
import pickle
import sys
import sysconfig
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastlane.models.frozen import codes_in

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_DEEPEST = 40


def _is_installed(module: str | None) -> bool:
    name = module or ""
    if name.partition(".")[0] in (*sys.stdlib_module_names, "fastlane", "fastlane_kernels"):
        return True
    return str(getattr(sys.modules.get(name), "__file__", "")).startswith(_INSTALLED)


def _used_of_modules(values: list[Any], names: set[str]) -> dict[str, Any]:
    """What goes by some names in the user's own modules, and in the modules within those."""
    found: dict[str, Any] = {}
    while values:
        module = values.pop()
        if isinstance(module, types.ModuleType) and not _is_installed(module.__name__):
            for name in names & vars(module).keys():
                if (key := f"{module.__name__}.{name}") not in found:
                    found[key] = vars(module)[name]
                    values.append(found[key])
    return found


class _Walker:
    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}  # it keeps them alive, so that no id is used twice

    def _of_function(self, function: types.FunctionType, depth: int) -> Any:
        codes = list(codes_in(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        used = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
        found = {name: function.__globals__[name] for name in used & function.__globals__.keys()}
        for name in {step.argval for step in steps if step.opname == "IMPORT_NAME"}:
            with contextlib.suppress(ImportError, ValueError):
                found[f"import {name}"] = importlib.import_module(name)
        names = {name for code in codes for name in code.co_names}
        found |= _used_of_modules(list(found.values()), names)
        parts = [
            [(code.co_code, code.co_names, code.co_varnames) for code in codes],
            [c for code in codes for c in code.co_consts if not isinstance(c, types.CodeType)],
            sorted(found.items()),
            [cell.cell_contents for cell in function.__closure__ or ()],
            function.__defaults__,
            function.__kwdefaults__,
        ]
        return self.facts(parts, depth)

    def _of_object(self, value: Any, depth: int) -> Any:
        if isinstance(value, types.ModuleType):
            return value.__name__
        if isinstance(value, type | types.FunctionType) and _is_installed(value.__module__):
            return value.__module__, value.__qualname__
        if isinstance(value, types.FunctionType):
            return self._of_function(value, depth)
        if isinstance(value, type):
            own = {k: v for k, v in vars(value).items() if k not in ("__module__", "__slotnames__")}
            return self.facts([value.__bases__, own], depth)
        if isinstance(value, types.MethodType):
            return self.facts([value.__self__, value.__func__], depth)
        if isinstance(value, property | functools.cached_property | staticmethod | classmethod):
            return self.facts([getattr(value, k, 0) for k in ("fget", "func", "__func__")], depth)
        try:
            if hasattr(value, "__wrapped__"):  # as by functools.cache
                return self.facts(value.__wrapped__, depth)
            if hasattr(value, "__array__"):  # a tensor has to leave its gradient behind first
                array = np.asarray(value.detach() if hasattr(value, "detach") else value)
                content = array.tolist() if array.dtype.hasobject else array.tobytes()
                labels = [list(axis) for axis in getattr(value, "axes", ())]  # of pandas
                return self.facts([array.dtype.str, array.shape, content, labels], depth)
            _, *state = value.__reduce_ex__(2)
            state[2:] = [list(items or ()) for items in state[2:4]]
        except (TypeError, ValueError, RuntimeError, pickle.PicklingError):
            state = []  # a file or a lock, say
        return self.facts([type(value), state], depth)

    def facts(self, value: Any, depth: int = 0) -> Any:
        """Nested lists of plain values, which differ if the value's behaviour could."""
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return value
        if depth > _DEEPEST:
            return None
        if isinstance(value, set | frozenset):
            return sorted(repr(self.facts(item, depth + 1)) for item in value)
        if isinstance(value, tuple):
            return [self.facts(item, depth + 1) for item in value]
        if id(value) in self._seen:
            return self._seen[id(value)][0]
        self._seen[id(value)] = len(self._seen), value
        if isinstance(value, list | Mapping):
            return self.facts(tuple(value if isinstance(value, list) else value.items()), depth)
        return self._of_object(value, depth + 1)


def fingerprint_of(function: types.FunctionType) -> str:
    """It changes with the function's code, and with any value or helper that the code names."""
    return hashlib.sha256(repr(_Walker().facts(function)).encode()).hexdigest()[:20]
