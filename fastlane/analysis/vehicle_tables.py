"""What a run logged of single vehicles, as pandas tables."""

import json

import pandas as pd
import xarray as xr

from fastlane.analysis.sections import (
    require,
)
from fastlane.scenario.geometry import places
from fastlane.scenario.scenario import settings_of


def _log(result: xr.Dataset, prefix: str, option: str = "trajectories") -> pd.DataFrame:
    require(result, f"{prefix}vehicle", f"run with --{option} ({option}=True)")
    dims = result[f"{prefix}vehicle"].dims
    return pd.DataFrame(
        {str(k).removeprefix(prefix): v.values for k, v in result.items() if v.dims == dims}
    )


def trajectories(result: xr.Dataset) -> pd.DataFrame:
    """A run's trajectories as a table.

    Args:
        result: A run that was made with `trajectories=True`.

    Returns:
        A row for each vehicle at each sampled `time` (s), ordered by time, lane, and position from
        the front. It has the `vehicle`, its `vehicle_class`, `lane`, `position` (m), `speed` (m/s),
        `acceleration` (m/s^2) and `length` (m), its `leader` and the `gap` (m) to it, which are -1
        and NaN without one, and the `gap_relaxation` (m) that is added to that gap.

    Examples:
        >>> fastlane.analysis.trajectories(traffic)["lane"].nunique()
        3
    """
    return _log(result, "trajectory_")


def lane_changes(result: xr.Dataset) -> pd.DataFrame:
    """A run's lane changes as a table.

    Args:
        result: A run that was made with `trajectories=True`.

    Returns:
        A row for each change: the `vehicle`, the `time` (s) of its last step in the old lane, its
        `position` (m) and `speed` (m/s), `from_lane`, `to_lane`, and whether it was `mandatory`.

    Examples:
        >>> changes = fastlane.analysis.lane_changes(traffic)
        >>> changes.query("mandatory")["from_lane"].unique().tolist()
        [2]
    """
    return _log(result, "lane_change_")


def trips(result: xr.Dataset) -> pd.DataFrame:
    """A row for each vehicle of a run, in order of entry.

    Args:
        result: A run that was made with `trips=True`.

    Returns:
        The `vehicle`, its `vehicle_class`, `origin` and `destination`, whether it has `finished`,
        its `distance` (m), and in seconds its `departure_time`, `waiting_time`, `travel_time`,
        `free_flow_time`, `delay` and `limit_delay`. A trip that is not finished counts so far.

    Examples:
        >>> fastlane.analysis.trips(traffic)["vehicle"].is_unique
        True
    """
    table = _log(result, "trip_", "trips").sort_values("vehicle", ignore_index=True)
    settings = settings_of(json.loads(result.attrs["scenario"]))
    names = places.origins(settings), places.destinations(settings), list(settings.vehicles)
    for column, labels in zip(("origin", "destination", "vehicle_class"), names, strict=True):
        table[column] = pd.Categorical.from_codes(table[column], labels)
    lost = table["travel_time"] + table["waiting_time"] - table["free_flow_time"]
    limit_time = table.pop("limit_time")
    return table.assign(delay=lost, limit_delay=lost - limit_time)
