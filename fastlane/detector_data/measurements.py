"""Detector data from any number of tables, as one dataset in the shape of a result."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastlane.detector_data.gathering import Needs, TimeGrid, gathered
from fastlane.detector_data.reading_keys import ReadingKeys
from fastlane.detector_data.readings import TableReadings, readings_of
from fastlane.support.cautions import log
from fastlane.support.errors import InputError, errors_at
from fastlane.tables import formats
from fastlane.tables.quantities import warn_of_imputed

KIND = "measurements"
DIMS = ("day", "detector", "lane", "time")


def _read(
    source: Any, options: ReadingKeys, needs: Needs | None, among_others: bool
) -> TableReadings:
    if not (formats.is_frame(source) or isinstance(source, str | os.PathLike)):
        raise InputError(f"detector data is a file or a DataFrame, not {type(source).__name__}")
    source = source if formats.is_frame(source) else Path(source)
    with errors_at(source if isinstance(source, Path) else "the table"):
        return readings_of(source, options, needs.stations if needs else None, among_others)


def with_densities(measured: xr.Dataset, has_lane: Any = None) -> xr.Dataset:
    """Add what follows from flows and speeds. A gap in one lane is one in the station's totals."""
    flow, speed = (measured[name].transpose(*DIMS).values for name in ("flow", "speed"))
    has_lane = (~np.isnan(flow).all((0, 3)) if has_lane is None else has_lane)[:, :, None]

    def in_all_lanes(values: Any) -> Any:
        return np.where((np.isnan(values) & has_lane).any(2, keepdims=True), np.nan, values)

    flow = in_all_lanes(flow)
    speed = np.where((speed > 0) & (flow != 0), speed, np.nan)
    density = in_all_lanes(np.where(flow != 0, flow / speed / 3.6, 0))
    found = {
        "count": (
            flow * measured["interval"].values / 3600,
            "veh",
            "vehicles crossing the detector",
        ),
        "flow": (flow, "veh/h", "flow"),
        "density": (density, "veh/km", "density"),
        "speed": (speed, "m/s", "speed"),
    }
    return measured.assign(
        {
            name: (DIMS, values, {"units": units, "long_name": long_name})
            for name, (values, units, long_name) in found.items()
        }
    )


def _as_dataset(
    grid: TimeGrid, tables: Sequence[TableReadings], timed: TableReadings
) -> xr.Dataset:
    variables: dict[str, Any] = {
        name: (DIMS, values, {"units": "1", "long_name": name})
        for name, values in grid.values.items()
    }
    if grid.observed is not None:
        labels = {"units": "1", "long_name": "share that was observed, and not imputed"}
        variables["observed"] = (("day", "detector", "time"), grid.observed, labels)
    positions = {name: x for each in tables for name, x in each.positions.items()}
    _, _, lanes, intervals = grid.values["flow"].shape
    starts = grid.first_time + timed.interval * np.arange(intervals)
    coordinates: dict[str, Any] = {
        "day": np.array(grid.days, str),
        "detector": np.array(grid.stations, str),
        "lane": np.arange(lanes),
        "time": ("time", starts, {"units": "s", "long_name": "start of the interval"}),
        "interval": ("time", np.full(intervals, timed.interval), {"units": "s"}),
        "position": ("detector", [positions.get(n, np.nan) for n in grid.stations], {"units": "m"}),
        "by_lane": ("detector", grid.by_lane),
    }
    coordinates |= {"clock_start": "00:00"} if timed.on_clock else {}
    accounts = [
        {
            "table": each.name,
            "rows": each.account.rows,
            "left_out": [part._asdict() for part in each.account.left_out],
        }
        for each in tables
    ]
    attrs = {"kind": KIND, "lanes": grid.numbering, "account": json.dumps(accounts)}
    return xr.Dataset(variables, coordinates, attrs)


def read_measurements(
    sources: Sequence[Any], options: ReadingKeys, needs: Needs | None = None
) -> xr.Dataset:
    """The data over `day`, `detector`, `lane` and `time`; see `fastlane.read_detectors`."""
    tables = [_read(source, options, needs, len(sources) > 1) for source in sources]
    if not (timed := [each for each in tables if each.values]):
        raise InputError(
            "data: has no measurements; give a list of stations together with their data"
        )
    try:
        grid = gathered(timed, options, needs)
    finally:  # how a table was read may explain a refusal
        for each in tables:
            log.warning("Note: %s: %s%s", each.name, each.meaning, each.account.in_words())
    if grid.numbering:
        log.warning("Note: the lanes of the data are numbered %s", grid.numbering)
    if grid.observed is not None:
        by_station = zip(grid.stations, grid.observed.swapaxes(0, 1), strict=True)
        warn_of_imputed({f"station {name}": own for name, own in by_station})
    return with_densities(_as_dataset(grid, tables, timed[0]), grid.has_lane)
