"""How long trips took, and how much of that was lost."""

from collections.abc import Sequence

import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import is_measured, require, require_recent
from fastlane.support.errors import require_known

_GROUPS = ("origin", "destination", "vehicle_class", "time")
_REFERENCES = ("max_speed", "limit")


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


def travel_time(
    result: xr.Dataset, *, by: str | Sequence[str] = ("origin", "destination")
) -> xr.Dataset:
    """Means per trip, from entering the road to leaving it.

    An interval of departure counts only if all its trips have finished, since the first to finish
    are the quickest. Those of the warm-up are left out, unless `by` keeps "time".

    Args:
        result: The result of a run or a sweep.
        by: Any of "origin", "destination", "vehicle_class" and "time" (of entering the road).

    Returns:
        In seconds, the `travel_time` on the road, the `waiting_time` to enter, and both kinds of
        delay, as `delay` and `limit_delay`. `trips` counts the trips behind them.

    Examples:
        >>> fastlane.analysis.travel_time(result, by="origin")["origin"].values.tolist()
        ['main', 'merge']
    """
    kept = [by] if isinstance(by, str) else list(by)
    require_known(kept, _GROUPS, "by: cannot be '{}'")
    require_recent(result, "route_trips", "it is of a ring, or has too many routes and intervals")
    pooled = [dim for dim in _GROUPS if dim not in kept and dim in result["route_trips"].dims]
    used = result["route_unfinished"].sum([dim for dim in pooled if dim != "time"]) == 0
    if "time" in pooled:
        used = used & is_measured(result)
    trips, travel, waiting, free, limit = (
        result[f"route_{name}"].astype(float).where(used, 0).sum(pooled, min_count=1)
        for name in ("trips", "travel_time", "waiting_time", "free_flow_time", "limit_time")
    )
    count = trips.where(trips > 0)
    return xr.Dataset(
        {
            "travel_time": labelled(travel / count, "s", "travel time"),
            "waiting_time": labelled(waiting / count, "s", "wait to enter"),
            "delay": labelled((travel + waiting - free) / count, "s", "delay"),
            "limit_delay": labelled((travel + waiting - free - limit) / count, "s", "delay"),
            "trips": labelled(trips, "veh", "trips"),
        }
    )
