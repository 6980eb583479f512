"""The period of stop-and-go waves."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fastlane.analysis.congestion import congested_weights
from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import at_detector, mean_speed
from fastlane.support.errors import InputError
from fastlane.support.ranges import Range

LONGEST_INTERVAL = 30.0  # s; waves can follow each other within a minute


def _spacing(speed: NDArray[Any], used: NDArray[Any], time: NDArray[Any], prominence: float) -> Any:
    from scipy.signal import find_peaks

    known = np.isfinite(speed)
    dips, _ = find_peaks(-speed[known], prominence=prominence)
    gaps = np.diff(time[known][dips[used[known][dips]]])
    if not len(gaps):
        return np.nan, np.nan
    return gaps.mean(), gaps.std(ddof=1) if len(gaps) > 1 else np.nan


def wave_period(
    result: xr.Dataset,
    *,
    detector: str | None = None,
    after: float | None = None,
    prominence: float = 1.0,
    **rule: Any,
) -> xr.Dataset:
    """The time between stop-and-go waves at a detector.

    A wave is a dip in the mean speed of all lanes. Select a lane first to use it alone.

    Args:
        result: The result of a run or a sweep.
        detector: Its name; by default the first along the road.
        after: Count waves from this time on (s); by default during the congestion.
        prominence: How far a dip must lie below the speeds on either side, in m/s.
        **rule: The rule for what counts as congestion. `threshold` is the speed below which traffic
            is queued (15 m/s), and `persistence` is how long a queue must stand (300 s).

    Returns:
        For each run, the mean `period` and its standard `deviation`, in seconds. Both are NaN with
        fewer than two waves.

    Examples:
        >>> fastlane.analysis.wave_period(result, after=840)["period"].attrs["units"]
        's'
    """
    prominence = Range(0, 70, "m/s").check("prominence", prominence)
    found = at_detector(result, detector, default="first")
    if found["interval"].max() > LONGEST_INTERVAL:
        raise InputError(
            f"wave_period needs detectors.interval of at most {LONGEST_INTERVAL:g} s; 10 works well"
        )
    period, deviation = xr.apply_ufunc(
        _spacing,
        mean_speed(found).drop_vars(["detector", "position"], errors="ignore"),
        congested_weights(result, after, rule) > 0,
        found["time"].drop_vars(["detector", "position"], errors="ignore"),
        prominence,
        input_core_dims=[["time"], ["time"], ["time"], []],
        output_core_dims=[[], []],
        output_dtypes=[float, float],
        vectorize=True,
    )
    return xr.Dataset(
        {
            "period": labelled(period, "s", "wave period"),
            "deviation": labelled(deviation, "s", "standard deviation of the wave period"),
        }
    )
