"""Signs that a station does not measure what passes it."""

import warnings
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import xarray as xr

from fastlane.scenario import stations
from fastlane.scenario.data_keys import Data
from fastlane.scenario.road import OffRamp, OnRamp
from fastlane.scenario.scenario import Scenario

_STUCK = 3600.0  # s, and at least so many intervals:
_STUCK_INTERVALS = 12
_BUSY = 600.0  # veh/h in a neighbouring lane, beside which a lane is never empty for that long
_IMBALANCE = 0.05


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
        when = f"for {hours:.1f} h" + f" on {days}" * bool(days)
        yield f"station {name} is stuck: lane {lanes} reads the same {when}"


def imbalances(measured: xr.Dataset, scenario: Scenario) -> Iterator[str]:
    """Neighbouring stations whose counts the ramps between them cannot explain."""
    settings = scenario.settings
    days = stations.days_of(measured, settings.data or Data())
    places = sorted(
        (x, name) for name, x in settings.named_detectors.items() if name in measured["detector"]
    )
    for (start, before), (end, after) in pairwise(places):
        expected, has_exit = stations.flow_of(measured, before, days, settings), False
        for table, name, ramp in settings.ramps:
            if start < ramp.extent[1] <= end:
                has_exit |= not isinstance(ramp, OnRamp)
                if not isinstance(ramp, OffRamp):
                    expected = expected + stations.ramp_flow(
                        scenario.data, table, name, measured, days, settings
                    )
        counted = stations.flow_of(measured, after, days, settings)
        known = np.isfinite(expected + counted)
        if expected[known].sum() > 0:
            excess = counted[known].sum() / expected[known].sum() - 1
            if excess > _IMBALANCE or (excess < -_IMBALANCE and not has_exit):
                yield (
                    f"station {after} counts {abs(excess):.0%} {'more' if excess > 0 else 'fewer'} "
                    f"vehicles than {before} and the ramps between them bring"
                )


def warn_of_faults(measured: xr.Dataset, scenario: Scenario | None) -> None:
    """Give a warning for each."""
    for fault in (*stuck_stations(measured), *(imbalances(measured, scenario) if scenario else ())):
        warnings.warn(fault, stacklevel=3)
