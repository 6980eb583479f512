"""Signs that a station does not measure what passes it."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

_STUCK = 3600.0  # s, and at least so many intervals:
_STUCK_INTERVALS = 12
_BUSY = 600.0  # veh/h in a neighbouring lane, beside which a lane is never empty for that long


def _longest_run(same: xr.DataArray) -> xr.DataArray:
    count = same.cumsum("time")
    since = count.copy(
        data=np.maximum.accumulate(count.where(~same, 0).values, axis=count.get_axis_num("time"))
    )
    return (count - since).max("time")


def stuck_stations(measured: xr.Dataset) -> Iterator[str]:
    """Lanes whose counts stay the same for an hour, or at zero beside a busy lane."""
    flow, step = measured["flow"], float(measured["interval"][0])
    frozen = (flow == flow.shift(time=1)) & ((flow > 0) | (flow.max("lane") > _BUSY))
    # Steady traffic can give equal counts, but not equal speeds as well.
    speed = measured["speed"]
    frozen &= (speed == speed.shift(time=1)) | speed.isnull()
    longest = _longest_run(frozen) + 1
    stuck = longest >= max(_STUCK / step, _STUCK_INTERVALS)
    for name in stuck["detector"].values[stuck.any(["day", "lane"]).values]:
        own = stuck.sel(detector=name)
        lanes = ", ".join(map(str, own["lane"].values[own.any("day").values]))
        days = ", ".join(own["day"].values[own.any("lane").values])
        hours = float(longest.sel(detector=name).max()) * step / 3600
        when = f"for {hours:.1f} h" + (f" on {days}" if days else "")
        yield f"station {name} is stuck: lane {lanes} reads the same {when}"
