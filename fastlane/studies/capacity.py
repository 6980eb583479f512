"""The capacity search: how much demand the road carries for a whole horizon, and how surely."""

import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.designs.grid import Grid
from fastlane.models.base import Model
from fastlane.scenario.geometry import places
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.scenario import Scenario
from fastlane.storage.layout import DONE, STATUS, Derived, Layout, Records, Variable
from fastlane.studies.bisection import RESOLUTION, Search, held_closures
from fastlane.studies.completion import complete
from fastlane.studies.points import load_grid, scenarios_of
from fastlane.studies.runner import Workforce
from fastlane.studies.study import Study, require_size
from fastlane.support import limits
from fastlane.support.cautions import raise_cautions
from fastlane.support.errors import InputError, suggestion

if TYPE_CHECKING:
    import xarray

DEFAULT_SEARCHES = 20
_SEARCHED = ("road.inflow", "road.lane_inflow")
#: What all the searches of a grid point give together, in veh/h but for the position.
_POOLED = {
    "capacity": "capacity",
    "capacity_low": "capacity, lower 95% bound",
    "capacity_high": "capacity, upper 95% bound",
    "main_capacity": "main-road demand per lane at capacity",
    "main_capacity_low": "main-road demand per lane, lower 95% bound",
    "main_capacity_high": "main-road demand per lane, upper 95% bound",
    "capacity_position": "cross-section of the bottleneck that limits the road",
}


def _at_the_limit(searches: Records, per_lane: Any) -> tuple[Any, float, Any]:
    """Flows per lane as flows past the bottleneck that limits the road, or as the whole demand if
    none does. Also that bottleneck's position, and the demand at each for the first flow."""
    lanes, from_ramps = searches["main_lanes"].mean(), searches["ramp_demand"].mean()
    if "bottleneck_lanes" not in (searches.dtype.names or ()):
        return per_lane * lanes + from_ramps, np.nan, []
    slopes, offsets = (searches[f"bottleneck_{name}"].mean(0) for name in ("lanes", "ramp_demand"))
    overloads, position = np.nansum(searches["bottleneck_overloads"], 0), np.nan
    if overloads.any():
        limit = overloads.argmax()
        lanes, from_ramps = slopes[limit], offsets[limit]
        position = searches["bottleneck_position"][0, limit]
    return per_lane * lanes + from_ramps, position, per_lane[0] * slopes + offsets


def _pool_searches(layout: Layout, records: Records) -> Derived:
    """The curve and the capacity of each grid point, from all of its searches."""
    from fastlane.analysis.probability import estimate_capacity

    axes, shape = layout.outer[:-1], layout.outer_shape[:-1]
    tails = records["trial_flow"][records[STATUS.name] == DONE, limits.HALVINGS - 1 :]
    lowest, highest = (tails.min(), tails.max()) if tails.size else (0, 0)
    flows = np.arange(lowest, highest + RESOLUTION, RESOLUTION, dtype=float)
    points = records.reshape(-1, layout.sizes["replication"])
    pooled, curves, demands = (
        np.full((len(points), size), np.nan)
        for size in (len(_POOLED), len(flows), layout.sizes.get("bottleneck", 0))
    )
    for point, searches in enumerate(points):
        if len(done := searches[searches[STATUS.name] == DONE]):
            per_lane, curves[point] = estimate_capacity(
                done["trial_flow"], done["trial_breakdown"], flows
            )
            total, position, demands[point] = _at_the_limit(done, per_lane)
            pooled[point] = *total, *per_lane, position

    def along(dimension: str, name: str, units: str, long_name: str, values: Any) -> Any:
        return Variable(name, "f8", units, long_name, (*axes, dimension)), values.reshape(
            *shape, -1
        )

    derived = [
        (Variable("main_flow", "f8", "veh/h", "main-road demand per lane", ("main_flow",)), flows),
        along("main_flow", "breakdown_probability", "1", "breakdown probability", curves),
    ]
    for (name, long_name), values in zip(_POOLED.items(), pooled.T, strict=True):
        units = "m" if name == "capacity_position" else "veh/h"
        derived.append((Variable(name, "f8", units, long_name, axes), values.reshape(shape)))
    if demands.size:
        derived.append(
            along("bottleneck", "bottleneck_demand", "veh/h", "demand at capacity", demands)
        )
    return derived


