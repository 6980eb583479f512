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
    """The `mean` over replications, with Student's t interval from `low` to `high`.

    NaN is left out, and `n` counts the rest. With fewer than two the interval is NaN.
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
