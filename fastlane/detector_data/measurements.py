"""Detector data from any number of tables, as one dataset in the shape of a result."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastlane.detector_data.reading_keys import ReadingKeys
from fastlane.detector_data.rows import ALL_LANES, DetectorRows, detector_rows
from fastlane.support import limits
from fastlane.support.cautions import log
from fastlane.support.errors import InputError, errors_at, require_known
from fastlane.tables import formats

KIND = "measurements"
_DIMS = ("day", "detector", "lane", "time")
_KEYS = ["day", "station", "lane", "time", "quantity"]


def _read(source: Any, options: ReadingKeys, wanted: set[str] | None) -> DetectorRows:
    if not (formats.is_frame(source) or isinstance(source, str | os.PathLike)):
        raise InputError(f"detector data is a file or a DataFrame, not {type(source).__name__}")
    source = source if formats.is_frame(source) else Path(source)
    origin = source if isinstance(source, Path) else "the table"
    with errors_at(origin):
        found = detector_rows(source, options, wanted)
    log.warning("Note: %s: %s", getattr(origin, "name", origin), found.meaning)
    return found


def _joined(found: Sequence[DetectorRows], options: ReadingKeys) -> pd.DataFrame:
    kinds = {(each.interval, each.on_clock, each.rows["day"].iloc[0] == "") for each in found}
    if len(kinds) > 1:
        raise InputError("the tables must have the same interval, and the same kind of times")
    rows = pd.concat([each.rows for each in found], ignore_index=True)
    days = sorted(set(rows["day"]))
    for day in (*(options.days or ()), *(options.fit_days or ())):
        if day not in days:
            raise InputError(
                f"data: has no day '{day}'; it has: {', '.join(days[:40]) or 'no dates'}"
            )
    rows = rows[~rows["station"].isin(options.leave_out or [])].dropna().drop_duplicates()
    by_lane = rows.loc[rows["lane"] != ALL_LANES, "station"].unique()
    rows = rows[(rows["lane"] != ALL_LANES) | ~rows["station"].isin(by_lane)]
    if rows.empty:
        raise InputError("data: has no measurements")
    if (twice := rows.duplicated(_KEYS)).any():
        row = rows[twice].iloc[0]
        raise InputError(
            f"data: has two values of the {row['quantity']} at station {row['station']}, at "
            f"{row['time']:g} s {row['day']}. Several days need a column of dates, lanes a column "
            "of lanes, and two directions need names of their own"
        )
    return rows


def _lane_numbers(rows: pd.DataFrame, from_outside: bool) -> tuple[pd.Series, str]:
    """Lanes from 0 as a scenario has them, and how they were numbered."""
    lanes, known = rows["lane"], rows["lane"] != ALL_LANES
    if not known.any() or lanes[known].min() == 0:
        return lanes.clip(lower=0), "as in the scenario" if known.any() else ""
    if from_outside:
        return (lanes.groupby(rows["station"]).transform("max") - lanes), "from 1 at the kerb"
    return (lanes - 1).clip(lower=0), "from 1 at the median"


def with_densities(measured: xr.Dataset) -> xr.Dataset:
    """Add what follows from flows and speeds. A gap in one lane is one in the station's totals."""
    flow = measured["flow"]
    has_lane = flow.notnull().any(["day", "time"])
    flow = flow.where((flow.notnull() | ~has_lane).all("lane"))
    speed = measured["speed"].where((measured["speed"] > 0) & (flow != 0))
    density = (flow / speed / 3.6).where(flow != 0, 0)
    density = density.where((density.notnull() | ~has_lane).all("lane"))
    found = {
        "count": (flow * measured["interval"] / 3600, "veh", "vehicles crossing the detector"),
        "flow": (flow, "veh/h", "flow"),
        "density": (density, "veh/km", "density"),
        "speed": (speed, "m/s", "speed"),
    }
    return measured.assign(
        {
            name: values.transpose(*_DIMS).assign_attrs(units=units, long_name=long_name)
            for name, (values, units, long_name) in found.items()
        }
    )


def read_measurements(
    sources: Sequence[Any],
    options: ReadingKeys,
    wanted: set[str] | None = None,
    drive_on: str = "right",
) -> xr.Dataset:
    """The data over `day`, `detector`, `lane` and `time`; see `fastlane.read_detectors`."""
    found = [_read(source, options, wanted) for source in sources]
    rows, step = _joined(found, options), found[0].interval
    names = {name for each in found for name in each.rows["station"]}
    if wanted is None:
        require_known(options.leave_out or (), names, "data.leave_out: unknown station '{}'")
    lanes, numbering = _lane_numbers(rows, options.lane_1 == drive_on)
    if numbering:
        log.warning("Note: the lanes of the data are numbered %s", numbering)
    first = rows["time"].min()
    slots = (rows["time"] - first) / step
    if (off := (slots - slots.round()).abs() > 0.05).any():
        raise InputError(
            f"data: its times are mostly {step:g} s apart, but {rows['time'][off].iloc[0]:g} s "
            "lies between two of them"
        )
    (day, days), (station, stations) = (
        pd.factorize(rows["day"], sort=True),
        pd.factorize(rows["station"]),
    )
    shape = (len(days), len(stations), lanes.max() + 1, round(slots.max()) + 1)
    if np.prod(shape, dtype=float) > 5 * limits.DETECTOR_CELLS:
        raise InputError("data: has too many days, stations and intervals; give fewer of them")
    variables: dict[str, Any] = {}
    for quantity in ("flow", "speed", "occupancy"):
        values, own = np.full(shape, np.nan), (rows["quantity"] == quantity).to_numpy()
        values[day[own], station[own], lanes[own], slots[own].round().astype(int)] = rows["value"][
            own
        ]
        variables[quantity] = (_DIMS, values, {"units": "1", "long_name": quantity})
    positions = {name: x for each in found for name, x in each.positions.items()}
    by_lane = (rows["lane"] != ALL_LANES).groupby(rows["station"]).any()
    coordinates: dict[str, Any] = {
        "day": np.array(days, str),
        "detector": np.array(stations, str),
        "lane": np.arange(shape[2]),
        "time": (
            "time",
            first + step * np.arange(shape[3]),
            {"units": "s", "long_name": "start of the interval"},
        ),
        "interval": ("time", np.full(shape[3], float(step)), {"units": "s"}),
        "position": (
            "detector",
            [positions.get(name, np.nan) for name in stations],
            {"units": "m"},
        ),
        "by_lane": ("detector", by_lane[stations].to_numpy()),
    }
    coordinates |= {"clock_start": "00:00"} if found[0].on_clock else {}
    return with_densities(xr.Dataset(variables, coordinates, {"kind": KIND, "lanes": numbering}))
