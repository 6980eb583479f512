"""Reading detector data, by itself or for a scenario."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from fastlane.corridor.balance import warn_of_faults
from fastlane.corridor.observations import Counted
from fastlane.detector_data.measurements import read_measurements
from fastlane.models.base import Model
from fastlane.scenario.inputs.resolving import read_data, stations_in, with_stations
from fastlane.scenario.loading import Changes, Source, by_name, changed_tables
from fastlane.scenario.paths import plain, without_study
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.data_keys import Data
from fastlane.scenario.schema.settings import parse_settings
from fastlane.support.keys import is_list, spelt_as


def _warn_of_missing(scenario: Scenario, measured: xr.Dataset) -> None:
    settings = scenario.settings
    excused = {ramp.meter.detector or "" for ramp in settings.ramps if ramp.meter}
    excused |= {*measured["detector"].values, *((settings.data or Data()).leave_out or ())}
    stated = scenario.data.get("detectors", {}).get("positions", ())
    if missing := [name for name in map(str, stated) if spelt_as(name, excused) not in excused]:
        warnings.warn(
            f"detectors.positions: the data has no station {', '.join(missing)}, so nothing is "
            "compared there",
            stacklevel=4,
        )


def load_with_data(
    source: Source, data: Any, changes: Changes, models: Iterable[Model], all_day: bool = False
) -> tuple[Scenario, xr.Dataset, Counted]:
    """A scenario with its stations filled in from `data`, that data at its positions, and the
    settings that stations gave."""
    tables, networks = changed_tables(source, changes)
    parsed = parse_settings(without_study(tables))
    measured = read_data(tables, parsed, data, all_day)
    filled, parsed = with_stations(tables, parsed, measured)
    scenario = Scenario(filled, by_name(models) | networks, parsed)
    known = scenario.settings.named_detectors
    positions = [known.get(str(name), np.nan) for name in measured["detector"].values]
    measured = measured.assign_coords(position=measured["position"].copy(data=positions))
    _warn_of_missing(scenario, measured)
    warn_of_faults(measured, scenario)
    return scenario, measured, {place.path: named for place, named in stations_in(tables)}


def read_detectors(data: Any, scenario: "Source | None" = None, **keys: Any) -> xr.Dataset:
    """Read detector data into a dataset that the analysis and the plots take like a result.

    It warns of stations that are stuck and, given a scenario, of counts that do not balance.

    Args:
        data: A file or a DataFrame, or a list of them.
        scenario: Read only the stations that it uses, at its positions and with its [data] table.
        **keys: Any key of a scenario's [data] table, such as `speed_unit="mph"` or `leave_out=[7]`.

    Returns:
        `count`, `flow` (veh/h), `density` (veh/km), `speed` (m/s) and `occupancy` over `day`,
        `detector`, `lane` and `time`, with NaN for a gap. Times are in seconds, from midnight if
        they were times of day. With one day there is no such dimension. A station without lanes has
        its totals in lane 0. `observed` is there if the publisher says what it imputed. The
        attribute `account` lists, as JSON, the rows, columns and stations left out, and why.

    Examples:
        >>> fastlane.read_detectors("loops.csv")["speed"].attrs["units"]
        'm/s'
    """
    if scenario is None:
        blank = {"duration": 1, "road": {"length": 100, "lanes": 1, "inflow": 0}}
        options = parse_settings(blank | {"data": plain(keys)}).data or Data()
        measured = read_measurements(data if is_list(data) else [data], options)
        warn_of_faults(measured, None)
    else:
        changes = {f"data.{key}": value for key, value in keys.items()}
        loaded, measured, _ = load_with_data(scenario, data, changes, (), all_day=True)
        options = loaded.settings.data or Data()
    measured = measured.sel(day=options.days) if options.days else measured
    return measured.squeeze("day") if measured.sizes["day"] == 1 else measured
