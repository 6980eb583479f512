"""Users' own controllers. They stay plain Python, and travel with the models."""

import inspect
import pickle
import types
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

from fastlane.models.base import Model
from fastlane.models.fingerprints import fingerprint_of
from fastlane.models.signatures import named_arguments
from fastlane.support.errors import InputError, KeyProblem, first_unknown, suggestion

NO_CONTROLLER = "none"
_MEMORY = "memory"
_OWN_KEYS = ("name", "period")  # of [controller]
_REQUIRED = inspect.Parameter.empty


def _refuse() -> NoReturn:
    raise InputError("a controller is no car-following model")


@dataclass(frozen=True, eq=False)
class Controller(Model):
    """A function that steers a simulation; `fastlane.controller` makes one."""

    function: types.FunctionType = field(kw_only=True, repr=False)
    defaults: Mapping[str, Any] = field(kw_only=True)  # of all its parameters
    remembers: bool = field(kw_only=True)
    fingerprint: str = field(kw_only=True, default="", repr=False)

    @property
    def drives(self) -> bool:
        """See `Model`."""
        return False

    @property
    def key(self) -> str:
        """See `Model`."""
        return self.fingerprint

    def current(self) -> "Controller":
        """See `Model`."""
        return replace(self, fingerprint=f"c{fingerprint_of(self.function)}")

    def with_defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The value of each parameter."""
        if (key := first_unknown(given, self.defaults)) is not None:
            known = suggestion(key, [*self.defaults, *_OWN_KEYS])
            raise KeyProblem(key, f"unknown key for controller '{self.name}'; {known}")
        values = {**self.defaults, **given}
        for key, value in values.items():
            if value is _REQUIRED:
                raise KeyProblem(key, f"is required: '{self.name}' has no default for it")
        return values

    def call(self, simulation: Any, memory: dict[Any, Any], parameters: Mapping[str, Any]) -> None:
        """Let it act once. All runs share the parameters, so it gets copies of lists and tables."""
        given = {k: deepcopy(v) if type(v) in (list, dict) else v for k, v in parameters.items()}
        answer = self.function(simulation, **given, **({_MEMORY: memory} if self.remembers else {}))
        if answer is not None:
            raise InputError(
                "it returned a value, which has no effect; call set_ramp_rate or the like instead"
            )

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpickled, (cloudpickle.dumps(self.function), self.fingerprint)


def _unpickled(function: bytes, fingerprint: str) -> Controller:
    return replace(controller(pickle.loads(function)), fingerprint=fingerprint)


def controller(function: Callable[..., None], /) -> Controller:
    """Make a controller of a function `(simulation, parameters...)`, so that it can be swept.

    Pass it in `models=`, and name it in the scenario's `controller.name`. It is called after each
    `controller.period`.

    Args:
        function: It takes a `Simulation`, and steers it. An argument named `memory` is a dict that
            begins empty in each run, and is kept from call to call. The further arguments are
            parameters, which the scenario sets as `controller.NAME`.

    Returns:
        The controller.

    Examples:
        >>> @fastlane.controller
        ... def hold_back(simulation, rate=400):
        ...     is_slow = simulation.detectors["upstream"].speed < 20
        ...     simulation.set_ramp_rate("merge", rate if is_slow else None)
        >>> axes = {"controller.name": ["none", "hold_back"]}
        >>> fastlane.sweep(merge, axes=axes, replications=1, models=[hold_back])["exited"].shape
        (2, 1)
    """
    if not inspect.isfunction(function) or not (found := named_arguments(function)):
        raise InputError(
            f"a controller must be a plain function such as f(simulation, gain=1), not {function!r}"
        )
    name, further = function.__name__, {each.name: each.default for each in found[1:]}
    if name == NO_CONTROLLER:
        raise InputError(f"a controller cannot be called '{name}'; rename the function")
    if taken := next((key for key in _OWN_KEYS if key in further), None):
        raise InputError(f"controller '{name}': {taken} is a key of [controller]; rename it")
    defaults = {key: value for key, value in further.items() if key != _MEMORY}
    remembers = _MEMORY in further
    return Controller(name, {}, _refuse, function=function, defaults=defaults, remembers=remembers)
