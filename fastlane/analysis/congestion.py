"""Breakdown, the flow that leaves the queue, the capacity lost, and the time lost."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import (
    at_detector,
    mean_speed,
    require,
    sections,
    time_mean,
    total_flow,
)
from fastlane.analysis.statistics import confidence_interval, estimate
from fastlane.support.errors import InputError
from fastlane.support.ranges import SPEED, Range

SLOW = 15.0  # m/s, or 54 km/h
PERSISTENCE = 300.0  # s
_WINDOW = 120.0  # s; shorter intervals are pooled to about this, to see through single waves
_FREE_FLOW_NEEDED = 600.0  # s before a breakdown, for the flow then to say anything of capacity


def _window_sums(values: NDArray[Any], time: NDArray[Any], width: float) -> NDArray[Any]:
    """Along the last axis, the sum over the window of `width` seconds that each interval is in."""
    windows = np.floor(time / width + 1e-9)
    _, starts, inverse = np.unique(windows, return_index=True, return_inverse=True)
    return np.add.reduceat(np.nan_to_num(values), starts, axis=-1)[..., inverse]


def _pooled(values: xr.DataArray, weights: xr.DataArray, width: float) -> xr.DataArray:
    """Each interval's value replaced by the mean over its window."""
    weights = weights.where(values.notnull())
    over_time = {"input_core_dims": [["time"]], "output_core_dims": [["time"]]}
    options: dict[str, Any] = {
        "kwargs": {"time": values["time"].values, "width": width},
        **over_time,
    }
    total, weight = (
        xr.apply_ufunc(_window_sums, a, **options) for a in (values * weights, weights)
    )
    return (total / weight.where(weight > 0)).where(values.notnull())  # type: ignore[no-any-return]


