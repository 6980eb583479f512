"""What the engine, the analysis and the calibration know of a car-following model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fastlane.models.spread import Value, parse_value
from fastlane.support.errors import InputError, KeyProblem, first_unknown, suggestion
from fastlane.support.ranges import Range

if TYPE_CHECKING:
    from fastlane_kernels.compiler.dispatch import CompiledModel

SAFEGUARD_HEADWAY, SAFEGUARD_TIME = 0.6, 1.5  # s; the paper's alpha and beta
#: No parameter may have the name of one of these keys of a vehicle class. With that of any other
#: key it takes the key's place, so that a new key never breaks a user's model.
CLASS_KEYS = ("share", "length", "model", "relaxation_time", "weights")


@dataclass(frozen=True)
class Parameter:
    """A model's parameter. Without a default, a scenario has to give it."""

    default: float | None
    allowed: Range = field(default_factory=Range)
    bounds: tuple[float, float] | None = None  # searched by calibration


def _unchanged(*values: Any) -> Sequence[Any]:
    return values


@dataclass(frozen=True, eq=False)
class Model:
    """A car-following model; `fastlane.model` makes one from a function."""

    name: str
    parameters: Mapping[str, Parameter]
    compile: Callable[[], "CompiledModel"] = field(repr=False)
    #: From parameters (numbers or arrays) to the compiled function's coefficients. A parameter
    #: named `time_headway` keeps its place and its value, for SKA relaxation.
    coefficients: Callable[..., Sequence[Any]] = field(default=_unchanged, repr=False)
    inputs: frozenset[str] = frozenset()  # what it reads besides the gap and the two speeds
    state: Mapping[str, float] = field(default_factory=dict)  # with the first values
    measures_in: str | None = None  # the unit, if this is a user's measure and drives nobody

    @cached_property
    def compiled(self) -> "CompiledModel":
        """The compiled model. Made on first use, since importing Numba takes a while."""
        return self.compile()

    @property
    def drives(self) -> bool:
        """False for a user's measure or controller, which is passed along with the models."""
        return self.measures_in is None

    @property
    def key(self) -> str:
        """Changes whenever the model's behaviour could."""
        return self.compiled.key

    def resolve(self, given: Mapping[str, Any], other_keys: Iterable[str] = ()) -> dict[str, Value]:
        """Every parameter, checked, with defaults filled in. `other_keys` may have been meant."""
        if (key := first_unknown(given, self.parameters)) is not None:
            known = suggestion(key, [*self.parameters, *other_keys])
            raise KeyProblem(key, f"unknown key for model '{self.name}'; {known}")
        values: dict[str, Value] = {}
        for key, parameter in self.parameters.items():
            if key not in given and parameter.default is None:
                raise KeyProblem(key, f"is required: model '{self.name}' has no default for it")
            try:
                values[key] = parse_value(given.get(key, parameter.default), parameter.allowed)
            except InputError as error:
                raise KeyProblem(key, str(error)) from None
        return values

    def current(self) -> "Model":
        """The model as its code stands now. Only a user's model can have changed."""
        return self

    @property
    def headway_index(self) -> int | None:
        """Which coefficient is the time headway, if any."""
        names = list(self.parameters)
        return names.index("time_headway") if "time_headway" in names else None
