"""What a fleet needs of the engine beyond plain car following, and its drivers' traits."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastlane.models import spread
from fastlane.models.drivers import Floats
from fastlane.scenario.schema.classes import VehicleClass
from fastlane.scenario.schema.settings import Settings
from fastlane_kernels.compiler import driver
from fastlane_kernels.state import traits

#: Each error's own row, and those of the state that it keeps.
_ROWS = {
    "reaction_time": (traits.REACTION_STEPS,),
    "gap_error": (traits.GAP_ERROR, traits.MISJUDGEMENT),
    "acceleration_noise": (traits.NOISE, traits.JITTER, traits.DRIFT),
    "actuator_lag": (traits.LAG, traits.LAGGING),
}
_STANDARD = {"distribution": "normal", "mean": 0.0, "std": 1.0, "min": -5.0, "max": 5.0}
DRAWS = len(_ROWS) + 1  # random numbers for each driver


def _has(vehicle_class: VehicleClass, *keys: str) -> bool:
    return any(spread.bounds(vehicle_class.errors[key])[1] > 0 for key in keys)


class FleetNeeds:
    """Those of all classes together."""

    def __init__(self, classes: Sequence[VehicleClass], settings: Settings) -> None:
        self._dt, models = settings.dt, [each.model for each in classes]
        self.inputs = frozenset[str]().union(*(model.inputs for model in models))
        self.errors = {key for key in _ROWS if any(_has(each, key) for each in classes)}
        self.sees_leader = bool(self.inputs & {"leader_acceleration", "leader_connected"})
        self.senses = bool(self.inputs & set(driver.SENSES))
        #: The orders of the models that have noise or lag.
        self.blurred = {
            each.model.compiled.order
            for each in classes
            if _has(each, "acceleration_noise", "actuator_lag")
        }
        self.misperceives = bool(self.errors & {"reaction_time", "gap_error"}) or 1 in self.blurred
        self.acts = self.misperceives or any(
            model.state
            or model.inputs & {"normal", "uniform"}
            or ("dt" in model.inputs and model.compiled.order == 1)
            for model in models
        )
        self.has_traits = bool(self.errors) or self.senses or settings.measures.any
        longest = max(spread.bounds(each.errors["reaction_time"])[1] for each in classes)
        self.history_steps = 1 << (math.ceil(longest / self._dt) + 1).bit_length() if longest else 0

    def sensed_rows(self) -> set[int]:
        """The rows of `Traffic.drivers` that change with the senses."""
        rows = {driver.FIRST_SENSE + driver.SENSES.index(n) for n in self.inputs & {*driver.SENSES}}
        sources = {"leader_acceleration": driver.ACCELERATION, "leader_connected": driver.CONNECTED}
        return rows | {row for name, row in sources.items() if name in self.inputs}

    def changing_traits(self) -> set[int]:
        """The traits that are drawn for each driver, or change on its way."""
        rows = {row for key in self.errors for row in _ROWS[key]}
        return rows | ({traits.LAST_SPEED} if self.senses else set())

    def _rows_for(self, errors: Mapping[str, Any]) -> dict[int, Any]:
        lag = errors["actuator_lag"]
        return {
            traits.REACTION_STEPS: np.round(errors["reaction_time"] / self._dt, 5),
            traits.GAP_ERROR: errors["gap_error"],
            traits.NOISE: np.sqrt(errors["acceleration_noise"]),
            traits.LAG: lag / (lag + self._dt),  # which delays by exactly the lag, on average
        }

    def typical_traits(self, number: int, vehicle_class: VehicleClass) -> Floats:
        """Those of a class's mean driver; none if the run has no use for any."""
        column = np.zeros(traits.TRAITS)
        column[traits.CLASS] = number
        column[traits.FIRST_ORDER] = vehicle_class.model.compiled.order == 1
        errors = {key: spread.typical(value) for key, value in vehicle_class.errors.items()}
        for row, value in self._rows_for(errors).items():
            column[row] = value
        return column if self.has_traits else column[:0]

    def drawn_traits(self, vehicle_class: VehicleClass, quantiles: Floats) -> dict[int, Floats]:
        """By row, those that differ between drivers. `quantiles` has DRAWS rows."""
        errors = {
            k: spread.draw(vehicle_class.errors[k], quantiles[n]) for n, k in enumerate(_ROWS)
        }
        return self._rows_for(errors) | {traits.MISJUDGEMENT: spread.draw(_STANDARD, quantiles[-1])}
