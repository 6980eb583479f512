"""The figures that sum up a run, such as its discharge and its delay."""

from collections.abc import Callable, Container, Hashable

import numpy as np
import xarray as xr

from fastlane.analysis.bottlenecks import mean_of, outflow
from fastlane.analysis.congestion import breakdown
from fastlane.analysis.labels import labelled
from fastlane.analysis.measure_totals import measures_in_all
from fastlane.analysis.measures import cross_section, lane_change_rate
from fastlane.analysis.platoons import at_the_rear, is_platoon
from fastlane.analysis.sections import at_detector, is_measured, require
from fastlane.analysis.spells import span_of
from fastlane.analysis.travel import delay, note_lower_bound, trip_means
from fastlane.analysis.waves import LONGEST_INTERVAL, wave_period
from fastlane.support.cautions import log
from fastlane.support.errors import InputError, suggestion
from fastlane.support.limits import HALVINGS

_PIECE_CELLS = 500_000  # of the largest variable, analysed at a time
_COUNTS = ("waiting", "lane_changes", "missed_exits", "collisions", "interventions", "hard_braking")
#: For a figure that can be a mere lower bound, the one that is 1 where it is.
BOUNDED_IF = {"longest_queue": "queue_reaches_out", "through_time": "through_lower_bound"}
BOUNDED_IF |= dict.fromkeys(("travel_time", "delay", "limit_delay"), "lower_bound")
#: The figures that a sweep stores beside its totals: what each needs, its unit and its meaning.
STORED = {
    "discharge": ("flow", "veh/h", "discharge"),
    "discharge_position": ("flow", "m", "where the discharge is taken"),
    "discharge_from": ("flow", "s", "start of the discharge"),
    "discharge_until": ("flow", "s", "end of the discharge"),
    "mean_flow": ("flow", "veh/h", "mean flow"),
    "breakdown_share": ("flow", "1", "breakdown"),
    "breakdown_time": ("flow", "s", "breakdown time"),
    "wave_period": ("short intervals", "s", "wave period"),
    "delay_per_vehicle": ("entered", "s", "delay per vehicle"),
    "limit_delay_per_vehicle": ("limit_time", "s", "delay per vehicle, against the limits"),
    "lane_changes_per_km": ("entered", "1/km", "lane changes per vehicle-km"),
    "hard_braking_per_1000_km": ("hard_braking", "1", "hard braking per 1,000 vehicle-km"),
    "longest_queue": ("queue_length", "m", "longest queue"),
    "through_time": ("route_trips", "s", "time from end to end"),
    "through_unfinished": ("route_trips", "veh", "trips from end to end that did not finish"),
    "through_lower_bound": ("route_trips", "1", "through_time is only a lower bound"),
    "fuel_per_100_km": ("total_fuel", "L", "fuel per 100 km"),
    "speed_deviation": ("follower", "m/s", "deviation of the last follower's speed"),
    "growth": ("follower", "1", "growth of the wave"),
}

Outcome = str | xr.DataArray | None
_Columns = dict[str, xr.DataArray]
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


def highest(result: xr.Dataset, name: str) -> xr.DataArray:
    """The highest value after the warm-up of a variable that is never negative."""
    return result[name].astype(float).where(is_measured(result), 0).fillna(0).max("time")


def _of_the_whole_road(result: xr.Dataset) -> tuple[_Columns, _Columns]:
    """What 0.1.0 did not record, and how far the ends of the run and the road cut that short."""
    figures, cut_short = {}, {}
    if "limit_time" in result:
        figures["limit_delay_per_vehicle"] = _per_vehicle(result, "limit")
    if "queue_length" in result:
        longest = highest(result, "queue_length").where(result["entered"] >= 0)
        figures["longest_queue"] = labelled(longest, "m", "longest queue")
    if "queue_reaches_out" in result:
        out = highest(result, "queue_reaches_out").where(result["entered"] >= 0)
        cut_short["queue_reaches_out"] = labelled(out, "1", "queue reaches out of the road")
    if "route_trips" in result and {"origin", "destination"} <= set(result.dims):
        through = trip_means(result.isel(origin=0, destination=0, drop=True), ())
        figures["through_time"] = labelled(through["travel_time"], "s", "time from end to end")
        cut_short |= {f"through_{name}": through[name] for name in ("unfinished", "lower_bound")}
    return figures, cut_short


def of_runs(result: xr.Dataset) -> xr.Dataset:
    """The figures of each run, as far as its variables were kept."""
    totals = {name: result[name] for name in _COUNTS if name in result}
    if is_platoon(result):
        events = {name: totals[name] for name in ("collisions", "interventions", "hard_braking")}
        return xr.Dataset(at_the_rear(result) | measures_in_all(result) | events)
    totals["lane_changes_per_km"] = lane_change_rate(result)
    lost = {"delay_per_vehicle": _per_vehicle(result, "max_speed")}
    last = {name: result[name] for name in ("turned_away",) if name in result}
    if "hard_braking" in result:
        rate = 1e6 * result["hard_braking"] / result["distance"].where(result["distance"] > 0)
        last["hard_braking_per_1000_km"] = labelled(rate, "1", "hard braking per 1,000 vehicle-km")
    last |= measures_in_all(result)
    whole_road, cut_short = _of_the_whole_road(result)
    if "flow" not in result:
        return xr.Dataset(lost | totals | whole_road | last | cut_short)
    spell, taken = breakdown(result), outflow(result, {})
    detector = str(at_detector(result, None, default="last")["detector"].item())
    flow = cross_section(result, detector=detector, average=True)["flow"].reset_coords(drop=True)
    figures = {
        "discharge": mean_of(taken),
        "flow": labelled(flow, "veh/h", "mean flow"),
        "breakdown_share": spell["occurred"],
        "breakdown_time": spell["start"],
        **lost,
    }
    if result["interval"].max() <= LONGEST_INTERVAL:
        figures["wave_period"] = wave_period(result)["period"]
    figures |= totals | whole_road
    start, end = span_of(taken.weights > 0, taken.weights)
    figures |= {
        "discharge_position": taken.position.where(start.notnull()),
        "discharge_from": start,
        "discharge_until": end,
    }
    return xr.Dataset(figures | last | cut_short)


