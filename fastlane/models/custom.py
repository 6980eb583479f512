"""Users' own car-following models."""

import functools
import inspect
import pickle
import re
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast, overload

from fastlane.models.base import CLASS_KEYS, Model, Parameter
from fastlane.models.frozen import Freezer
from fastlane.support.errors import InputError, errors_at, require_known
from fastlane.support.ranges import Range

if TYPE_CHECKING:
    from fastlane_kernels.compiler.dispatch import CompiledModel

Function = Callable[..., Any]
Bounds = Mapping[str, tuple[float, float]]

_STATE = 3  # gap, speed and leader speed come before the parameters


def _compile(function: Function, arguments: int, key: str) -> Function:
    import numba

    from fastlane_kernels.compiler.jit import model_function

    def finish(copy: Any) -> Function:
        copy.__qualname__ = f"{copy.__name__}_{key}"  # the linker must tell versions apart
        return cast(Function, model_function(copy, reciprocals=True))

    compiled: Any = Freezer(finish).function(function)
    try:
        compiled.compile((numba.float64,) * arguments)
    except Exception as error:  # Numba has no common base for what it cannot translate
        lines = [line for line in re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines() if line]
        reason = "\n  ".join(line for line in lines[:12] if not line.startswith("Failed in"))
        raise InputError(
            f"model '{function.__name__}' cannot be compiled. It may use arithmetic, if, math and "
            f"plain functions of numbers. Numba says:\n  {reason}"
        ) from None
    if not isinstance(compiled.nopython_signatures[0].return_type, numba.types.Number):
        raise InputError(f"model '{function.__name__}' must return one number on every path")
    return compiled  # type: ignore[no-any-return]


@dataclass(frozen=True)
class _Definition:
    function: Function
    order: int
    equilibrium_gap: Function | None
    parameters: dict[str, Parameter]

    def compiled(self, key: str) -> "CompiledModel":
        from fastlane_kernels.compiler.dispatch import CompiledModel

        width, gap = len(self.parameters), self.equilibrium_gap
        function = _compile(self.function, _STATE + width, key)
        return CompiledModel(
            key, self.order, width, function, gap and _compile(gap, 1 + width, key)
        )


@dataclass(frozen=True, eq=False)
class _CustomModel(Model):
    live: _Definition = field(kw_only=True, repr=False)  # sees later changes to its globals
    frozen: _Definition = field(kw_only=True, repr=False)
    is_random: bool = field(kw_only=True, repr=False)

    def current(self) -> Model:
        now = _snapshot(self.live)
        if now.is_random:
            warnings.warn(
                f"model '{self.name}' draws random numbers of its own, which no seed fixes, so its "
                "results differ each time. Its equilibria and lane changes are unreliable too, as "
                "it must give the same answer to the same question",
                stacklevel=2,
            )
        return now

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpickle, (cloudpickle.dumps(self.frozen),)


@functools.lru_cache(maxsize=64)
def _unpickle(pickled: bytes) -> Model:
    return _snapshot(pickle.loads(pickled))


_compiled: dict[str, "CompiledModel"] = {}


def _snapshot(live: _Definition) -> _CustomModel:
    """The model with the values that its globals have now."""
    name, freezer = live.function.__name__, Freezer()
    with errors_at(f"model '{name}' cannot be compiled"):
        function = freezer.function(live.function)
        gap = live.equilibrium_gap and freezer.function(live.equilibrium_gap)
    freezer.note(live.order)
    frozen, key = _Definition(function, live.order, gap, live.parameters), f"u{freezer.fingerprint}"

    def compiled() -> "CompiledModel":
        if key not in _compiled:
            _compiled[key] = frozen.compiled(key)
        return _compiled[key]

    return _CustomModel(
        name, live.parameters, compiled, live=live, frozen=frozen, is_random=freezer.saw_chance
    )


def _parameters(function: Function, bounds: Bounds) -> dict[str, Parameter]:
    name, found = function.__name__, list(inspect.signature(function).parameters.values())
    if len(found) < _STATE or any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in found):
        raise InputError(f"model '{name}' must take (gap, speed, leader_speed, named parameters)")
    names = [parameter.name for parameter in found[_STATE:]]
    require_known(bounds, names, f"model '{name}': bounds name '{{}}'")
    parameters = {}
    for parameter in found[_STATE:]:
        key, label = parameter.name, f"model '{name}': {parameter.name}"
        if key in CLASS_KEYS:
            raise InputError(f"{label}: this name is a key of every vehicle class; choose another")
        has_default = parameter.default is not parameter.empty
        default = Range().check(label, parameter.default) if has_default else None
        if key in bounds and not (len(bounds[key]) == 2 and bounds[key][0] < bounds[key][1]):
            raise InputError(f"{label}: bounds must be (low, high), with low below high")
        parameters[key] = Parameter(default, bounds=bounds.get(key))
    return parameters


@overload
def model(function: Function, /) -> Model: ...
@overload
def model(
    *, order: int = 2, equilibrium_gap: Function | None = None, bounds: Bounds | None = None
) -> Callable[[Function], Model]: ...
def model(
    function: Function | None = None,
    /,
    *,
    order: int = 2,
    equilibrium_gap: Function | None = None,
    bounds: Bounds | None = None,
) -> Model | Callable[[Function], Model]:
    """Make a car-following model of a function `(gap, speed, leader_speed, parameters...)`.

    Scenarios call it by the function's name, once it is passed in `models=`.

    Args:
        function: It takes the gap (m) and two speeds (m/s), and gives an acceleration (m/s^2). Its
            further arguments are the parameters.
        order: 2 if the function returns an acceleration, 1 if it returns a speed.
        equilibrium_gap: A function `(speed, parameters...)` that gives the steady gap in metres.
            Without it, that gap is found numerically.
        bounds: `{parameter: (low, high)}` for calibration; the others keep their defaults.

    Returns:
        The model or, without `function`, a decorator that makes one.

    Examples:
        >>> @fastlane.model
        ... def cautious(gap, speed, leader_speed, headway=2.0):
        ...     return min((gap - 2) / headway, 30) - speed
        >>> round(fastlane.theory.equilibrium(cautious)["max_speed"].item())
        30
    """
    Range(1, 2, whole=True).check("order", order)

    def decorate(function: Function) -> Model:
        function = getattr(function, "py_func", function)
        if not inspect.isfunction(function):
            raise InputError(f"a model must be a plain function, not {function!r}")
        parameters = _parameters(function, bounds or {})
        return _snapshot(_Definition(function, order, equilibrium_gap, parameters))

    return decorate if function is None else decorate(function)


def models_in(path: Path) -> list[Model]:
    """Run a Python file, and give the models that it defines."""
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        scope: dict[str, Any] = {"__name__": "fastlane_models", "__file__": str(path)}
        exec(compile(path.read_bytes(), str(path), "exec"), scope)
    except Exception as error:
        raise InputError(f"{path}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(folder)
    found = [value for value in scope.values() if isinstance(value, Model)]
    if not found:
        raise InputError(f"{path}: defines no function decorated with @fastlane.model")
    return found
