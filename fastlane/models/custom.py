"""Users' own car-following models."""

import functools
import inspect
import pickle
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast, overload

from fastlane.models.base import Model, Parameter
from fastlane.models.frozen import Freezer
from fastlane.models.signatures import Bounds, Function, Signature, signature_of
from fastlane.support.errors import InputError, errors_at
from fastlane.support.ranges import Range

if TYPE_CHECKING:
    from fastlane_kernels.compiler.dispatch import CompiledModel


def _compile(function: Function, arguments: int, key: str, states: int = 0) -> Function:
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
    result = compiled.nopython_signatures[0].return_type
    is_tuple = isinstance(result, numba.types.BaseTuple)
    kinds, numbers = (
        list(result) if is_tuple else [result],
        (numba.types.Number, numba.types.Boolean),
    )
    if is_tuple != bool(states) or [isinstance(k, numbers) for k in kinds] != [True] * (1 + states):
        wanted = f"its answer and then the {states} of its state" if states else "one number"
        raise InputError(f"model '{function.__name__}' must return {wanted} on every path")
    return compiled  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Definition:
    """A user's function, with what was said of it."""

    function: Function
    order: int
    equilibrium_gap: Function | None
    signature: Signature
    measures_in: str | None = None  # as for `Model`

    def compiled(self, key: str) -> "CompiledModel":
        """It has a coefficient for each parameter and each number of its state."""
        from fastlane_kernels.compiler.dispatch import CompiledModel

        arguments, states = self.signature.arguments, len(self.signature.state)
        parameters, gap = len(self.signature.parameters), self.equilibrium_gap
        function = _compile(self.function, len(arguments), key, states)
        gap = gap and _compile(gap, 1 + parameters, key)
        return CompiledModel(key, self.order, parameters + states, function, gap, arguments, states)


@dataclass(frozen=True, eq=False)
class _CustomModel(Model):
    live: Definition = field(kw_only=True, repr=False)  # sees later changes to its globals
    frozen: Definition = field(kw_only=True, repr=False)
    is_random: bool = field(kw_only=True, repr=False)

    def current(self) -> Model:
        now = snapshot(self.live)
        if now.is_random:
            warnings.warn(
                f"model '{self.name}' draws random numbers of its own, which no seed fixes, so its "
                "results differ each time. Its equilibria and lane changes are unreliable too, as "
                "it must give the same answer to the same question. Take them as "
                'inputs=["normal"] or ["uniform"] instead',
                stacklevel=2,
            )
        return now

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpickle, (cloudpickle.dumps(self.frozen),)


@functools.lru_cache(maxsize=64)
def _unpickle(pickled: bytes) -> Model:
    return snapshot(pickle.loads(pickled))


_compiled: dict[str, "CompiledModel"] = {}


def snapshot(live: Definition) -> _CustomModel:
    """The model with the values that its globals have now."""
    name, freezer = live.function.__name__, Freezer()
    with errors_at(f"model '{name}' cannot be compiled"):
        function = freezer.function(live.function)
        gap = live.equilibrium_gap and freezer.function(live.equilibrium_gap)
    freezer.note(live.order)
    signature = live.signature
    if signature.inputs or signature.state or live.measures_in:
        freezer.note(signature.arguments, signature.state)
    frozen, key = replace(live, function=function, equilibrium_gap=gap), f"u{freezer.fingerprint}"

    def compiled() -> "CompiledModel":
        if key not in _compiled:
            _compiled[key] = frozen.compiled(key)
        return _compiled[key]

    return _CustomModel(
        name,
        signature.parameters,
        compiled,
        lambda *parameters: (*parameters, *signature.state.values()),
        signature.inputs,
        signature.state,
        live.measures_in,
        live=live,
        frozen=frozen,
        is_random=freezer.saw_chance,
    )


def with_limits(written: Model, limits: Mapping[str, Parameter]) -> Model:
    """A user's model, with the allowed ranges and the bounds of other parameters of those names."""
    live = cast(_CustomModel, written).live
    parameters = {
        name: replace(limits[name], default=own.default) for name, own in written.parameters.items()
    }
    return snapshot(replace(live, signature=replace(live.signature, parameters=parameters)))


@overload
def model(function: Function, /) -> Model: ...
@overload
def model(
    *,
    order: int = 2,
    equilibrium_gap: Function | None = None,
    bounds: Bounds | None = None,
    inputs: Iterable[str] = (),
    state: Mapping[str, float] | None = None,
) -> Callable[[Function], Model]: ...
def model(
    function: Function | None = None,
    /,
    *,
    order: int = 2,
    equilibrium_gap: Function | None = None,
    bounds: Bounds | None = None,
    inputs: Iterable[str] = (),
    state: Mapping[str, float] | None = None,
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
        inputs: The arguments that the simulator fills in, of `acceleration` and
            `leader_acceleration` (m/s^2), `leader_connected` (0 or 1), `time` (s), `position` (m),
            `dt` (s), and the random numbers `normal` and `uniform`.
        state: `{argument: first value}` for what each driver remembers. The function then returns
            its answer, followed by their new values in the order of its arguments.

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
        signature = signature_of(function, bounds or {}, inputs, state or {})
        return snapshot(Definition(function, order, equilibrium_gap, signature))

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
        raise InputError(f"{path}: defines no function decorated with @fastlane.model or the like")
    return found