def note_bounds(figures: xr.Dataset, shown: Container[Hashable]) -> None:
    """Say which of the `shown` figures were cut short by the end of the run, or of the road."""
    for name in ("through_time", "travel_time"):
        if name in shown and BOUNDED_IF[name] in figures:
            note_lower_bound(name, figures[BOUNDED_IF[name]])
    if "longest_queue" in shown and np.any(figures.get("queue_reaches_out", 0) > 0):
        log.warning(
            "Note: a queue reached out of the road, so longest_queue is only the part on it; "
            "lengthen the road upstream to see it all"
        )


def per_run(result: xr.Dataset, figures: Figures = of_runs) -> xr.Dataset:
    """The headline figures of each run. A large result is loaded a part at a time."""
    require(result, "entered", "use the result of a run, a sweep or a finished capacity search")
    result = result.drop_dims(["sample", "event", "trip"], errors="ignore")
    outer = [str(dim) for dim in result["entered"].dims if result.sizes[dim] > 1]
    cells = max(values.size for values in result.values())
    if not outer or cells <= _PIECE_CELLS:
        return figures(result.compute())
    length = result.sizes[outer[0]]
    step = max(1, length * _PIECE_CELLS // cells)
    parts = (result.isel({outer[0]: slice(at, at + step)}) for at in range(0, length, step))
    return xr.concat([per_run(part, figures) for part in parts], outer[0], "all")


def with_replications(runs: xr.Dataset) -> xr.Dataset:
    """The same, with a dimension `replication` even if there is only one."""
    return runs if "replication" in runs.dims else runs.expand_dims("replication")


def sampled_settings(result: xr.Dataset) -> list[str]:
    """The names of the coordinates that hold the settings of a sampled design."""
    names = result.attrs.get("sampled", "").split()
    return [n for n in names if n in result.coords and set(result[n].dims) <= {"point"}]


def _capacity_of_each_search(result: xr.Dataset) -> xr.DataArray:
    """The pooled estimate, moved by how far each search ended from the mean of the searches."""
    ended = result["trial_flow"].isel(trial=HALVINGS - 1, drop=True) * result["main_lanes"]
    return labelled(result["capacity"] + ended - ended.mean("replication"), "veh/h", "capacity")


def _named(result: xr.Dataset, name: str | None) -> xr.DataArray:
    outer = {*sweep_axes(result), "replication"}
    stored = [str(key) for key, values in result.items() if set(values.dims) <= outer]
    if "capacity" in result and name in (None, "capacity"):
        return _capacity_of_each_search(result)
    if name in stored and name not in STORED:  # a selection may have changed those
        return result[name].compute()
    name = "flow" if name == "mean_flow" and name in stored else name
    figures = xr.Dataset() if "capacity" in result else per_run(result)
    if name is None:
        usual = (n for n in ("discharge", "flow") if n in figures and figures[n].notnull().any())
        name = next(usual, "speed_deviation" if is_platoon(result) else "delay_per_vehicle")
    if name not in figures and ("conflict" in name or name.startswith(("fuel", "co2"))):
        key = "safety" if "conflict" in name else "energy"
        if {"safety": "conflicts", "energy": "fuel"}[key] not in figures:
            raise InputError(f"outcome: {name} needs a scenario with measures.{key} = true")
    if name not in figures:
        known = list(dict.fromkeys([*map(str, figures), *stored]))
        raise InputError(f"outcome: cannot be {name!r:.40}; {suggestion(str(name), known)}")
    note_bounds(figures, [name])
    return figures[name]


def outcome_of(result: xr.Dataset, outcome: Outcome = None) -> xr.DataArray:
    """One number for each run of a result.

    Args:
        result: The result of a run, a sweep or a capacity search.
        outcome: A column of the `summary`, such as "delay_per_vehicle", or a total, such as
            "exited", or an array of your own. The default is the capacity of a search, or else the
            discharge, or the mean flow if no run has a discharge. For a platoon it is the last
            follower's "speed_deviation".

    Returns:
        An array over the sweep's dimensions and `replication`, with its unit in `attrs`.

    Examples:
        >>> fastlane.analysis.outcome_of(sweep, "delay_per_vehicle").dims
        ('relaxation_time', 'replication')
    """
    require(result, "capacity" if "capacity" in result else "entered", "use a finished result")
    values = outcome if isinstance(outcome, xr.DataArray) else _named(result, outcome)
    if values.dtype.kind not in "fiub":
        raise InputError(f"outcome: {values.name} is not a number")
    settings = {name: result[name] for name in sampled_settings(result) if "point" in values.dims}
    return values.astype(float).assign_coords(settings)
