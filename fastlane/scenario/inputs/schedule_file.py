"""A schedule from a table: speeds, speed limits or exit shares, each held until the next row."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastlane.scenario.schema.fields import LIFTED
from fastlane.scenario.schema.references import MeasuredSeries
from fastlane.support.errors import InputError
from fastlane.tables.quantities import speed_unit
from fastlane.tables.time_series import Quantity, Series

SPEED = Quantity(
    "speed", (r"speed|limit|geschw", r"^v(?![a-z])|km/?h|mph"), r"flow|count|volume|occ|dens"
)
SHARE = Quantity("share", (r"share|split|ratio|fraction",), r"flow|count|volume|speed|occ|dens")
KEYS = ("unit", "stamp", "gaps")


def _share_unit(heading: str, stated: object) -> tuple[float, str]:
    if stated not in (None, "%", "1"):
        raise InputError(f'unit: must be "%" or "1", not {stated!r}')
    percent = stated == "%" or (stated is None and re.search(r"%|percent|pct", heading, re.I))
    return (0.01, "per cent") if percent else (1.0, "shares of 1")


def as_schedule(
    series: Series, name: str, options: Mapping[str, Any], reads: str
) -> tuple[MeasuredSeries, str]:
    """The schedule, and how it was read in words. A blank limit is a lifted one."""
    unit_of = _share_unit if reads == "share" else speed_unit
    size, unit = unit_of(series.heading, options.get("unit"))
    step = series.step or 0.0
    if options.get("gaps") == "zero":
        raise InputError('gaps: can only be "interpolate" here')
    early = step if options.get("stamp") == "end" and not series.has_spans else 0.0
    lanes, gaps = [], []
    for own in series.rows.values():
        rows = sorted(((row.time - early, row.value) for row in own), key=lambda row: row[0])
        known = [(time, value * size) for time, value in rows if value is not None]
        if not known and reads != "limit":
            raise InputError("has no values")
        points: list[list[Any]] = []
        for time, value in rows:
            if value is not None:
                points.append([time, value * size])
            elif reads == "limit":
                points.append([time, LIFTED])
            else:
                points.append([time, float(np.interp(time, *np.transpose(known)))])
                gaps += [] if "gaps" in options else [[time, time + step]]
        lanes.append([*points, [points[-1][0] + step, points[-1][1]]])
    schedule: MeasuredSeries = {
        "source": name,
        "lanes": lanes,
        "total": False,
        "held": reads != "limit",  # a limit stands until it is changed, so its table has no end
        "clock": series.clock,
        "in_hours": series.in_hours and "time_format" not in options,
        "gaps": gaps,
        "doubt": series.doubt,
    }
    named = [lane for lane in series.rows if lane is not None]
    where = f" in lanes {', '.join(named)} from the left" if len(named) > 1 else ""
    held = "each held since the row before" if early else "each held until the next row"
    held = "linear between the rows" if reads == "leader" else held
    blank = ", and no limit where it is blank" if reads == "limit" else ""
    meaning = f"{series.times_meaning}; {series.meaning} is in {unit}{where}, {held}{blank}"
    return schedule, meaning + series.left_out