def _spells(
    slow: NDArray[Any], lengths: NDArray[Any], time: NDArray[Any], persistence: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The start of the first, and the end of the last, long enough run of slow intervals."""
    lengths = np.nan_to_num(np.broadcast_to(lengths, slow.shape))
    elapsed = np.cumsum(lengths * slow, axis=-1)
    at_last_break = np.maximum.accumulate(np.where(~slow & (lengths > 0), elapsed, 0), axis=-1)
    lasted = elapsed - at_last_break
    enough = slow & (lasted >= persistence - 1e-6)
    ends = time + lengths
    first = np.where(enough, ends - lasted, np.inf).min(axis=-1)
    last = np.where(enough, ends, -np.inf).max(axis=-1)
    return np.where(enough.any(-1), first, np.nan), np.where(enough.any(-1), last, np.nan)


def breakdown(
    result: xr.Dataset,
    *,
    detector: str | None = None,
    threshold: float = SLOW,
    persistence: float = PERSISTENCE,
) -> xr.Dataset:
    """Whether and when traffic broke down.

    It has when, for `persistence` seconds on end, the two-minute mean speed over all lanes is
    below `threshold` at `detector` (by default, at any detector). `occurred` is 1, or 0 for no
    breakdown. `start` is when the first such spell began and `end` when the last one ended; both
    are NaN without a breakdown.
    """
    SPEED.check("threshold", threshold)
    Range(0, 1e7, "s").check("persistence", persistence)
    found = sections(result)
    if detector is not None:
        found = sections(at_detector(result, detector, default="first"))
    lengths = found["interval"]
    pooled = xr.Dataset(
        {name: _pooled(found[name], lengths, _WINDOW) for name in ("flow", "density")}
    )
    slow = (mean_speed(pooled) < threshold).any("detector")
    start, end = xr.apply_ufunc(
        _spells,
        slow,
        lengths,
        input_core_dims=[["time"], ["time"]],
        output_core_dims=[[], []],
        kwargs={"time": found["time"].values, "persistence": persistence},
    )
    measured = found["flow"].notnull().any(["detector", "lane", "time"])
    return xr.Dataset(
        {
            "occurred": labelled(start.notnull().where(measured), "1", "breakdown"),
            "start": labelled(start, "s", "breakdown time"),
            "end": labelled(end, "s", "end of congestion"),
        }
    )


def congested_weights(
    result: xr.Dataset, after: float | None, rule: dict[str, Any]
) -> xr.DataArray:
    """The lengths of the intervals to average over, and 0 for the others."""
    time, lengths = result["time"], result["interval"]
    if after is not None:
        return lengths.where(time >= Range(0, 1e7, "s").check("after", after) - 1e-6, 0)
    spell = breakdown(result, **rule)
    return lengths.where(
        (time >= spell["start"] + _WINDOW - 1e-6) & (time < spell["end"] - 1e-6), 0
    )


def discharge(
    result: xr.Dataset,
    *,
    detector: str | None = None,
    after: float | None = None,
    per_lane: bool = False,
    **rule: Any,
) -> xr.DataArray:
    """The mean flow out of the queue, at `detector` (by default, the last along the road).

    It is averaged from two minutes after the breakdown to the end of the congestion, and is NaN
    without a breakdown; `rule` takes `threshold` and `persistence`. With `after`, it is instead
    the mean from that time on, whatever the state of traffic: the paper's is `after=840`.
    """
    found = at_detector(result, detector, default="last")
    flow = found["flow"] if per_lane else total_flow(found)
    return labelled(time_mean(flow, congested_weights(result, after, rule)), "veh/h", "discharge")


def _flow_before_breakdown(result: xr.Dataset, detector: str | None) -> xr.DataArray:
    found, start = at_detector(result, detector, default="last"), breakdown(result)["start"]
    before = found["time"] < start - 1e-6
    flow = _pooled(total_flow(found).where(before), found["interval"], 2 * _WINDOW)
    if (start < _FREE_FLOW_NEEDED).any():
        warnings.warn(
            "some runs broke down within 10 minutes, which says nothing of their capacity; they "
            "are left out. Raise demand gradually, or pass capacity=fastlane.capacity(result)",
            stacklevel=3,
        )
    highest = flow.fillna(-1).max("time").where(start >= _FREE_FLOW_NEEDED)
    return highest.drop_vars(["detector", "position"], errors="ignore")


def capacity_drop(
    result: xr.Dataset,
    capacity: xr.Dataset | xr.DataArray | float | None = None,
    *,
    detector: str | None = None,
    after: float | None = None,
) -> xr.Dataset:
    """100 * (1 - discharge / capacity), as `mean` with a 95% interval from `low` to `high`.

    `capacity` is the result of `fastlane.capacity`, whose own uncertainty then widens the
    interval, or a flow in veh/h. Without it each run's capacity is its highest four-minute flow
    before the breakdown, which suits a demand that rises slowly.
    """
    flow = discharge(result, detector=detector, after=after)
    searched = capacity if isinstance(capacity, xr.Dataset) else None
    if isinstance(capacity, xr.Dataset):
        require(capacity, "capacity", "pass the result of fastlane.capacity")
        for axis in set(capacity["capacity"].dims) & set(flow.coords):
            # By position, since labels that are true or false would be taken for a mask.
            wanted = capacity.indexes[axis].get_indexer(np.atleast_1d(flow[axis]))
            if (wanted < 0).any():
                raise InputError(f"capacity: was not searched at every {axis} of the result")
            capacity = searched = capacity.isel({axis: wanted if flow[axis].ndim else wanted[0]})
        capacity = capacity["capacity"]
    elif capacity is None:
        capacity = _flow_before_breakdown(result, detector)
    drop = confidence_interval(labelled(100 * (1 - flow / capacity), "%", "capacity drop"))
    if searched is None:
        return drop
    mean, own = drop["mean"], drop["high"] - drop["mean"]
    below, above = (
        np.hypot(own, (100 - mean) * (capacity / searched[f"capacity_{end}"] - 1))
        for end in ("low", "high")
    )
    return estimate(mean, mean - below, mean + above, drop["n"], mean)


def delay(result: xr.Dataset) -> xr.DataArray:
    """Vehicle-seconds lost against driving at maximum speed, the wait to enter included."""
    require(result, "travel_time", "use the result of a run or a sweep")
    lost = result["travel_time"] + result["waiting_time"] - result["free_flow_time"]
    return labelled(lost, "s", "total delay")
