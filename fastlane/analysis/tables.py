"""Results as pandas tables."""

import pandas as pd
import xarray as xr

from fastlane.analysis.congestion import breakdown, delay, discharge
from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import at_detector, require, time_mean, total_flow
from fastlane.analysis.statistics import confidence_interval
from fastlane.analysis.waves import LONGEST_INTERVAL, wave_period
from fastlane.storage.layout import DONE, FAILED

_PIECE_CELLS = 500_000  # detector cells analysed at a time
_COUNTS = ("waiting", "lane_changes", "missed_exits", "collisions", "interventions", "hard_braking")


def sweep_axes(result: xr.Dataset) -> list[str]:
    """The names of the dimensions that a sweep varies."""
    dims = result["status"].dims if "status" in result else ()
    return [str(dim) for dim in dims if dim != "replication"]


def _of_runs(result: xr.Dataset) -> xr.Dataset:
    spell = breakdown(result)
    outflow = time_mean(total_flow(at_detector(result, None, default="last")), result["interval"])
    demanded = result["entered"] + result["waiting"]
    mean_delay = delay(result) / demanded.where(demanded > 0)
    figures = {
        "discharge": discharge(result),
        "flow": labelled(outflow, "veh/h", "mean flow"),
        "breakdown_share": spell["occurred"],
        "breakdown_time": spell["start"],
        "delay_per_vehicle": labelled(mean_delay, "s", "delay per vehicle"),
    }
    if result["interval"].max() <= LONGEST_INTERVAL:
        figures["wave_period"] = wave_period(result)["period"]
    return xr.Dataset(figures | {name: result[name] for name in _COUNTS if name in result})


def per_run(result: xr.Dataset) -> xr.Dataset:
    """The headline figures of each run. A large result is loaded a part at a time."""
    require(result, "flow", "use the result of a run, a sweep or a finished capacity search")
    result = result.drop_dims(["sample", "event"], errors="ignore")
    outer = [str(dim) for dim in result["entered"].dims if result.sizes[dim] > 1]
    if not outer or result["flow"].size <= _PIECE_CELLS:
        return _of_runs(result.compute())
    length = result.sizes[outer[0]]
    step = max(1, length * _PIECE_CELLS // result["flow"].size)
    parts = (result.isel({outer[0]: slice(at, at + step)}) for at in range(0, length, step))
    return xr.concat([per_run(part) for part in parts], outer[0], "all")


def _per_point(result: xr.Dataset) -> xr.Dataset:
    runs = per_run(result)
    runs["status"] = result.get("status", DONE)
    if "replication" not in runs.dims:
        runs = runs.expand_dims("replication")
    flow = confidence_interval(runs["discharge"])
    columns = {
        "runs": (runs["status"] == DONE).sum("replication"),
        "failed": (runs["status"] == FAILED).sum("replication"),
        "discharge": flow["mean"],
        "discharge_low": flow["low"],
        "discharge_high": flow["high"],
        **runs.drop_vars(["status", "discharge"]).mean("replication"),
    }
    return xr.Dataset(columns | {"collisions": runs["collisions"].sum("replication")})


def _as_rows(columns: xr.Dataset, axes: list[str]) -> pd.DataFrame:
    columns = columns.reset_coords(drop=True)
    if not axes:
        return pd.DataFrame([{name: values.item() for name, values in columns.items()}])
    return columns.to_dataframe(axes).reset_index()


def summary(result: xr.Dataset) -> pd.DataFrame:
    """A row per grid point, with means over its replications and a 95% interval for discharge.

    For a capacity search, the capacity and its interval.
    """
    axes = sweep_axes(result)
    if "capacity" in result:
        return _as_rows(
            result[["capacity", "capacity_low", "capacity_high", "main_capacity"]], axes
        )
    return _as_rows(_per_point(result), axes)


def _log(result: xr.Dataset, prefix: str) -> pd.DataFrame:
    require(result, f"{prefix}time", "run with --trajectories (trajectories=True)")
    dims = result[f"{prefix}time"].dims
    return pd.DataFrame(
        {str(k).removeprefix(prefix): v.values for k, v in result.items() if v.dims == dims}
    )


def trajectories(result: xr.Dataset) -> pd.DataFrame:
    """A run's trajectory samples, ordered by time, lane, and position from the front."""
    return _log(result, "trajectory_")


def lane_changes(result: xr.Dataset) -> pd.DataFrame:
    """A run's lane changes. `time` is that of the last step in the old lane."""
    return _log(result, "lane_change_")
