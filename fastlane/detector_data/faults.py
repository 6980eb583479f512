"""Signs that a station does not measure what passes it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from fastlane.detector_data.measurements import DIMS

_STUCK = 3600.0  # s, and at least so many intervals:
_STUCK_INTERVALS = 12
_BUSY = 600.0  # veh/h in a neighbouring lane, beside which a lane is never empty for that long


def _longest_runs(same: Any) -> Any:
    """Of true values along the last axis."""
    count = np.cumsum(same, -1, np.int32)
    return (count - np.maximum.accumulate(np.where(same, 0, count), -1)).max(-1, initial=0)


def stuck_lanes(measured: xr.Dataset) -> tuple[Any, Any]:
    """By day, station and lane: whether the counts stay the same for an hour, or at zero beside a
    busy lane, and for how many seconds they do."""
    flow, speed = (measured[name].transpose(*DIMS).values for name in ("flow", "speed"))
    step, now, before = float(measured["interval"][0]), np.s_[..., 1:], np.s_[..., :-1]
    is_busy = (flow > 0) | (flow > _BUSY).any(2, keepdims=True)
    # Steady traffic can give equal counts, but not equal speeds as well.
    frozen = (flow[now] == flow[before]) & ((speed[now] == speed[before]) | np.isnan(speed[now]))
    longest = _longest_runs(frozen & is_busy[now]) + 1
    return longest >= max(_STUCK / step, _STUCK_INTERVALS), longest * step


def stuck_stations(measured: xr.Dataset) -> Iterator[str]:
    """A sentence for each that has such a lane."""
    stuck, longest = stuck_lanes(measured)
    for station in np.flatnonzero(stuck.any((0, 2))):
        lanes = ", ".join(map(str, measured["lane"].values[stuck[:, station].any(0)]))
        days = ", ".join(measured["day"].values[stuck[:, station].any(1)])
        when = f"for {longest[:, station].max() / 3600:.1f} h" + (f" on {days}" if days else "")
        name = measured["detector"].values[station]
        yield f"station {name} is stuck: lane {lanes} reads the same {when}"
