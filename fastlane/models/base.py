"""What the engine, the analysis and the calibration know of a car-following model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fastlane.ranges import Range

if TYPE_CHECKING:
    from fastlane_kernels.dispatch import Law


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
    compile: Callable[[], "Law"] = field(repr=False)
    #: From parameters (numbers or arrays) to the compiled function's coefficients. A parameter
    #: named `time_headway` keeps its place and its value, for SKA relaxation.
    coefficients: Callable[..., Sequence[Any]] = field(default=_unchanged, repr=False)

    @cached_property
    def law(self) -> "Law":
        """The compiled model. Made on first use, since importing Numba takes a while."""
        return self.compile()

    @property
    def key(self) -> str:
        """Changes whenever the model's behaviour could."""
        return self.law.key

    def current(self) -> "Model":
        """The model as its code stands now. Only a user's model can have changed."""
        return self

    @property
    def headway_index(self) -> int | None:
        """Which coefficient is the time headway, if any."""
        names = list(self.parameters)
        return names.index("time_headway") if "time_headway" in names else None
