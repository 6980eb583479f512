"""Traffic at the detectors and on the ramps, added up in the right way."""

import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import (
    at_detector,
    is_measured,
    mean_speed,
    require,
    require_recent,
    sections,
    time_mean,
    total_flow,
)
from fastlane.support.errors import InputError


def _settled(result: xr.Dataset) -> xr.DataArray:
    """The lengths of the intervals after the warm-up in which traffic has filled the road."""
    return result["interval"].where(is_measured(result, "filled_from"), 0)


def _detector_means(result: xr.Dataset, detector: str | None, average: bool) -> xr.Dataset:
    found = sections(result) if detector is None else at_detector(result, detector, default="last")
    measures = found[[name for name in ("flow", "density", "occupancy") if name in found]]
    return measures.weighted(_settled(result).fillna(0)).mean("time") if average else measures


def cross_section(
    result: xr.Dataset, *, detector: str | None = None, average: bool = False
) -> xr.Dataset:
    """All lanes of each detector together.

    Args:
        result: The result of a run or a sweep.
        detector: The name of one detector; by default all.
        average: Also average over time, from when the warm-up is over and the road has filled.

    Returns:
        The total `flow` (veh/h) and `density` (veh/km), and the space-mean `speed` (m/s), which is
        their ratio. A plain mean of the lanes' speeds would be too high in uneven traffic.

    Examples:
        >>> fastlane.analysis.cross_section(result, detector="downstream")["flow"].dims
        ('time',)
    """
    found = _detector_means(result, detector, average)
    density = labelled(found["density"].sum("lane", min_count=1), "veh/km", "density")
    return xr.Dataset({"flow": total_flow(found), "density": density, "speed": mean_speed(found)})


def lane_shares(
    result: xr.Dataset, *, detector: str | None = None, average: bool = False
) -> xr.DataArray:
    """Each lane's share of the flow.

    Args:
        result: The result of a run or a sweep.
        detector: The name of one detector; by default all.
        average: Whether to average over time, from when the warm-up is over and the road has
            filled.

    Returns:
        The shares, from 0 to 1.

    Examples:
        >>> shares = fastlane.analysis.lane_shares(result, detector="downstream", average=True)
        >>> round(shares.sum().item(), 6)
        1.0
    """
    found = _detector_means(result, detector, average)
    total = total_flow(found)
    return labelled(found["flow"] / total.where(total > 0), "1", "lane share")


def lane_change_rate(result: xr.Dataset) -> xr.DataArray:
    """How often vehicles change lane, merges and exits included.

    Args:
        result: The result of a run or a sweep.

    Returns:
        The rate of each run, in changes per vehicle-km.

    Examples:
        >>> fastlane.analysis.lane_change_rate(result).attrs["units"]
        '1/km'
    """
    require(result, "lane_changes", "use the result of a run or a sweep")
    kilometres = result["distance"].where(result["distance"] > 0) / 1000
    return labelled(result["lane_changes"] / kilometres, "1/km", "lane changes")


def speed_field(result: xr.Dataset, *, lane: int | None = None) -> xr.DataArray:
    """Speed over position and time, at the detectors of `detectors.spacing`.

    Args:
        result: That of a run, or of a sweep that does not move the detectors.
        lane: One lane. By default it is the space-mean speed of all.

    Returns:
        The speed in m/s over `position` (m) and `time` (s).

    Examples:
        >>> fastlane.analysis.speed_field(result).dims
        ('position', 'time')
    """
    found = sections(result)
    if lane is not None:
        if lane not in found["lane"]:
            raise InputError(f"lane: must be from 0 to {int(found['lane'].max())}, not {lane!r}")
        found = found.sel(lane=[lane])
    position = found["position"]
    if others := [dim for dim in position.dims if dim != "detector"]:
        position = position.max(others)
        if (position != found["position"].min(others)).where(position.notnull(), False).any():
            raise InputError("this sweep moves its detectors; choose one grid point with .sel")
    speed = mean_speed(found).assign_coords(position=position.reset_coords(drop=True))
    field = speed.swap_dims(detector="position").drop_vars("detector")
    return (
        field.isel(position=field["position"].notnull())
        .drop_duplicates("position")
        .sortby("position")
    )


def ramps(result: xr.Dataset, *, average: bool = False) -> xr.Dataset:
    """The traffic on each ramp.

    Args:
        result: The result of a run or a sweep.
        average: Whether to average over time, from when the warm-up is over and the road has
            filled.

    Returns:
        The flows `entering` and `leaving` by it (veh/h), the mean number of vehicles in its `queue`
        (below 5 m/s), and the mean number `waiting` before its start or at its meter.

    Examples:
        >>> fastlane.analysis.ramps(result, average=True)["ramp"].values.tolist()
        ['merge']
    """
    require_recent(result, "ramp_entered", "its road has no ramps")
    per_hour = 3600 / result["interval"]
    found = {
        "entering": (result["ramp_entered"] * per_hour, "veh/h", "entering flow"),
        "leaving": (result["ramp_exited"] * per_hour, "veh/h", "leaving flow"),
        "queue": (result["ramp_queue"], "veh", "queue on the ramp"),
        "waiting": (result["ramp_waiting"], "veh", "waiting to enter"),
    }
    return xr.Dataset(
        {
            name: labelled(time_mean(values, _settled(result)) if average else values, *label)
            for name, (values, *label) in found.items()
        }
    )
