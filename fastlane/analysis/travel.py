"""How long trips took, and how much of that was lost."""

import warnings
from collections.abc import Sequence
from typing import Any

import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import is_measured, require, require_recent
from fastlane.support.cautions import log
from fastlane.support.errors import require_known

_GROUPS = ("origin", "destination", "vehicle_class", "time")
_REFERENCES = ("max_speed", "limit")
_TIMES = ("travel_time", "waiting_time", "free_flow_time", "limit_time")
_TOO_LOW = 1.05  # the factor by which a lower bound may exceed a mean of finished trips


def delay(result: xr.Dataset, *, against: str = "max_speed") -> xr.DataArray:
    """The vehicle-seconds that each run lost after its warm-up, the wait to enter included.

    Args:
        result: The result of a run or a sweep.
        against: "max_speed" compares with each driver's maximum speed, so that obeying a speed
            limit is delay. "limit" compares with the limit in force wherever that is lower.

    Returns:
        The total delay of each run, in vehicle-seconds.

    Examples:
        >>> fastlane.analysis.delay(sweep).dims
        ('relaxation_time', 'replication')
    """
    require_known([against], _REFERENCES, "against: cannot be '{}'")
    require(result, "travel_time", "use the result of a run or a sweep")
    lost = result["travel_time"] + result["waiting_time"] - result["free_flow_time"]
    if against == "limit":
        require_recent(result, "limit_time")
        lost = lost - result["limit_time"]
    return labelled(lost, "s", "total delay")


def _warn_of_overdue_trips(result: xr.Dataset, mean: xr.Variable, pooled: list[str]) -> None:
    ends = result["time"] + result["interval"]
    so_far = (ends.fillna(0).max("time") - ends).where(result["route_unfinished"] > 0, 0)
    if (so_far.fillna(0).max(pooled).variable > _TOO_LOW * mean).any():
        warnings.warn(
            "this result is from fastlane 0.2.0, and its travel times leave out unfinished trips "
            "that took longer than the others; run it again",
            stacklevel=4,
        )


def trip_means(result: xr.Dataset, kept: Sequence[str]) -> xr.Dataset:
    """As `travel_time`, without a note."""
    require_recent(result, "route_trips", "it is of a ring, or has too many routes and intervals")
    pooled = [dim for dim in _GROUPS if dim not in kept and dim in result["route_trips"].dims]
    # Bare variables, since aligning the coordinates would take most of the time.
    measured = is_measured(result).variable if "time" in pooled else xr.Variable((), True)
    others = [dim for dim in pooled if dim != "time"]
    counted = measured & (result["route_unfinished"].variable.sum(others) == 0)

    def total(name: str, chosen: xr.Variable = measured) -> Any:
        values: Any = result.variables[f"route_{name}"].astype(float)
        return values.where(chosen, 0).sum(pooled, min_count=1)

    trips, unfinished = total("trips", counted), total("unfinished")
    means = {name: total(name, counted) / trips.where(trips > 0) for name in _TIMES}
    is_bound = trips < 0
    if "time" in pooled and "route_unfinished_travel_time" in result:
        begun = (total("trips") + unfinished).where(unfinished > 0)
        bounds = {name: (total(name) + total(f"unfinished_{name}")) / begun for name in _TIMES}
        is_bound = bounds["travel_time"] > _TOO_LOW * means["travel_time"].fillna(0)
        means = {name: bounds[name].where(is_bound, means[name]) for name in _TIMES}
    elif "time" in pooled:
        _warn_of_overdue_trips(result, means["travel_time"], pooled)
    travel, waiting, free, limit = means.values()
    found = {
        "travel_time": (travel, "s", "travel time"),
        "waiting_time": (waiting, "s", "wait to enter"),
        "delay": (travel + waiting - free, "s", "delay"),
        "limit_delay": (travel + waiting - free - limit, "s", "delay"),
        "trips": (trips, "veh", "trips"),
        "unfinished": (unfinished, "veh", "unfinished trips"),
        "lower_bound": (is_bound.where(trips.notnull()), "1", "lower bound"),
    }
    dims = [dim for dim in result["route_trips"].dims if dim not in pooled]
    coords = result["route_trips"].isel(dict.fromkeys(pooled, 0), drop=True).coords
    return xr.Dataset(
        {
            name: labelled(xr.DataArray(values.transpose(*dims)), *label)
            for name, (values, *label) in found.items()
        },
        coords,
    )


def note_lower_bound(name: str, is_bound: xr.DataArray) -> None:
    """Say so if a mean time is anywhere only a lower bound."""
    if (is_bound > 0).any():
        log.warning(
            "Note: %s is only a lower bound where slow trips had not ended with the run; a longer "
            "duration, with no demand at its end, lets them finish",
            name,
        )


def travel_time(
    result: xr.Dataset, *, by: str | Sequence[str] = ("origin", "destination")
) -> xr.Dataset:
    """Means per trip, from entering the road to leaving it.

    An interval of departure counts only if all its trips have finished, since the first to finish
    are the quickest. Those of the warm-up are left out, unless `by` keeps "time".

    Where the other trips show the mean to be over 5% too low, it is that of all trips, as if the
    unfinished ones went on at their maximum speed. That is a lower bound.

    Args:
        result: The result of a run or a sweep.
        by: Any of "origin", "destination", "vehicle_class" and "time" (of entering the road).

    Returns:
        In seconds, the `travel_time` on the road, the `waiting_time` to enter, and both kinds of
        delay, as `delay` and `limit_delay`. `trips` counts the trips behind them, and `unfinished`
        those still on the road. `lower_bound` is 1 where the times are such bounds.

    Examples:
        >>> fastlane.analysis.travel_time(result, by="origin")["origin"].values.tolist()
        ['main', 'merge']
    """
    kept = [by] if isinstance(by, str) else list(by)
    require_known(kept, _GROUPS, "by: cannot be '{}'")
    found = trip_means(result, kept)
    note_lower_bound("travel_time", found["lower_bound"])
    return found
