"""The capacity that a bottleneck loses when traffic breaks down."""

import json
import warnings
from typing import Any

import numpy as np
import xarray as xr

from fastlane.analysis.bottlenecks import Outflow, mean_of, outflow
from fastlane.analysis.congestion import breakdown
from fastlane.analysis.labels import labelled
from fastlane.analysis.outcomes import sampled_settings
from fastlane.analysis.sections import is_measured, require
from fastlane.analysis.spells import pooled
from fastlane.analysis.statistics import confidence_interval, estimate
from fastlane.designs.grid import Grid
from fastlane.scenario.geometry.places import WINDOW
from fastlane.scenario.paths import dotted, overlaps, walk
from fastlane.support.cautions import log
from fastlane.support.errors import InputError
from fastlane.support.ranges import Range

_FREE_FLOW_NEEDED = 600.0  # s before a breakdown, for the flow then to say anything of capacity
_IDLE = (  # for the capacity
    *("sweep", "seed", "duration", "warm_up", "clock_start", "precision", "detectors", "measures"),
    *("road.inflow", "road.lane_inflow", "data", "fit"),
)


def _flow_before_breakdown(result: xr.Dataset, taken: Outflow) -> xr.DataArray:
    start, time = breakdown(result)["start"], result["time"]
    before = (time < start - 1e-6) & (time >= taken.since) & is_measured(result)
    flow = pooled(taken.flow.where(before), result["interval"], 2 * WINDOW)
    free_for = start - np.maximum(taken.since, result.get("measured_from", 0.0))
    if (free_for < _FREE_FLOW_NEEDED).any():
        warnings.warn(
            "some runs broke down within 10 minutes, which says nothing of their capacity; they "
            "are left out. Raise demand gradually, or pass capacity=fastlane.capacity(result)",
            stacklevel=3,
        )
    return flow.fillna(-1).max("time").where(free_for >= _FREE_FLOW_NEEDED)


def at_points_of(flow: xr.DataArray, search: xr.Dataset) -> xr.Dataset:
    """A capacity search at the grid points that a quantity has."""
    require(search, "capacity", "pass the result of fastlane.capacity")
    for axis in set(search["capacity"].dims) & set(flow.coords):
        # By position, since labels that are true or false would be taken for a mask.
        wanted = search.indexes[axis].get_indexer(np.atleast_1d(flow[axis]))
        if (wanted < 0).any():
            raise InputError(f"capacity: was not searched at every {axis} of the result")
        search = search.isel({axis: wanted if flow[axis].ndim else wanted[0]})
    return search


def _require_same_design(result: xr.Dataset, search: xr.Dataset) -> None:
    """The number of a point means nothing in another design."""
    if "point" in search.coords and any(
        name not in result.coords or (result[name] != search[name]).any()
        for name in sampled_settings(search)
    ):
        raise InputError("capacity: was searched at the points of another design")


def _traffic_settings(dataset: xr.Dataset) -> dict[str, Any]:
    """By path, those on which the capacity depends, and "*" for each that is swept."""
    tables = json.loads(dataset.attrs.get("scenario", "{}"))
    leaves = walk(tables, lambda _, value: isinstance(value, dict))
    found = {dotted(keys): value for keys, value in leaves}
    swept = dict.fromkeys(Grid.of(tables).paths if tables else (), "*")
    return {path: value for path, value in found.items() if not path.startswith(_IDLE)} | swept


def _warn_of_another_road(result: xr.Dataset, search: xr.Dataset) -> None:
    ours, theirs = _traffic_settings(result), _traffic_settings(search)
    swept = [path for path, value in (*ours.items(), *theirs.items()) if value == "*"]
    if other := [
        f"{path} = {theirs[path]} and not {value}"
        for path, value in ours.items()
        if theirs.get(path, value) != value and not any(overlaps(path, each) for each in swept)
    ]:
        warnings.warn(
            f"capacity: was searched with {other[0]}, so the drop compares two different roads",
            stacklevel=3,
        )


