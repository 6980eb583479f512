"""The stretch, the hours and the days of a draft, from where and when traffic is slow."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.ndimage import binary_closing, label

from fastlane.drafting.station_list import Site
from fastlane.drafting.trust import Evidence

OFTEN = 0.1  # of the time in a queue
_REACHED = 0.25  # of the time for which the worst station is slow
_LONGEST_ROAD, _NEAR_END = 10_000.0, 1500.0  # m
_MARGIN, _LONGEST_RUN, _PLAIN_RUN = 2700.0, 9 * 3600.0, 3 * 3600.0  # s
_SOME_DAYS = 0.5
_BUSY_EXIT = 0.15  # of the flow
_FIT_DAYS = 2


def _heaviest_run(chosen: Any, weights: Any) -> Any:
    """The places of the unbroken run of chosen elements that weighs the most."""
    runs, count = label(chosen)
    return np.flatnonzero(runs == max(range(1, count + 1), key=lambda k: weights[runs == k].sum()))


def queued_stretch(evidence: Evidence, chain: list[Site], days: Sequence[str]) -> list[Site]:
    """The stations of the worst queue, with the one before it and, if it is near, the one after."""
    share = evidence.slowness(chain, days).mean((1, 2))
    if not share.any():
        return [site for site in chain if site.position - chain[0].position <= _LONGEST_ROAD]
    queued = _heaviest_run(share >= _REACHED * share.max(), share)
    first, last = max(queued[0] - 1, 0), queued[-1]
    if last + 1 < len(chain) and chain[last + 1].position - chain[last].position <= _NEAR_END:
        last += 1
    while chain[last].position - chain[first].position > _LONGEST_ROAD and last - first > 2:
        first, last = (first + 1, last) if share[first] < share[last] else (first, last - 1)
    while last - first < min(2, len(chain) - 1):
        first, last = max(first - 1, 0), min(last + 1, len(chain) - 1)
    return chain[first : last + 1]


def hours(evidence: Evidence, sites: Sequence[Site], days: Sequence[str]) -> slice:
    """The intervals around the worst peak or, without any queue, the busiest hours."""
    step, flow = evidence.interval, np.nan_to_num(evidence.of("flow", sites, days)).sum((0, 1))
    slow = evidence.slowness(sites, days)
    is_peak = (slow.mean(0) >= min(0.5, slow.mean(0).max() or 1)).mean(0) >= _SOME_DAYS
    if is_peak.any():
        width = math.ceil(_MARGIN / step)
        joined = binary_closing(np.pad(is_peak, width), np.ones(width))[width:-width]
        peak = _heaviest_run(joined, slow.sum((0, 1)))
        first, end = peak[0] - width, peak[-1] + 1 + width
    else:
        width = min(math.ceil(_PLAIN_RUN / step), len(flow))
        first = int(np.convolve(flow, np.ones(width), "valid").argmax())
        end = first + width
    counted = np.flatnonzero(flow)
    first = max(first, counted[0])
    return slice(int(first), int(min(end, counted[-1] + 1, first + _LONGEST_RUN // step)))


def ends_in_queue(evidence: Evidence, chain: list[Site], days: Sequence[str]) -> bool:
    """Whether the last station is often in a queue during the peak."""
    return bool(evidence.slowness(chain, days)[-1, :, hours(evidence, chain, days)].mean() > OFTEN)


def ends_after_exit(evidence: Evidence, chain: list[Site], days: Sequence[str]) -> bool:
    """Whether the last station counts far fewer than the one before it during the peak."""
    flows = evidence.of("flow", chain[-2:], days)[..., hours(evidence, chain, days)]
    before, last = np.nanmean(flows, (1, 2))
    return bool(last < (1 - _BUSY_EXIT) * before)


def typical_days(
    evidence: Evidence, sites: Sequence[Site], days: Sequence[str], within: slice
) -> list[str]:
    """The few whose speeds are nearest to the median day's. One day at least is kept back."""
    speed = np.nan_to_num(evidence.of("speed", sites, days)[..., within])  # a gap is far off
    apart = abs(speed - np.median(speed, 1, keepdims=True)).mean((0, 2))
    count = max(min(_FIT_DAYS, len(days) - 1), 1)
    return sorted(days[k] for k in apart.argsort(kind="stable")[:count])
