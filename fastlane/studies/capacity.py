"""The capacity search: how much demand the road carries for a whole horizon, and how surely."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.models.base import Model
from fastlane.scenario.grid import Grid
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema import Settings
from fastlane.storage.layout import DONE, STATUS, Derived, Layout, Records, Variable
from fastlane.studies.completion import Workforce, complete
from fastlane.studies.study import Study, load_grid, require_size, scenarios_of
from fastlane.support import limits
from fastlane.support.errors import InputError

if TYPE_CHECKING:
    import xarray

    from fastlane.engine.plan import Plan

DEFAULT_SEARCHES = 20
_TOP = 8192  # veh/h per lane; halved _HALVINGS times, this leaves a bracket of 16 veh/h
_HALVINGS = 9
_SCATTERED = 4  # further trials, within _SCATTER of where the bisection ended, for the tails
_SCATTER = 0.08
_RESOLUTION = 8  # veh/h
_SERVED = 0.98  # of the demand in the last third of the horizon
_SEARCHED = ("road.inflow", "road.lane_inflow")

_TRIAL = Variable("trial", "i8", "1", "trial within a search", ("trial",))
_FLOW = Variable("trial_flow", "f8", "veh/h", "main-road demand per lane", ("trial",))
_BROKE = Variable("trial_breakdown", "f8", "1", "1 if traffic broke down, else 0", ("trial",))
_LANES = Variable("main_lanes", "f8", "1", "lanes at the start of the road")
_RAMPS = Variable("ramp_demand", "f8", "veh/h", "mean demand of all ramps together")


def _ramp_demand(settings: Settings) -> float:
    time = (np.arange(10_000) + 0.5) * settings.duration / 10_000
    demands = [getattr(ramp, "inflow", 0.0) for _, _, ramp in settings.ramps]
    return sum(
        float(np.interp(time, *np.transpose(d)).mean()) if isinstance(d, list) else d
        for d in demands
    )


def _breaks_down(plan: "Plan", replication: int, check: Callable[[], None]) -> bool:
    """Whether vehicles pile up, on the road or before it, in the last third of the horizon."""
    from fastlane.engine.run import Run

    run, counts = Run(plan, replication), []
    for until in (2 * plan.steps // 3, plan.steps):
        run.run_to(until, check)
        tally = run.world.tally[0]
        counts.append([tally["entered"] + run.waiting, tally["exited"], tally["entered"]])
    demanded, served, _ = np.diff(counts, axis=0)[0]
    # Even in free flow the number on the road varies: by three deviations, if arrivals are random.
    on_road = counts[0][2] - counts[0][1]
    poisson = plan.settings.arrivals == "poisson"
    chance = 3 * math.sqrt(2 * on_road) if poisson else 2 * len(plan.entrances)
    return bool(demanded - served > max((1 - _SERVED) * demanded, chance))


class Search:
    """The task of one bisection on main-road demand. Every trial has its own random streams."""

    simulations = _HALVINGS + _SCATTERED

    @property
    def coordinates(self) -> list[tuple[Variable, list[Any]]]:
        """See `Task`."""
        return [(_TRIAL, list(range(self.simulations)))]

    @property
    def variables(self) -> list[Variable]:
        """See `Task`."""
        return [_FLOW, _BROKE, _LANES, _RAMPS]

    def perform(
        self, plan: "Plan", replication: int, record: Records, check: Callable[[], None]
    ) -> None:
        """See `Task`."""
        from fastlane.engine.plan import Plan

        low, high = 0, _TOP
        for trial in range(self.simulations):
            flow = (low + high) // 2
            if trial >= _HALVINGS:  # golden-ratio steps spread evenly over all the searches
                offset = 2 * ((replication * _SCATTERED + trial) * 0.6180339887 % 1) - 1
                flow = _RESOLUTION * round(flow * (1 + _SCATTER * offset) / _RESOLUTION)
            loaded = Plan(plan.scenario.changed({"road.inflow": flow}))
            broke = _breaks_down(loaded, replication * self.simulations + trial, check)
            record[_FLOW.name][trial], record[_BROKE.name][trial] = flow, broke
            if trial < _HALVINGS:
                low, high = (low, flow) if broke else (flow, high)
        record[_LANES.name] = plan.settings.road.lanes
        record[_RAMPS.name] = _ramp_demand(plan.settings)


def _pool_searches(layout: Layout, records: Records) -> Derived:
    """The curve and the capacity of each grid point, from all of its searches."""
    from fastlane.analysis.probability import estimate_capacity

    axes, shape = layout.outer[:-1], layout.outer_shape[:-1]
    tails = records[_FLOW.name][records[STATUS.name] == DONE, _HALVINGS - 1 :]
    lowest, highest = (tails.min(), tails.max()) if tails.size else (0, 0)
    flows = np.arange(lowest, highest + _RESOLUTION, _RESOLUTION, dtype=float)
    per_lane, total, curves = [], [], []
    for searches in records.reshape(-1, layout.sizes["replication"]):
        done = searches[searches[STATUS.name] == DONE]
        estimates, curve = estimate_capacity(done[_FLOW.name], done[_BROKE.name], flows)
        per_lane.append(estimates[0])
        total.append(
            estimates * done[0][_LANES.name] + done[0][_RAMPS.name] if len(done) else estimates
        )
        curves.append(curve)
    median, low, high = np.transpose(total).reshape(3, *shape)

    def flow(name: str, long_name: str) -> Variable:
        return Variable(name, "f8", "veh/h", long_name, axes)

    curve_dims = (*axes, "main_flow")
    return [
        (Variable("main_flow", "f8", "veh/h", "main-road demand per lane", ("main_flow",)), flows),
        (
            Variable("breakdown_probability", "f8", "1", "breakdown probability", curve_dims),
            np.reshape(curves, (*shape, len(flows))),
        ),
        (flow("capacity", "capacity"), median),
        (flow("capacity_low", "capacity, lower 95% bound"), low),
        (flow("capacity_high", "capacity, upper 95% bound"), high),
        (
            flow("main_capacity", "main-road demand per lane at capacity"),
            np.reshape(per_lane, shape),
        ),
    ]


def capacity_study(scenario: Scenario, grid: Grid, horizon: float | None) -> Study:
    """Validate a capacity search. An axis over main-road demand is dropped: that is searched."""
    from fastlane.engine.fleet import typical_of

    if scenario.settings.road.ring:
        raise InputError("road.ring: a capacity search needs an open road")
    changes: dict[str, Any] = {"road.lane_inflow": None, "road.inflow": 0}
    if horizon is not None:
        changes["duration"] = horizon
    ignored = (*_SEARCHED, *changes)
    scenario = scenario.changed(changes)
    grid = dataclasses.replace(grid, axes=tuple(a for a in grid.axes if a.path not in ignored))
    for point in scenarios_of(scenario, grid):
        slowest = min(
            typical_of(vehicle_class, point.settings.dt).driver.max_speed
            for vehicle_class in point.classes
        )
        needed = 3 * point.settings.road.length / slowest
        if point.settings.duration < needed:
            raise InputError(
                f"horizon: must be at least {needed:.0f} s, three trips along the road"
            )
    study = Study("capacity", scenario, grid, Search(), _pool_searches)
    require_size(study.size, limits.MEMORY_BYTES, "use fewer searches")
    return study


def capacity(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    horizon: float | None = None,
    axes: Mapping[str, Any] | None = None,
    replications: int | None = None,
    changes: Changes = None,
    models: Iterable[Model] = (),
    workers: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Search the main-road demand at every grid point, once per replication.

    A trial breaks down if, in the last third of `horizon` (by default the scenario's duration),
    under 98% of the demand leaves the road. Gives `breakdown_probability` over `main_flow`, and
    `capacity`: the total demand at which it is one half, with `capacity_low` and `capacity_high`.
    The other arguments are those of `sweep`.
    """
    found = load_grid(scenario, changes, axes, replications, models, DEFAULT_SEARCHES)
    study = capacity_study(*found, horizon)
    return complete(study, output, Workforce(workers, executor, progress), force=force)
