"""A model with one kind of relaxation: what is searched, and how a candidate is scored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastlane.models.base import Model
from fastlane.models.builtin import BUILT_IN
from fastlane.models.drivers import Floats
from fastlane.models.replaying import Replayer
from fastlane.support.errors import InputError, suggestion
from fastlane_kernels.fitting.leclercq_laval import replay_leclercq_laval
from fastlane_kernels.fitting.replay import Course

_TIME = (0.1, 75.0)

#: The parameters that each kind of relaxation adds, with their bounds.
RELAXATIONS: dict[str, dict[str, tuple[float, float]]] = {
    "keane_gao": {"relaxation_time": _TIME},
    "none": {},
    "two_times": {"relaxation_time": _TIME, "speed_time": _TIME},
    "exponential": {"relaxation_time": _TIME},
    "ska": {"relaxation_time": _TIME, "short_headway": (0.1, 5.0)},
    "leclercq_laval": {"speed_difference": (0.01, 10.0)},
}
_CONTAINS = {"keane_gao": "none", "two_times": "keane_gao", "exponential": "none", "ska": "none"}

#: Goes before the name of a user's parameter where a fit has another column of that name.
PREFIX = "parameter_"
_COLUMNS_OF_EVERY_FIT = (
    "vehicle file site period start_time relaxation mse duration leader_changes merged "
    "mse_near_changes realistic on_bound relaxation_determined study"
)


def taken_columns(relaxation: str) -> set[str]:
    """The columns that a fit has, whatever its model."""
    return {*_COLUMNS_OF_EVERY_FIT.split(), *RELAXATIONS[relaxation]}


@dataclass(frozen=True)
class Variant:
    """A row of the paper's Table 1."""

    model: Model
    relaxation: str
    part_of: str | None = None  # the richer relaxation, if this is fitted on the way to it

    def __post_init__(self) -> None:
        name = self.model.name
        if self.relaxation not in RELAXATIONS:
            known = suggestion(str(self.relaxation), RELAXATIONS)
            raise InputError(f"relaxation: cannot be {self.relaxation!r}; {known}")
        if self.relaxation == "ska" and self.model.headway_index is None:
            raise InputError(
                f"relaxation: ska needs a model with a time_headway; '{name}' has none"
            )
        if self.relaxation == "leclercq_laval" and self.model is not BUILT_IN["newell"]:
            raise InputError("relaxation: leclercq_laval is for the built-in model newell alone")
        parameters = self.model.parameters.values()
        if not any(p.bounds for p in parameters) or any(
            not p.bounds and p.default is None for p in parameters
        ):
            raise InputError(
                f"model '{name}': give the parameters to fit their bounds, with "
                "@fastlane.model(bounds={...}), and the others a default"
            )

    @property
    def columns(self) -> dict[str, str]:
        """For each of the model's parameters, its name in a fit."""
        taken = taken_columns(self.part_of or self.relaxation)
        return {name: PREFIX * (name in taken) + name for name in self.model.parameters}

    @property
    def defaults(self) -> dict[str, float | None]:
        """Those of the model's parameters, by their names in a fit."""
        return {self.columns[name]: p.default for name, p in self.model.parameters.items()}

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Those of the parameters to be fitted."""
        own = {
            self.columns[name]: p.bounds for name, p in self.model.parameters.items() if p.bounds
        }
        return own | RELAXATIONS[self.relaxation]

    @property
    def contained(self) -> "Variant | None":
        """The simpler variant that is a special case of this one."""
        simpler = _CONTAINS.get(self.relaxation)
        return Variant(self.model, simpler, self.part_of or self.relaxation) if simpler else None

    def extended(self, simpler: Mapping[str, float]) -> dict[str, float]:
        """The parameters with which this variant drives just as the contained one."""
        time = simpler.get("relaxation_time", 0.0)
        added = {"relaxation_time": time, "speed_time": time, "short_headway": 5.0}
        return {name: added[name] for name in RELAXATIONS[self.relaxation]} | dict(simpler)


class Objective:
    """The mean squared error of position on one course, for `count` candidates at a time."""

    def __init__(
        self, variant: Variant, course: Course, count: int, *, trace: bool = False
    ) -> None:
        kinds = {kind: variant.relaxation == kind for kind in ("ska", "exponential")}
        self.replayer = Replayer(variant.model, course, count, trace=trace, **kinds)
        self._relaxation, self._defaults = variant.relaxation, variant.defaults

    def __call__(self, values: Mapping[str, Any]) -> Floats:
        replayer = self.replayer
        parameters = [values.get(name, default) for name, default in self._defaults.items()]
        if self._relaxation == "leclercq_laval":
            replayer.set_drivers(parameters)
            trial = replayer.candidates
            epsilon = np.zeros_like(trial.speed) + values["speed_difference"]
            replay_leclercq_laval(replayer.course, trial, epsilon, np.empty_like(epsilon))
            return trial.squared_error  # type: ignore[no-any-return]
        added = {name: values[name] for name in RELAXATIONS[self._relaxation]}
        time = added.get("relaxation_time", 0.0)
        speed_time, short_headway = added.get("speed_time", time), added.get("short_headway", 0.0)
        return replayer.run(parameters, time, speed_time, short_headway)
