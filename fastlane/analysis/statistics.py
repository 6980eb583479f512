"""Uncertainty over replications."""

import numpy as np
import xarray as xr
from scipy import special

from fastlane.analysis.labels import labelled
from fastlane.support.errors import InputError
from fastlane.support.ranges import Range


def estimate(
    mean: xr.DataArray, low: xr.DataArray, high: xr.DataArray, n: xr.DataArray, like: xr.DataArray
) -> xr.Dataset:
    """A quantity with its interval, named and with the unit of `like`."""
    units, name = like.attrs.get("units", "1"), str(like.attrs.get("long_name", like.name or ""))
    return xr.Dataset(
        {
            "mean": labelled(mean, units, name),
            "low": labelled(low, units, f"{name}, lower bound"),
            "high": labelled(high, units, f"{name}, upper bound"),
            "n": labelled(n, "1", "replications with a value"),
        }
    )


def confidence_interval(values: xr.DataArray, level: float = 0.95) -> xr.Dataset:
    """The mean over replications, with Student's t interval.

    Args:
        values: A quantity with the dimension `replication`, in any unit.
        level: The confidence level, from 0 to 1.

    Returns:
        The `mean`, with the interval from `low` to `high` in the same unit. NaN is left out, and
        `n` counts the rest. With fewer than two values the interval is NaN.

    Examples:
        >>> fastlane.analysis.confidence_interval(sweep["exited"])["n"].values.tolist()
        [4, 4]
    """
    if not isinstance(values, xr.DataArray):
        raise InputError("expected one variable, such as discharge(result) or result['exited']")
    Range(0.01, 0.999999).check("level", level)
    sample = values if "replication" in values.dims else values.expand_dims("replication")
    n, mean = sample.count("replication"), sample.mean("replication")
    freedom = (n - 1).where(n > 1)
    error = np.sqrt(((sample - mean) ** 2).sum("replication") / freedom / n)
    reach = special.stdtrit(freedom, (1 + level) / 2) * error
    return estimate(mean, mean - reach, mean + reach, n, values)


def difference(values: xr.DataArray, baseline: xr.DataArray, level: float = 0.95) -> xr.Dataset:
    """How much larger one quantity is than another, replication by replication.

    A replication has the same arrivals and drivers at every point of a sweep. As far as the two
    outcomes share that luck, it cancels, and the interval is narrower than either's own.

    Args:
        values: A quantity with the dimension `replication`, in any unit.
        baseline: The same quantity in another case, or at another point.
        level: The confidence level.

    Returns:
        The `mean` of the differences with the paired interval from `low` to `high`, in the same
        unit, and the number `n` of replications in which both have a value.

    Examples:
        >>> delay = fastlane.analysis.outcome_of(sweep, "delay_per_vehicle")
        >>> relaxed, abrupt = delay.sel(relaxation_time=10), delay.sel(relaxation_time=0)
        >>> gain = fastlane.analysis.difference(relaxed, abrupt)
        >>> bool(gain["high"] < 0)
        True
    """
    return confidence_interval(paired(values, baseline), level)


def paired(values: xr.DataArray, baseline: xr.DataArray) -> xr.DataArray:
    """The difference in each replication."""
    for each in (values, baseline):
        if not isinstance(each, xr.DataArray) or "replication" not in each.dims:
            raise InputError(
                "a paired difference needs two variables with replications, such as those from "
                "outcome_of(result, name)"
            )
    name = values.attrs.get("long_name", values.name or "value")
    gaps = values.astype(float) - baseline.drop_vars(set(baseline.coords) - set(baseline.dims))
    return labelled(gaps, values.attrs.get("units", "1"), f"difference in {name}")


def _half_width(values: xr.DataArray, precision: float | str) -> xr.DataArray | float:
    if isinstance(precision, str) and precision.strip().endswith("%"):
        try:
            percent = float(precision.strip().removesuffix("%"))
        except ValueError:
            raise InputError('precision: must be a number or a share such as "1%"') from None
        return abs(values.mean("replication")) * Range(1e-6, 100).check("precision", percent) / 100
    return Range(1e-12, unit=values.attrs.get("units", "1")).check("precision", precision)


def replications_needed(
    values: xr.DataArray, precision: float | str, level: float = 0.95
) -> xr.DataArray:
    """How many replications would bring the interval of the mean within a given precision.

    Args:
        values: A quantity with the dimension `replication`.
        precision: The half-width that is wanted, in the quantity's unit, or a share of its mean
            such as "1%".
        level: The confidence level.

    Returns:
        The total number at each point, judged by the spread so far; NaN with fewer than two values.
        Where only some runs have a value, it allows for the others.

    Examples:
        >>> exited = sweep["exited"]
        >>> needed = fastlane.analysis.replications_needed
        >>> bool((needed(exited, 1) >= needed(exited, "1%")).all())
        True
    """
    n = confidence_interval(values, level)["n"]
    sample = values if "replication" in values.dims else values.expand_dims("replication")
    variance = ((sample - sample.mean("replication")) ** 2).sum("replication") / (n - 1).where(
        n > 1
    )
    ratio = (variance / _half_width(sample, precision) ** 2).where(variance != 0, 0)
    tail = (1 + level) / 2
    # The normal quantile gives a few too few, so count up from there until Student's is met.
    needed = np.maximum(np.ceil(special.ndtri(tail) ** 2 * ratio), 2)
    for _ in range(32):
        needed = needed + (special.stdtrit(needed - 1, tail) ** 2 * ratio > needed)
    total = np.ceil(needed * sample.sizes["replication"] / n.where(n > 1))
    return labelled(total, "1", "replications needed")
