"""Summaries of a result, as pandas tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from fastlane.analysis.bottlenecks import mean_of, outflow
from fastlane.analysis.drop import drop_columns
from fastlane.analysis.measure_totals import measures_by_class
from fastlane.analysis.measures import cross_section, lane_shares, ramps
from fastlane.analysis.outcomes import (
    Figures,
    Outcome,
    highest,
    note_bounds,
    of_runs,
    outcome_of,
    per_run,
    sampled_settings,
    sweep_axes,
    with_replications,
)
from fastlane.analysis.platoons import wave_growth
from fastlane.analysis.sections import (
    require_recent,
)
from fastlane.analysis.sobol import sensitivity
from fastlane.analysis.statistics import confidence_interval, paired, replications_needed
from fastlane.analysis.travel import trip_means
from fastlane.storage.layout import DONE, FAILED
from fastlane.support.cautions import log
from fastlane.support.errors import InputError, suggestion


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
    position = result["bottleneck_position"]
    found = xr.concat(rows, result["bottleneck"], data_vars="all")
    found["longest_queue"] = highest(result, "bottleneck_queue")
    if "bottleneck_reaches_out" in result:
        found["queue_reaches_out"] = highest(result, "bottleneck_reaches_out")
    return xr.Dataset({"position": position, **found.where(position.notnull())})


def _of_classes(result: xr.Dataset) -> xr.Dataset:
    measures = measures_by_class(result)
    if measures and "route_trips" not in result:
        return xr.Dataset(measures)
    return trip_means(result, ["vehicle_class"]).assign(measures)


_ROUTE = ["origin", "destination"]
#: For each kind of summary, the dimensions of its rows and the figures of each run.
SUMMARIES: dict[str, tuple[list[str], Figures]] = {
    "runs": ([], of_runs),
    "routes": (_ROUTE, lambda result: trip_means(result, _ROUTE)),
    "classes": (["vehicle_class"], _of_classes),
    "ramps": (["ramp"], lambda result: ramps(result, average=True)),
    "detectors": (["detector"], _of_detectors),
    "bottlenecks": (["bottleneck"], _of_bottlenecks),
    "followers": (["follower"], wave_growth),
}


def _note_gaps(runs: xr.Dataset) -> None:
    if (runs["flow"].isnull() & (runs["status"] == DONE)).any():
        log.warning("Note: there is no mean flow of a run that ends before its road has filled")
    if (runs["discharge"].isnull() & (runs["breakdown_share"] == 1)).any():
        log.warning(
            "Note: there is no discharge of a run whose queue did not stay at the bottleneck for "
            "long enough"
        )


def _with_interval(name: str, values: xr.DataArray) -> dict[str, xr.DataArray]:
    found = confidence_interval(values)
    return {name: found["mean"], f"{name}_low": found["low"], f"{name}_high": found["high"]}


def _means(runs: xr.Dataset) -> xr.Dataset:
    note_bounds(runs, runs)
    return runs.mean("replication")


def _per_point(result: xr.Dataset) -> xr.Dataset:
    runs = with_replications(per_run(result).assign(status=result.get("status", DONE)))
    if "flow" in runs:
        _note_gaps(runs)
    headline = next(n for n in ("discharge", "speed_deviation", "delay_per_vehicle") if n in runs)
    columns: dict[Any, xr.DataArray] = {
        "runs": (runs["status"] == DONE).sum("replication"),
        "failed": (runs["status"] == FAILED).sum("replication"),
        **_with_interval(headline, runs[headline]),
        **_means(runs.drop_vars(["status", headline])),
    }
    return xr.Dataset(columns | {"collisions": runs["collisions"].sum("replication")})


def _baseline(values: xr.DataArray, against: Mapping[str, Any]) -> xr.DataArray:
    dims = [str(dim) for dim in values.dims if dim != "replication"]
    if not isinstance(against, Mapping) or not against:
        raise InputError('against: must choose a baseline, as in {"case": "open"}')
    for key, label in against.items():
        if (dim := key.replace(".", "_")) not in dims:
            raise InputError(
                f"against: the sweep has no dimension '{key}'; {suggestion(dim, dims)}"
            )
        labels = values[dim].values.tolist()
        if (label := label if label in labels else str(label)) not in labels:
            hint = suggestion(label, map(str, labels[:50]))
            raise InputError(f"against: {key} cannot be {label}; {hint}")
        values = values.isel({dim: labels.index(label)}, drop=True)
    return values


def _of_outcome(
    result: xr.Dataset,
    outcome: Outcome,
    against: Mapping[str, Any] | None,
    precision: float | str | None,
) -> xr.Dataset:
    values = outcome_of(result, outcome)
    values = values if "replication" in values.dims else values.expand_dims("replication")
    name = outcome if isinstance(outcome, str) else str(values.name or "outcome")
    columns = {"runs": values.count("replication"), **_with_interval(name, values)}
    if against is not None:
        values = paired(values, _baseline(values, against))
        columns |= _with_interval("difference", values)
    if precision is not None:
        columns["replications_needed"] = replications_needed(values, precision)
    return xr.Dataset(columns)


def _as_rows(columns: xr.Dataset, dims: list[str]) -> pd.DataFrame:
    columns = columns.reset_coords(drop=True)
    if not dims:
        return pd.DataFrame([{name: values.item() for name, values in columns.items()}])
    return columns.to_dataframe(dims).reset_index()


def _table(result: xr.Dataset, of: str) -> pd.DataFrame:
    axes, (dims, figures) = sweep_axes(result), SUMMARIES[of]
    if dims:
        means = _means(with_replications(per_run(result, figures)))
        table = _as_rows(means, [*axes, *(dim for dim in dims if dim in means.dims)])
        if of == "routes":
            table = table[table["trips"] + table["unfinished"] > 0].reset_index(drop=True)
        if of == "followers":  # a sweep has the places of its longest platoon
            table = table.dropna(subset="class_number").reset_index(drop=True)
        return table
    if "capacity" in result:
        names = ["capacity", "capacity_low", "capacity_high", "main_capacity", "capacity_position"]
        return _as_rows(result[[name for name in names if name in result]], axes)
    return _as_rows(_per_point(result), axes)


def summary(
    result: xr.Dataset,
    *,
    of: str = "runs",
    outcome: Outcome = None,
    against: Mapping[str, Any] | None = None,
    precision: float | str | None = None,
    capacity: xr.Dataset | float | None = None,
) -> pd.DataFrame:
    """Means over the replications of each grid point, after the warm-up.

    Args:
        result: That of a run, a sweep or a capacity search.
        of: "runs" gives a row for each grid point, with a 95% interval for its discharge or its
            capacity. "routes", "classes", "ramps", "detectors", "bottlenecks" and "followers" give
            a row for each of these at each grid point. "sensitivity" gives the Sobol
            indices.
        outcome: Show only this outcome, with its interval; see `outcome_of`.
        against: Add the outcome's paired `difference` from a baseline, such as `{"case": "open"}`.
        precision: Add the `replications_needed` for an interval of this half-width, in the
            outcome's unit or as "1%". With `against`, it is that of the difference.
        capacity: Add the `capacity` and the `capacity_drop` in per cent, from the result of
            `fastlane.capacity` or from a flow in veh/h.

    Returns:
        A table in veh/h, metres and seconds.

    Examples:
        >>> fastlane.analysis.summary(sweep)[["relaxation_time", "runs"]].values.tolist()
        [[0, 4], [10, 4]]
    """
    if of not in (kinds := [*SUMMARIES, "sensitivity"]):
        raise InputError(f"of: cannot be {of!r}; {suggestion(str(of), kinds)}")
    if result.sizes.get("time") == 0:
        raise InputError("this result has no interval yet; advance the simulation first")
    compares = against is not None or precision is not None
    if of != "runs" and (compares or (outcome is not None and of != "sensitivity")):
        raise InputError(f'outcome, against and precision are for a summary of "runs", not "{of}"')
    if capacity is not None and (of != "runs" or compares or outcome is not None):
        raise InputError("capacity: is for the plain summary, without of, outcome or against")
    if of == "sensitivity":
        indices = sensitivity(result, outcome)
        return _as_rows(indices, list(map(str, indices["total"].dims)))
    if compares or outcome is not None:
        columns = _of_outcome(result, outcome, against, precision)
        table = _as_rows(columns, list(map(str, columns["runs"].dims)))
    else:
        table = _table(result, of)
    if capacity is not None:
        drop = _as_rows(drop_columns(result, capacity), axes := sweep_axes(result))
        after = list(table).index("discharge_high") + 1
        for place, name in enumerate(drop.columns[len(axes) :], after):
            table.insert(place, name, drop[name])
    if "point" in table:
        for place, name in enumerate(sampled_settings(result), 1):
            table.insert(place, name, result[name].sel(point=table["point"].values).values)
    return table
