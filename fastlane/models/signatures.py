"""What the arguments of a user's function stand for: inputs, state or parameters."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from fastlane.models.base import CLASS_KEYS, Parameter
from fastlane.support.errors import InputError, require_known
from fastlane.support.ranges import Range

Function = Callable[..., Any]
Bounds = Mapping[str, tuple[float, float]]

#: A model's first arguments, whatever it calls them.
FIRST_ARGUMENTS = ("gap", "speed", "leader_speed")
#: What else it can ask for.
INPUTS = (
    *("acceleration", "leader_acceleration", "leader_connected"),
    *("time", "position", "dt", "normal", "uniform"),
)


@dataclass(frozen=True)
class Signature:
    """`arguments` has the name of each input, and the number of each coefficient."""

    arguments: tuple[str | int, ...]
    parameters: dict[str, Parameter]
    state: dict[str, float]  # with the first values

    @property
    def inputs(self) -> frozenset[str]:
        """Those beyond the first three."""
        return frozenset(a for a in self.arguments if isinstance(a, str)) - {*FIRST_ARGUMENTS}


def named_arguments(function: Function) -> list[inspect.Parameter] | None:
    """Those of a function; None if it has *args or **kwargs."""
    found = list(inspect.signature(function).parameters.values())
    return None if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in found) else found


def _parameter(label: str, argument: inspect.Parameter, bounds: Bounds) -> Parameter:
    key = argument.name
    if key in CLASS_KEYS:
        raise InputError(f"{label}: this name is a key of every vehicle class; choose another")
    has_default = argument.default is not argument.empty
    default = Range().check(label, argument.default) if has_default else None
    if key in bounds and not (len(bounds[key]) == 2 and bounds[key][0] < bounds[key][1]):
        raise InputError(f"{label}: bounds must be (low, high), with low below high")
    return Parameter(default, bounds=bounds.get(key))


def _first_value(label: str, value: object) -> float:
    return Range().check(label, float(value) if isinstance(value, bool) else value)


def signature_of(
    function: Function, bounds: Bounds, inputs: Iterable[str], state: Mapping[str, float]
) -> Signature:
    """A model's. An argument is a parameter unless it is named among `inputs` or in `state`."""
    label, found = f"model '{function.__name__}'", named_arguments(function)
    if found is None or len(found) < len(FIRST_ARGUMENTS):
        raise InputError(f"{label} must take (gap, speed, leader_speed, named parameters)")
    if not isinstance(state, Mapping):
        raise InputError(f'{label}: state must give first values, as in state={{"stress": 0.0}}')
    further = {each.name: each for each in found[len(FIRST_ARGUMENTS) :]}
    inputs = [inputs] if isinstance(inputs, str) else list(inputs)
    require_known(inputs, INPUTS, f"{label}: there is no input '{{}}'")
    for name in (*inputs, *state):
        if name not in further or (name in inputs and name in state):
            raise InputError(f"{label}: '{name}' must be one argument of it, after the first three")
    own = [name for name in further if name not in inputs and name not in state]
    require_known(bounds, own, f"{label}: bounds name '{{}}'")
    # The state is returned in the order of the arguments, whatever that of the table.
    kept = {
        name: _first_value(f"{label}: {name}", state[name]) for name in further if name in state
    }
    coefficients = [*own, *kept]
    arguments = (name if name in inputs else coefficients.index(name) for name in further)
    parameters = {name: _parameter(f"{label}: {name}", further[name], bounds) for name in own}
    return Signature((*FIRST_ARGUMENTS, *arguments), parameters, kept)
