"""How well runs agree with measurements, and how well forecasts without a simulation do."""

import numpy as np
import xarray as xr

GOOD_GEH = 5.0
_MOSTLY = 0.75  # of an hour must have been measured
_FEWEST_DAYS = 3  # for the spread between days
_FEW_INTERVALS = 20  # below which criterion 1 allows one outlier


def rmse(error: xr.DataArray, *dims: str) -> xr.DataArray:
    """The root of the mean square, leaving out gaps."""
    squares = (error**2).sum(dims) / error.count(dims).where(error.count(dims) > 0)
    return squares**0.5


def geh(simulated: xr.DataArray, measured: xr.DataArray) -> xr.DataArray:
    """For each whole `hour` from the first interval, or else for the part of one that there is.

    Its bound of 5 is meant for hourly counts, so an hour with long gaps in the data is NaN too.
    """
    since, step = measured["time"] - measured["time"][0], float(measured["interval"][0])
    hour = ((since + 1e-6) // 3600).astype(int).rename("hour")
    whole = max(int((since[-1] + step + 1e-6) // 3600), 1)
    known = measured.notnull() & (hour < whole)
    count = known.groupby(hour).sum()
    count = count.where(count * step >= _MOSTLY * 3600)
    model, counted = (
        flows.where(known).groupby(hour).sum() / count for flows in (simulated, measured)
    )
    found = (2 * (model - counted) ** 2 / (model + counted).clip(min=1e-9)) ** 0.5
    return found.sel(hour=slice(whole - 1))


def _usual_day(measured: xr.DataArray, fit_days: list[str]) -> xr.DataArray:
    """For each day, the mean of the other days that may be learnt from."""
    learnt = measured.where(measured["day"].isin(fit_days))
    count = learnt.count("day") - learnt.notnull()
    return ((learnt.sum("day") - learnt.fillna(0)) / count.where(count > 0)).transpose(
        *measured.dims
    )


def _between_ends(measured: xr.DataArray) -> xr.DataArray:
    """A straight line between the first and the last station, which are themselves left out."""
    first, last = (measured.isel(detector=end, drop=True) for end in (0, -1))
    position = measured["position"]
    along = (position - float(position[0])) / max(float(position[-1] - position[0]), 1e-9)
    return (
        (first + along * (last - first)).where((along > 0) & (along < 1)).transpose(*measured.dims)
    )


def forecasts(measured: xr.DataArray, fit_days: list[str]) -> dict[str, xr.DataArray]:
    """Those that need no simulation, by name; NaN where they say nothing."""
    usual = _usual_day(measured, fit_days)
    return {
        "other_days": usual,
        "adjusted_days": usual + _between_ends(measured - usual),
        "interpolation": _between_ends(measured),
        "constant": measured.sum("time") / measured.count("time").clip(min=1),
    }


def _critical(speed: xr.DataArray) -> xr.DataArray:
    """The slowest interval, and the slowest that is not next to it."""
    index, speed = speed["time"].copy(data=np.arange(speed.sizes["time"])), speed.fillna(np.inf)
    first = speed.argmin("time")
    second = speed.where(abs(index - first) > 1, np.inf).argmin("time")
    return (index == first) | (index == second)


def fhwa(simulated: xr.DataArray, measured: xr.DataArray, speed: xr.DataArray) -> xr.DataArray:
    """The four criteria of FHWA-HOP-18-036, with each day in turn as the representative one.

    Each is 1 where it is met and 0 where not; with under three days it is NaN.
    """
    error = simulated - measured
    spread = rmse(measured - measured.sum("day") / measured.count("day").clip(min=1), "day")
    count = error.count("time").where(error.count("time") > 0)
    outliers = (abs(error) > 1.96 * spread).sum("time")
    inside = abs(error) <= spread
    apart = abs(measured - measured.rename(day="other"))
    apart = apart.where(apart["day"] != apart["other"])
    threshold = apart.sum(["time", "other"]) / apart.count(["time", "other"]).clip(min=1)
    met = [
        outliers <= (0.05 * count).where(count >= _FEW_INTERVALS, 1),
        (inside.sum("time") >= 2 / 3 * count)
        & (inside | ~_critical(speed) | error.isnull()).all("time"),
        abs(error).sum("time") / count <= threshold,
        abs(error.sum("time") / count) <= threshold / 3,
    ]
    found = xr.concat(met, xr.DataArray([1, 2, 3, 4], dims="criterion", name="criterion"))
    return found.where(count.notnull() & (measured.sizes["day"] >= _FEWEST_DAYS))
