"""Summaries of a result, as pandas tables."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from fastlane.analysis.bottlenecks import mean_of, outflow
from fastlane.analysis.congestion import breakdown
from fastlane.analysis.labels import labelled
from fastlane.analysis.measures import cross_section, lane_change_rate, lane_shares, ramps
from fastlane.analysis.sections import (
    at_detector,
    is_measured,
    require,
    require_recent,
)
from fastlane.analysis.spells import span_of
from fastlane.analysis.statistics import confidence_interval
from fastlane.analysis.travel import delay, travel_time
from fastlane.analysis.waves import LONGEST_INTERVAL, wave_period
from fastlane.storage.layout import DONE, FAILED
from fastlane.support.cautions import log
from fastlane.support.errors import InputError, suggestion

_PIECE_CELLS = 500_000  # of the largest variable, analysed at a time
_COUNTS = ("waiting", "lane_changes", "missed_exits", "collisions", "interventions", "hard_braking")

Figures = Callable[[xr.Dataset], xr.Dataset]


def sweep_axes(result: xr.Dataset) -> list[str]:
    """The names of the dimensions that a sweep varies."""
    dims = result["status"].dims if "status" in result else ()
    return [str(dim) for dim in dims if dim != "replication"]


def _per_vehicle(result: xr.Dataset, against: str) -> xr.DataArray:
    demanded = result.get("demanded", result["entered"] + result["waiting"])
    demanded = demanded - result.get("turned_away", 0)
    lost = delay(result, against=against) / demanded.where(demanded > 0)
    return labelled(lost, "s", "delay per vehicle")


def _of_the_whole_road(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """What 0.1.0 did not record."""
    queue = result["queue_length"].astype(float).where(is_measured(result), 0)
    figures = {
        "limit_delay_per_vehicle": _per_vehicle(result, "limit"),
        "longest_queue": labelled(
            queue.fillna(-1).max("time").where(result["entered"] >= 0), "m", "longest queue"
        ),
    }
    if "route_trips" in result and {"origin", "destination"} <= set(result.dims):
        through = travel_time(result.isel(origin=0, destination=0, drop=True), by=())
        figures["through_time"] = labelled(through["travel_time"], "s", "time from end to end")
    return figures


def _of_runs(result: xr.Dataset) -> xr.Dataset:
    spell, taken = breakdown(result), outflow(result, {})
    last = str(at_detector(result, None, default="last")["detector"].item())
    flow = cross_section(result, detector=last, average=True)["flow"].reset_coords(drop=True)
    figures = {
        "discharge": mean_of(taken),
        "flow": labelled(flow, "veh/h", "mean flow"),
        "breakdown_share": spell["occurred"],
        "breakdown_time": spell["start"],
        "delay_per_vehicle": _per_vehicle(result, "max_speed"),
    }
    if result["interval"].max() <= LONGEST_INTERVAL:
        figures["wave_period"] = wave_period(result)["period"]
    figures |= {name: result[name] for name in _COUNTS if name in result}
    figures["lane_changes_per_km"] = lane_change_rate(result)
    if "queue_length" in result:
        figures |= _of_the_whole_road(result)
    start, end = span_of(taken.weights > 0, taken.weights)
    figures |= {
        "discharge_position": taken.position.where(start.notnull()),
        "discharge_from": start,
        "discharge_until": end,
    }
    figures |= {name: result[name] for name in ("turned_away",) if name in result}
    return xr.Dataset(figures)


def _of_detectors(result: xr.Dataset) -> xr.Dataset:
    shares = lane_shares(result, average=True)
    by_lane = {f"share_{k}": shares.sel(lane=k, drop=True) for k in shares["lane"].values}
    found = cross_section(result, average=True).assign(by_lane)
    return xr.Dataset({"position": result["position"].variable, **found.reset_coords(drop=True)})


def _of_bottlenecks(result: xr.Dataset) -> xr.Dataset:
    require_recent(result, "bottleneck_queue", "its road has no bottleneck")
    taken = [outflow(result, {}, bottleneck=str(name)) for name in result["bottleneck"].values]
    rows = [
        xr.Dataset({"active_time": each.weights.sum("time"), "discharge": mean_of(each)})
        for each in taken
    ]
    queue = result["bottleneck_queue"].where(is_measured(result), 0).fillna(0).max("time")
    position = result["bottleneck_position"]
    found = xr.concat(rows, result["bottleneck"], data_vars="all").assign(longest_queue=queue)
    return xr.Dataset({"position": position, **found.where(position.notnull())})


#: For each kind of summary, the dimensions of its rows and the figures of each run.
SUMMARIES: dict[str, tuple[list[str], Figures]] = {
    "runs": ([], _of_runs),
    "routes": (["origin", "destination"], travel_time),
    "classes": (["vehicle_class"], lambda result: travel_time(result, by="vehicle_class")),
    "ramps": (["ramp"], lambda result: ramps(result, average=True)),
    "detectors": (["detector"], _of_detectors),
    "bottlenecks": (["bottleneck"], _of_bottlenecks),
}


def per_run(result: xr.Dataset, figures: Figures = _of_runs) -> xr.Dataset:
    """The headline figures of each run. A large result is loaded a part at a time."""
    require(result, "flow", "use the result of a run, a sweep or a finished capacity search")
    result = result.drop_dims(["sample", "event", "trip"], errors="ignore")
    outer = [str(dim) for dim in result["entered"].dims if result.sizes[dim] > 1]
    cells = max(values.size for values in result.values())
    if not outer or cells <= _PIECE_CELLS:
        return figures(result.compute())
    length = result.sizes[outer[0]]
    step = max(1, length * _PIECE_CELLS // cells)
    parts = (result.isel({outer[0]: slice(at, at + step)}) for at in range(0, length, step))
    return xr.concat([per_run(part, figures) for part in parts], outer[0], "all")


def _with_replications(runs: xr.Dataset) -> xr.Dataset:
    return runs if "replication" in runs.dims else runs.expand_dims("replication")


def _per_point(result: xr.Dataset) -> xr.Dataset:
    runs = _with_replications(per_run(result).assign(status=result.get("status", DONE)))
    if (runs["flow"].isnull() & (runs["status"] == DONE)).any():
        log.warning("Note: there is no mean flow of a run that ends before its road has filled")
    if (runs["discharge"].isnull() & (runs["breakdown_share"] == 1)).any():
        log.warning(
            "Note: there is no discharge of a run whose queue did not stay at the bottleneck for "
            "long enough"
        )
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


def _as_rows(columns: xr.Dataset, dims: list[str]) -> pd.DataFrame:
    columns = columns.reset_coords(drop=True)
    if not dims:
        return pd.DataFrame([{name: values.item() for name, values in columns.items()}])
    return columns.to_dataframe(dims).reset_index()


def summary(result: xr.Dataset, *, of: str = "runs") -> pd.DataFrame:
    """Means over the replications of each grid point, after the warm-up.

    Args:
        result: That of a run, a sweep or a capacity search.
        of: "runs" gives a row for each grid point, with a 95% interval for its discharge or its
            capacity. "routes", "classes", "ramps", "detectors" and "bottlenecks" give a row for
            each of these at each grid point.

    Returns:
        A table in veh/h, metres and seconds.
    """
    if of not in SUMMARIES:
        raise InputError(f"of: cannot be {of!r}; {suggestion(str(of), SUMMARIES)}")
    axes, (dims, figures) = sweep_axes(result), SUMMARIES[of]
    if dims:
        means = _with_replications(per_run(result, figures)).mean("replication")
        table = _as_rows(means, [*axes, *(dim for dim in dims if dim in means.dims)])
        return table[table["trips"] > 0].reset_index(drop=True) if of == "routes" else table
    if "capacity" in result:
        names = ["capacity", "capacity_low", "capacity_high", "main_capacity", "capacity_position"]
        return _as_rows(result[[name for name in names if name in result]], axes)
    return _as_rows(_per_point(result), axes)
