"""The units of a table's flows and speeds, from their headings or from the user."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastlane.support import units
from fastlane.support.errors import InputError
from fastlane.support.ranges import MOST_IN_A_LANE
from fastlane.tables.clock import DAY

_TIME_UNIT = r"(\d*)[\s_-]*(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)(?![a-z])"
_PER = re.compile(rf"(?:/|(?<![a-z])per[\s_])\s*{_TIME_UNIT}|(?<![a-z\d])(?=\d){_TIME_UNIT}", re.I)
_HOURLY = re.compile(r"vph|hourly|veh[ _]?h|kfz[ _]?h", re.I)
_COUNT = re.compile(r"count(s|ed)?(?![a-z])|anzahl|^n$|number", re.I)
_LIKELY_COUNT = re.compile(r"vol(ume)?\b|volume|^veh(icle)?s?$|^total$", re.I)
WHOLE_ROAD = re.compile(r"total|all[ _]lanes|gesamt|\bsum(me)?(?![a-z])", re.I)
OBSERVED_HEADING = r"^(%|pct|percent)[ _]?obs(erved)?$|^obs(erved)?[ _]?(\(%\)|%|pct|percent)$"
_BUSY_LANE, _MOST_LANES = 2400.0, 6  # veh/h, and the lanes of a wide station
_TRUSTED = 0.9  # the share of a station's values that must be observed
_NAMED = 10  # stations in a warning


def counting_time(
    heading: str, unit: Any, step: float | None, peak: float, *, total: bool, on_clock: bool
) -> float | None:
    """The seconds to which each value refers: 3600 for veh/h, and None for its own interval.

    `unit` is what the user stated, if anything; `step` the time between rows; `peak` the highest
    value; and `total` whether the values are known to be those of several lanes.
    """
    if unit is not None:
        if unit != "count" and not units.size_of(str(unit), "veh/h"):
            raise InputError(
                f'unit: must be "count" or such as "veh/h" or "veh/5 min", not {unit!r}'
            )
        return None if unit == "count" else 3600 / float(units.size_of(unit, "veh/h") or 1)
    if _HOURLY.search(heading):
        return 3600.0
    per = max(_PER.finditer(heading), key=lambda found: bool(found[2]), default=None)
    named = per and int(per[1] or per[3] or 1) * (units.size_of(per[2] or per[4], "s") or DAY)
    if per and per[2]:
        return named
    # In "flow 15 min" the time may only say how far apart the rates are; "101 S" is a road.
    names_interval = named and step in (named, None) and not re.search("rate", heading, re.I)
    step = named if names_interval else step
    as_counts = peak * 3600 / step if step else peak
    is_total = total or WHOLE_ROAD.search(heading)
    if _COUNT.search(heading):
        return step if names_interval else None
    if (counts := _LIKELY_COUNT.search(heading)) or names_interval:
        if as_counts <= MOST_IN_A_LANE or is_total:
            if step and step != 3600 and not (counts and names_interval):
                warnings.warn(
                    f"'{heading}' is read as counts per {step:g} s; say whether it is with "
                    'unit = "count" or "veh/h"',
                    stacklevel=2,
                )
            return step if names_interval else None
        warnings.warn(
            f"'{heading}' is read as veh/h, since as counts it would be {as_counts:.0f} veh/h in "
            'one lane; if they are counts, say unit = "count"',
            stacklevel=2,
        )
    elif (
        on_clock
        and step
        and step <= 900
        and 0 < as_counts <= _BUSY_LANE * (_MOST_LANES if is_total else 1)
    ):
        warnings.warn(
            f"'{heading}' is read as veh/h, but is as low as counts per {step:g} s would be; say "
            'which with unit = "count" or "veh/h"',
            stacklevel=2,
        )
    return 3600.0


def speed_unit(heading: str, stated: object) -> tuple[float, str]:
    """The size in m/s of a column's unit, and its name."""
    if stated is not None and not units.size_of(str(stated), "m/s"):
        raise InputError(f'unit: must be such as "km/h", "mph" or "m/s", not {stated!r}')
    size = units.size_of(str(stated), "m/s") or units.split_heading(heading, "m/s")[1]
    if not size:
        raise InputError(f'\'{heading}\' does not name its unit; say unit = "km/h", "mph" or "m/s"')
    return size, next(name for name, each in units.SIZES["m/s"].items() if each == size)


def warn_of_imputed(observed: Mapping[str, Any]) -> None:
    """`observed` has, by station, the share of each value that was measured; NaN if unknown."""
    shares = {name: np.nanmean(own) for name, own in observed.items() if not np.isnan(own).all()}
    if doubtful := [f"{name} ({share:.0%})" for name, share in shares.items() if share < _TRUSTED]:
        more = f" and {len(doubtful) - _NAMED} more" * (len(doubtful) > _NAMED)
        warnings.warn(
            "the publisher marks values as imputed or suspect, and they are used like any others. "
            f"Only a part was observed of {', '.join(doubtful[:_NAMED])}{more}",
            stacklevel=2,
        )