def _at_the_same_section(search: xr.Dataset, taken: Outflow) -> xr.DataArray:
    """The capacity, where the search was limited by the same vehicles that the discharge counts."""
    capacity = search["capacity"]
    if "bottleneck_demand" not in search:
        return capacity
    demand = search["bottleneck_demand"].where(search["bottleneck"] == taken.name).max("bottleneck")
    elsewhere = abs(demand - capacity) > 1e-6 * capacity
    if elsewhere.any():
        warnings.warn(
            "capacity: the search was limited by another bottleneck than the one whose discharge "
            "this is, so there is no drop; give both the same bottleneck=",
            stacklevel=3,
        )
    elif (abs(search["capacity_position"] - taken.position) > 0).any() and demand.notnull().any():
        log.warning(
            "Note: another bottleneck on the same traffic gave way first in the capacity search. "
            "The drop is the road's; for that of one bottleneck, search with bottleneck="
        )
    return capacity.where(~elsewhere)


def capacity_drop(
    result: xr.Dataset,
    capacity: xr.Dataset | xr.DataArray | float | None = None,
    *,
    bottleneck: str | None = None,
    detector: str | None = None,
    after: float | None = None,
) -> xr.Dataset:
    """By how many per cent the discharge falls short of the capacity, at the active bottleneck.

    Args:
        result: The result of a run or a sweep.
        capacity: The result of `fastlane.capacity`, whose own uncertainty then widens the interval,
            or a flow in veh/h. Without it each run's capacity is its highest four-minute flow
            before the breakdown, which suits a demand that rises slowly.
        bottleneck: The name of a ramp, lane drop, closure or speed limit. By default it is the one
            that was active for longest.
        detector: Take the discharge at this detector instead.
        after: Take the discharge from this time on (s), whatever the state of traffic.

    Returns:
        In percent, the `mean` over `n` replications and a 95% interval from `low` to `high`, with
        the `place` and the `window` as attributes.

    Examples:
        >>> drop = fastlane.analysis.capacity_drop(sweep, 4400)
        >>> bool(drop["mean"].sel(relaxation_time=10) < drop["mean"].sel(relaxation_time=0))
        True
    """
    if isinstance(capacity, int | float):
        Range(1, 1e6, "veh/h").check("capacity", capacity)
    taken = outflow(result, {}, bottleneck=bottleneck, detector=detector, after=after)
    flow, search = mean_of(taken), None
    if isinstance(capacity, xr.Dataset):
        search = at_points_of(flow, capacity)
        _require_same_design(result, search)
        _warn_of_another_road(result, search)
        capacity = _at_the_same_section(search, taken)
    elif capacity is None:
        capacity = _flow_before_breakdown(result, taken)
    drop = confidence_interval(labelled(100 * (1 - flow / capacity), "%", "capacity drop"))
    if search is not None:
        mean, own = drop["mean"], drop["high"] - drop["mean"]
        below, above = (
            np.hypot(own, (100 - mean) * (capacity / search[f"capacity_{end}"] - 1))
            for end in ("low", "high")
        )
        drop = estimate(mean, mean - below, mean + above, drop["n"], mean)
    return drop.assign_attrs(place=flow.attrs["place"], window=flow.attrs["window"])


def drop_columns(result: xr.Dataset, capacity: xr.Dataset | xr.DataArray | float) -> xr.Dataset:
    """The capacity and its drop at each grid point of a result, for its summary."""
    if "capacity" in result:
        raise InputError("capacity: goes with the result of a sweep, and this is itself a search")
    drop = capacity_drop(result, capacity)
    if extra := set(drop.dims) - set(result.dims):
        raise InputError(
            f"capacity: was searched over {min(map(str, extra))}, and the result was not"
        )
    if isinstance(capacity, xr.Dataset):
        capacity = at_points_of(drop["mean"], capacity)["capacity"]
    ends = {f"capacity_drop_{end}": drop[end] for end in ("low", "high")}
    found = xr.zeros_like(drop["mean"]) + capacity
    return xr.Dataset({"capacity": found, "capacity_drop": drop["mean"], **ends})
