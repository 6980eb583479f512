"""Pooling intervals, and finding unbroken runs of them."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray


def _window_sums(values: NDArray[Any], time: NDArray[Any], width: float) -> NDArray[Any]:
    """Along the last axis, the sum over the window of `width` seconds that each interval is in."""
    windows = np.floor(time / width + 1e-9)
    _, starts, inverse = np.unique(windows, return_index=True, return_inverse=True)
    return np.add.reduceat(np.nan_to_num(values), starts, axis=-1)[..., inverse]


def pooled(values: xr.DataArray, weights: xr.DataArray, width: float) -> xr.DataArray:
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


def _so_far(within: NDArray[Any], lengths: NDArray[Any], amounts: NDArray[Any]) -> NDArray[Any]:
    """Along the last axis, the sum of `amounts` since the last interval that was not `within`.

    An interval without a length, which only other runs of a sweep have, breaks nothing.
    """
    total = np.cumsum(amounts * within, axis=-1)
    at_last_break = np.maximum.accumulate(np.where(~within & (lengths > 0), total, 0), axis=-1)
    return np.asarray(total - at_last_break)


def _both_ways(
    within: xr.DataArray, lengths: xr.DataArray, amounts: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """`_so_far` from the start of each spell, and from its end."""

    def sums(*arrays: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        given = np.broadcast_arrays(*arrays)
        return _so_far(*given), _so_far(*(each[..., ::-1] for each in given))[..., ::-1]

    found: tuple[xr.DataArray, xr.DataArray] = xr.apply_ufunc(
        sums,
        within,
        lengths,
        amounts,
        input_core_dims=[["time"]] * 3,
        output_core_dims=[["time"]] * 2,
    )
    return found


class Spells(NamedTuple):
    """For each interval."""

    within: xr.DataArray  # whether it is part of a spell
    age: xr.DataArray  # how long its spell had lasted when it began


def spells(slow: xr.DataArray, lengths: xr.DataArray, persistence: float) -> Spells:
    """The runs of `slow` intervals that last for at least `persistence` seconds."""
    lengths = lengths.fillna(0)
    before, after = _both_ways(slow, lengths, lengths)
    long_enough = before + after - lengths >= persistence - 1e-6
    return Spells(slow & long_enough & (lengths > 0), before - lengths)


def in_hull(marked: xr.DataArray, slow: xr.DataArray, lengths: xr.DataArray) -> xr.DataArray:
    """Of each run of `slow` intervals, the part from the first `marked` one to the last."""
    before, after = _both_ways(slow, lengths.fillna(0), marked)
    return slow & (before > 0) & (after > 0)


def containing(marked: xr.DataArray, slow: xr.DataArray, lengths: xr.DataArray) -> xr.DataArray:
    """The whole of each run of `slow` intervals in which one is `marked`."""
    before, after = _both_ways(slow, lengths.fillna(0), marked)
    return slow & (before + after > 0)


def span_of(chosen: xr.DataArray, lengths: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The start of the first chosen interval and the end of the last; NaN if there is none."""
    time, found = chosen["time"], chosen.any("time")
    start = time.where(chosen, np.inf).min("time").where(found)
    end = (time + lengths).where(chosen, -np.inf).max("time").where(found)
    return start.transpose(*found.dims), end.transpose(*found.dims)
