"""Saying in words where a simulation does worse than a forecast without one."""

from collections.abc import Iterator

import xarray as xr

from fastlane.corridor import criteria

_FORECASTS = {
    "other_days": "the mean of the other days",
    "adjusted_days": "the mean of the other days, adjusted by the end stations",
    "interpolation": "interpolating between the end stations",
    "constant": "each station's own mean",
}
_SHOWN_IN = {"speed": ("km/h", 3.6), "flow": ("veh/h", 1.0)}
_LISTED = 3  # days in a sentence


def _on_days(days: list[str], of: int) -> str:
    if days == [""]:  # the data has no dates
        return ""
    return f" on {', '.join(days)}" if len(days) <= _LISTED else f" on {len(days)} of {of} days"


def shortcomings(comparison: xr.Dataset) -> Iterator[str]:
    """A sentence for each forecast that beats the runs on some day.

    Both are scored on just the stations and intervals that the forecast covers.
    """
    found = comparison.isel(time=comparison["scored"].values)
    fit_days = found["day"].values[found["fitted"].values].tolist()
    for name, (unit, factor) in _SHOWN_IN.items():
        real = found[f"measured_{name}"]
        for kind, forecast in criteria.forecasts(real, fit_days).items():
            missed = (forecast - real).where(found[f"{name}_at"])
            off = (found[f"simulated_{name}"] - real).where(missed.notnull())
            theirs = criteria.rmse(missed, "detector", "time")
            ours = criteria.rmse(off, "detector", "time").mean("replication", skipna=False)
            if (worse := ours > theirs).any():
                days = _on_days(found["day"].values[worse.values].tolist(), int(ours.count()))
                errors = [factor * float(each[worse].mean()) for each in (ours, theirs)]
                yield (
                    f"the simulated {name}{days} is worse than {_FORECASTS[kind]}, which needs no "
                    f"simulation: it is off by {errors[0]:,.1f} {unit}, against {errors[1]:,.1f}"
                )
