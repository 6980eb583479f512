"""Whether, and when, traffic broke down."""

import warnings
from typing import Any

import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import at_detector, is_measured, mean_speed, sections
from fastlane.analysis.spells import containing, pooled, span_of, spells
from fastlane.scenario.geometry.places import WINDOW
from fastlane.support.ranges import SPEED, Range

SLOW = 15.0  # m/s, or 54 km/h
PERSISTENCE = 300.0  # s


def sees_whole_road(result: xr.Dataset, threshold: float = SLOW) -> bool:
    """Whether a result's own record of queues answers for it.

    It does not in a file from 0.1.0, for one detector or lane, or for another threshold.
    """
    if "queue_length" not in result or not {"detector", "lane"} <= set(result.dims):
        return False
    return threshold == SLOW or bool((result["queue_speed"].fillna(threshold) == threshold).all())


def _slow_at_detectors(found: xr.Dataset, threshold: float) -> xr.DataArray:
    names = ("flow", "density")
    means = xr.Dataset({name: pooled(found[name], found["interval"], WINDOW) for name in names})
    return (mean_speed(means) < threshold).any("detector")


def breakdown(
    result: xr.Dataset,
    *,
    detector: str | None = None,
    threshold: float = SLOW,
    persistence: float = PERSISTENCE,
) -> xr.Dataset:
    """Whether and when traffic broke down: a queue stood on the road for minutes on end.

    A queue is any 100 m of road where the two-minute mean speed over all lanes is too low.

    Args:
        result: The result of a run or a sweep.
        detector: Look at this detector alone, and not at the whole road.
        threshold: The speed below which traffic is queued, in m/s. Only the detectors can answer
            for another than the scenario's `detectors.queue_speed`.
        persistence: How long the queue must stand; 300 s by default.

    Returns:
        For each run, `occurred` as 1 or 0, the `start` of the first such spell and the `end` of the
        last, in seconds. Both are NaN without a breakdown.

    Examples:
        >>> fastlane.analysis.breakdown(result)["occurred"].item()
        1.0
    """
    threshold = SPEED.check("threshold", threshold)
    persistence = Range(0, 1e7, "s").check("persistence", persistence)
    found = sections(result)
    lengths = found["interval"]

    def lasting(slow: xr.DataArray) -> xr.DataArray:
        return spells(slow & is_measured(result), lengths, persistence).within

    def on_the_whole_road() -> xr.DataArray:
        """Short queues that come and go at different places do not add up to a lasting one."""
        length = result["queue_length"]
        if "bottleneck" not in result.dims:
            return lasting(length > 0)
        behind = result["bottleneck_queue"]
        elsewhere = length - behind.sum("bottleneck") > 1
        in_one_place = lasting(behind > 0).any("bottleneck") | lasting(elsewhere)
        return containing(in_one_place, lasting(length > 0), lengths)

    if detector is not None:
        found = sections(at_detector(result, detector, default="first"))
        queued = lasting(_slow_at_detectors(found, threshold))
    elif sees_whole_road(result, threshold):
        queued = on_the_whole_road()
    else:
        queued = lasting(_slow_at_detectors(found, threshold))
        if sees_whole_road(result):
            unseen = on_the_whole_road().any("time") & ~queued.any("time")
            if unseen.any():
                warnings.warn(
                    f"threshold: no detector was below {threshold:g} m/s in some runs that had a "
                    f"queue; set detectors.queue_speed = {threshold:g} to judge the whole road",
                    stacklevel=2,
                )
    start, end = span_of(queued, lengths)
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
    """The lengths of the intervals from `after`, or else in congestion; 0 for the others."""
    time, lengths = result["time"], result["interval"]
    if after is not None:
        wanted = time >= Range(0, 1e7, "s").check("after", after) - 1e-6
        return lengths.where(wanted & is_measured(result), 0)
    spell = breakdown(result, **rule)
    return lengths.where((time >= spell["start"] + WINDOW - 1e-6) & (time < spell["end"] - 1e-6), 0)
