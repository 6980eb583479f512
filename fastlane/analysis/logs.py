"""What a run logged of single vehicles, as pandas tables."""

import json

import pandas as pd
import xarray as xr

from fastlane.analysis.sections import (
    require,
)
from fastlane.scenario import places
from fastlane.scenario.schema import parse_settings


def _log(result: xr.Dataset, prefix: str, option: str = "trajectories") -> pd.DataFrame:
    require(result, f"{prefix}vehicle", f"run with --{option} ({option}=True)")
    dims = result[f"{prefix}vehicle"].dims
    return pd.DataFrame(
        {str(k).removeprefix(prefix): v.values for k, v in result.items() if v.dims == dims}
    )


def trajectories(result: xr.Dataset) -> pd.DataFrame:
    """A run's trajectory samples, ordered by time, lane, and position from the front."""
    return _log(result, "trajectory_")


def lane_changes(result: xr.Dataset) -> pd.DataFrame:
    """A run's lane changes. `time` is that of the last step in the old lane."""
    return _log(result, "lane_change_")


def trips(result: xr.Dataset) -> pd.DataFrame:
    """A row for each vehicle of a run that was made with `trips=True`, in order of entry.

    Returns:
        The `vehicle`, its `vehicle_class`, `origin` and `destination`, whether it has `finished`,
        its `distance` (m), and in seconds its `departure_time`, `waiting_time`, `travel_time`,
        `free_flow_time`, `delay` and `limit_delay`. A trip that is not finished counts so far.
    """
    table = _log(result, "trip_", "trips").sort_values("vehicle", ignore_index=True)
    settings = parse_settings(json.loads(result.attrs["scenario"]))
    names = places.origins(settings), places.destinations(settings), list(settings.vehicles)
    for column, labels in zip(("origin", "destination", "vehicle_class"), names, strict=True):
        table[column] = pd.Categorical.from_codes(table[column], labels)
    lost = table["travel_time"] + table["waiting_time"] - table["free_flow_time"]
    limit_time = table.pop("limit_time")
    return table.assign(delay=lost, limit_delay=lost - limit_time)