def capacity_study(
    scenario: Scenario,
    grid: Grid,
    horizon: float | None,
    bottleneck: str | None = None,
    progress: bool = False,
) -> Study:
    """Validate a capacity search. An axis over main-road demand is dropped: that is searched."""
    from fastlane.engine.building.fleet import typical_of
    from fastlane.studies.trial import varying_in_time

    if scenario.settings.road.ring:
        raise InputError("road.ring: a capacity search needs an open road")
    if scenario.settings.platoon:
        raise InputError("platoon: a capacity search needs an open road")
    changes: dict[str, Any] = {"road.lane_inflow": None, "road.inflow": 0, "warm_up": None}
    changes["road.backlog"] = None  # demand that is turned away would hide an overload
    changes["road.entry_queue_factor"] = None  # the demand that is tried must be the one that comes
    if horizon is not None:
        changes["duration"] = horizon
    ignored = (*_SEARCHED, *changes)
    scenario = scenario.changed(changes)
    grid = dataclasses.replace(grid.without(ignored), keep=None)
    names: dict[str, None] = {}
    varying: dict[str, None] = {}
    for point in scenarios_of(scenario, grid, progress):
        settings = point.settings
        slowest = min(typical_of(each, settings.dt).driver.max_speed for each in point.classes)
        if settings.duration < (needed := 3 * settings.road.length / slowest):
            raise InputError(
                f"horizon: must be at least {needed:.0f} s, three trips along the road"
            )
        held_closures(settings, bottleneck)
        names |= dict.fromkeys(each.name for each in places.bottlenecks(settings))
        varying |= dict.fromkeys(varying_in_time(settings))
    if bottleneck is not None and bottleneck not in names:
        raise InputError(f"unknown bottleneck '{bottleneck}'; {suggestion(bottleneck, names)}")
    if varying:
        warnings.warn(
            f"{', '.join(varying)}: varies in time, and a search is decided by the last third of "
            "its horizon; make it constant to get the capacity under one condition",
            stacklevel=3,
        )
    chosen = {"bottleneck": bottleneck} if bottleneck else {}
    task = Search(list(names), bottleneck)
    study = Study("capacity", scenario, grid, task, _pool_searches, options=chosen)
    require_size(study.size, limits.MEMORY_BYTES, "use fewer searches")
    return study


def capacity(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    horizon: float | None = None,
    bottleneck: str | None = None,
    axes: Mapping[str, Any] | None = None,
    replications: int | None = None,
    changes: Changes = None,
    models: Iterable[Model] = (),
    workers: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    extend: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Search the main-road demand at every grid point, once per replication.

    A trial is overloaded if under 98% of the demand leaves the road in the last third of the
    horizon. Closures are in force throughout, except those that end as they begin.

    Args:
        scenario: A TOML file, a dict of the same shape, or an earlier result.
        output: An HDF5 file to write. Without it the result stays in memory.
        horizon: How long a demand must be carried, in seconds; by default the duration.
        bottleneck: Count only an overload at this ramp, lane drop, closure or speed limit.
        axes: The settings to vary in place of those of the `sweep` table, with their values.
        replications: The number of searches at each grid point; 20 by default.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        models: Your own models that the scenario names.
        workers: The number of threads; by default one per core. With `executor`, how many it has.
        executor: Any `concurrent.futures.Executor` to do the work, such as Dask's.
        force: Whether to replace `output` whatever it holds.
        extend: Whether to keep the runs that `output` has, and make only the missing ones.
        progress: Whether to show a progress bar.

    Returns:
        `breakdown_probability` over `main_flow`, and `capacity`: the flow in veh/h past the
        limiting bottleneck at which that is one half, with `capacity_low` and `capacity_high`.

    Examples:
        >>> found = fastlane.capacity(merge, axes={"ramp_flow": [400]}, horizon=900)
        >>> 4000 < found["capacity"].item() < 4800
        True
    """
    found = load_grid(scenario, changes, axes, replications, models, DEFAULT_SEARCHES)
    study = capacity_study(*found, horizon, bottleneck, progress)
    result = complete(
        study, output, Workforce(workers, executor, progress), force=force, extend=extend
    )
    raise_cautions(result)
    return result
