"""Which settings decide an outcome: Sobol indices of a simulation that also has noise.

A sample holds the points A, B and, for each setting i, A with that setting from B. The first-order
index is Saltelli's (2010) mean of B (AB_i - A), the total one Jansen's mean of (A - AB_i)^2 / 2.
Here the two factors of each product come from different replications. Their noise is independent,
so it drops out of the mean, where otherwise it would count towards every total index.
"""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fastlane.analysis.labels import labelled
from fastlane.analysis.outcomes import Outcome, outcome_of
from fastlane.analysis.sections import require
from fastlane.designs.axes import OPTIONS
from fastlane.support.errors import InputError
from fastlane.support.ranges import Range

_RESAMPLES = 1000
_FEW_SAMPLES = 32
_NAMES = {"first_order": "first-order index", "total": "total index", "chance": "share of chance"}


def _product(u: NDArray[Any], v: NDArray[Any]) -> Any:
    """The mean of u v over all pairs of different replications, which are the last axis."""
    count = u.shape[-1]
    if count == 1:
        return (u * v)[..., 0]
    return (u.sum(-1) * v.sum(-1) - (u * v).sum(-1)) / (count * (count - 1))


def _terms(values: NDArray[Any]) -> NDArray[Any]:
    """For each sample, what the indices are means of; then the outcome and its square."""
    finite = np.isfinite(values)
    values = np.where(finite, values, np.nan) - values[finite].sum() / max(finite.sum(), 1)
    a, b, mixed = values[:, :1], values[:, 1:2], values[:, 2:]
    first, total = _product(b, mixed - a), _product(mixed - a, mixed - a) / 2
    free = values[:, :2]
    chance = free.var(-1, ddof=1).mean(1) if values.shape[-1] > 1 else np.full(len(values), np.nan)
    return np.column_stack([first, total, chance, free.mean((1, 2)), (free**2).mean((1, 2))])


def _indices(values: NDArray[Any], level: float) -> NDArray[Any]:
    """Rows of estimates, lower and upper bounds, by resampling the samples."""
    terms = _terms(values)
    known, count = np.isfinite(terms).astype(float), len(terms)
    terms, rng = np.nan_to_num(terms), np.random.default_rng(0)

    def shares(weights: NDArray[Any]) -> Any:
        with np.errstate(invalid="ignore", divide="ignore"):
            *parts, mean, square = (weights @ terms) / (weights @ known)
            return np.array(parts) / (square - mean**2)

    resampled = [
        shares(np.bincount(rng.integers(count, size=count), minlength=count))
        for _ in range(_RESAMPLES)
    ]
    with np.errstate(invalid="ignore"):
        bounds = np.quantile(resampled, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return np.vstack([shares(np.ones(count)), bounds])


def _warn_if_unreliable(values: xr.DataArray) -> None:
    name = values.attrs.get("long_name", "the outcome")
    if missing := int((~np.isfinite(values)).sum()):
        warnings.warn(
            f"{missing:,} of {values.size:,} runs have no {name}. They are left out, which biases "
            "the indices unless they are few; narrow the ranges, or choose another outcome",
            stacklevel=3,
        )
    if values.sizes["replication"] == 1:
        warnings.warn(
            "with one replication, chance cannot be told from the settings and is counted in "
            "every total index; set sweep.replications = 2, and --extend",
            stacklevel=3,
        )


def sensitivity(result: xr.Dataset, outcome: Outcome = None, *, level: float = 0.95) -> xr.Dataset:
    """The share of an outcome's variance that each setting explains, and the share of chance.

    Args:
        result: A sweep or a capacity search with `design = "sensitivity"`.
        outcome: A name or an array, as for `outcome_of`.
        level: The confidence level of the intervals.

    Returns:
        For each `setting`, the `first_order` index, which is the share that it explains alone, and
        the `total` index, which adds its interactions with the others. `chance` is the share that
        would remain if all settings were fixed. Each has bounds, such as `total_low` and
        `total_high`. They are estimates, so a small one can be below zero.

    Examples:
        >>> indices = fastlane.analysis.sensitivity(design, "exited")
        >>> str(indices["total"].idxmax().item())
        'vehicles.car.time_headway'
    """
    require(result, "status", "use the result of a sweep")
    Range(0.01, 0.999).check("level", level)
    if result.attrs.get("design") != "sensitivity":
        raise InputError('Sobol indices need a sweep with design = "sensitivity"')
    names, values = result.attrs["sampled"].split(), outcome_of(result, outcome)
    values = values if "replication" in values.dims else values.expand_dims("replication")
    block = len(names) + 2
    points = values["point"].values if "point" in values.dims else np.zeros(1, int)
    if (
        len(points) % block
        or len(points) < 2 * block
        or (points % block != np.arange(len(points)) % block).any()
    ):
        raise InputError(f"Sobol indices need at least two whole samples, of {block} points each")
    _warn_if_unreliable(values)
    if (samples := len(points) // block) < _FEW_SAMPLES:
        warnings.warn(
            f"with only {samples} samples the intervals of the indices cannot be trusted; "
            "add more with --extend (extend=True)",
            stacklevel=2,
        )
    found = xr.apply_ufunc(
        lambda runs: _indices(runs.reshape(-1, block, runs.shape[-1]), level),
        values.reset_coords(drop=True),
        input_core_dims=[["point", "replication"]],
        output_core_dims=[["bound", "setting"]],
        vectorize=True,
    )
    # A capacity search leaves out the main-road demand.
    used = np.array(
        [
            k
            for k, name in enumerate(names)
            if name in result.coords and result[name].dims == ("point",)
        ],
        int,
    )
    places = {"first_order": used, "total": len(names) + used, "chance": -1}
    indices = {
        f"{kind}{suffix}": labelled(
            found.isel(setting=place, bound=bound), "1", _NAMES[kind] + words
        )
        for kind, place in places.items()
        for bound, (suffix, words) in enumerate(
            [("", ""), ("_low", ", lower bound"), ("_high", ", upper bound")]
        )
    }
    keys = [key for key in json.loads(result.attrs["scenario"])["sweep"] if key not in OPTIONS]
    about = {"outcome": values.attrs.get("long_name", str(values.name or "outcome"))}
    return xr.Dataset(indices, {"setting": [keys[k] for k in used]}, about)
