"""The [fit] table: the settings to search, each scaled to run from 0 to 1."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from fastlane.designs.spans import Span
from fastlane.models.spread import typical
from fastlane.scenario.paths import Keys, dotted, full_path, overlaps, unit_of, value_at, walk
from fastlane.scenario.scenario import Scenario
from fastlane.support.errors import InputError, errors_at

_KEYS = ("min", "max", "log")
#: These would change what is scored, and not the traffic.
_FIXED: tuple[str, ...] = (
    "duration",
    "warm_up",
    "clock_start",
    "seed",
    "detectors",
    "sweep",
    "fit",
    "data",
)
_FIXED += ("matching",)


class FittedSetting(NamedTuple):
    """A setting and its range."""

    path: str
    low: float
    high: float
    log: bool

    def value_at(self, share: float) -> float:
        """The value that far through its range, to six figures."""
        value = Span(self.low, self.high, self.log).at(share)
        return min(max(float(f"{value:.6g}"), self.low), self.high)

    def share_of(self, value: float) -> float:
        """How far through its range a value is, or the nearest end."""
        value = min(max(value, self.low), self.high)
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _holds_ranges(keys: Keys, table: Any) -> bool:
    """Unquoted dotted keys arrive as nested tables."""
    if not isinstance(table, Mapping) or not table:
        return False
    return not keys or all(isinstance(value, Mapping) for value in table.values())


def _parameter(scenario: Scenario, key: str, given: Mapping[str, Any]) -> FittedSetting:
    path = full_path(scenario.data, key)
    if path.split(".")[0] in _FIXED and not path.startswith("data.speed_factors."):
        raise InputError("cannot be fitted, since it decides what is scored")
    span = Span.parse(given, unit_of(path), _KEYS)
    found = FittedSetting(path, span.low, span.high, span.log)
    for share in (0, 1, 1 / math.pi):  # the last finds a setting that has to be whole
        scenario.changed({path: found.value_at(share)})
    return found


def parameters_of(scenario: Scenario) -> list[FittedSetting]:
    """Those of a scenario's [fit] table, each tried at both ends of its range."""
    found: list[FittedSetting] = []
    for keys, given in walk(scenario.data.get("fit"), _holds_ranges):
        key = dotted(keys)
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                f"{dotted(('fit', *keys))}: must give settings their ranges, as in [fit] "
                '"vehicles.car.time_headway" = { min = 0.8, max = 2 }'
            )
        with errors_at(f"fit.{key}"):
            parameter = _parameter(scenario, key, given)
            if any(overlaps(parameter.path, other.path) for other in found):
                raise InputError("sets the same thing as another entry")
        found.append(parameter)
    return found


def first_guess(scenario: Scenario, parameter: FittedSetting) -> float:
    """How far through its range the scenario's own value is; the middle if it has none."""
    value = value_at(scenario.resolved(), parameter.path.split("."))
    if isinstance(value, dict) and "distribution" in value:
        value = typical(value)
    return parameter.share_of(value) if isinstance(value, int | float) else 0.5
