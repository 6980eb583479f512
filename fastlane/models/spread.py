"""Parameters that differ from driver to driver."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlane.support import portable
from fastlane.support.errors import InputError, require_known
from fastlane.support.ranges import Range

#: A number, or a table such as {distribution = "normal", mean = 33, std = 2, min = 25, max = 40}.
Value = float | dict[str, Any]

_KEYS = {
    "uniform": ("min", "max"),
    "normal": ("mean", "std", "min", "max"),
    "lognormal": ("mean", "std", "min", "max"),
}
_DEFAULT_REACH = 3.0  # standard deviations either side of the centre, where no bounds are given


def _underlying_normal(spread: Mapping[str, Any]) -> tuple[float, float]:
    if spread["distribution"] == "normal":
        return spread["mean"], spread["std"]
    variance = math.log1p((spread["std"] / spread["mean"]) ** 2)
    return math.log(spread["mean"]) - variance / 2, math.sqrt(variance)


def bounds(value: Value) -> tuple[float, float]:
    """The lowest and the highest value that a driver can get."""
    if not isinstance(value, dict):
        return value, value
    if value["distribution"] == "uniform":
        return value["min"], value["max"]
    centre, scale = _underlying_normal(value)
    low, high = centre - _DEFAULT_REACH * scale, centre + _DEFAULT_REACH * scale
    if value["distribution"] == "lognormal":
        low, high = math.exp(low), math.exp(high)
    return value.get("min", low), value.get("max", high)


def typical(value: Value) -> float:
    """The stated mean, or the middle of a uniform spread."""
    return float(value.get("mean", sum(bounds(value)) / 2)) if isinstance(value, dict) else value


def parse_value(value: Any, allowed: Range) -> Value:
    """A number or a spread, all of whose values lie in the allowed range."""
    if not isinstance(value, Mapping):
        return allowed.parse(value)
    name = str(value.get("distribution"))
    require_known([name], _KEYS, "distribution cannot be '{}'")
    require_known((key for key in value if key != "distribution"), _KEYS[name], "unknown key '{}'")
    spread: dict[str, Any] = {"distribution": name}
    for key in _KEYS[name]:
        if key in value or key in _KEYS[name][:2]:
            spread[key] = (Range(0, 1e6, allowed.unit) if key == "std" else allowed).check(
                key, value.get(key)
            )
    if name == "lognormal" and min(spread["mean"], spread.get("min", 1)) < 1e-9:
        raise InputError("a lognormal spread needs a positive mean and min")
    low, high = bounds(spread)
    if not low <= typical(spread) <= high:
        raise InputError(f"needs min <= mean <= max, not {low:g}, {typical(spread):g}, {high:g}")
    if low < allowed.low or high > allowed.high:
        raise InputError(f"spreads from {low:g} to {high:g} but must be {allowed}: set min and max")
    return spread


def draw(value: Value, quantiles: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values at the given quantiles of a spread, truncated to its bounds."""
    low, high = bounds(value)
    if not isinstance(value, dict) or value["distribution"] == "uniform":
        return low + (high - low) * quantiles
    if value["std"] == 0:
        return np.full_like(quantiles, value["mean"])
    from scipy.special import ndtr, ndtri

    centre, scale = _underlying_normal(value)
    logarithmic = value["distribution"] == "lognormal"
    first, last = ndtr(
        ((portable.log([low, high]) if logarithmic else np.r_[low, high]) - centre) / scale
    )
    values = centre + scale * ndtri(first + (last - first) * quantiles)
    return np.asarray(np.clip(portable.exp(values) if logarithmic else values, low, high))
