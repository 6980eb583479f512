"""The plain sweep: each run gives its detectors' measures and its totals."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.designs.grid import Grid
from fastlane.engine.outputs.frame import Frame
from fastlane.engine.outputs.variables import OUTPUTS, kept_outputs
from fastlane.models.base import Model
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.scenario import Scenario
from fastlane.storage.layout import Derived, Records
from fastlane.studies.completion import complete
from fastlane.studies.points import load_grid, scenario_at, scenarios_of
from fastlane.studies.runner import Workforce
from fastlane.studies.study import Study, require_size
from fastlane.support import limits
from fastlane.support.cautions import raise_cautions

if TYPE_CHECKING:
    import xarray

    from fastlane.engine.building.plan import Plan

_KEPT_POINTS = 128  # others are validated again when run: one with detector data can take 1 MB


class Measure(Frame):
    """The task of running a scenario to its end."""

    simulations = 1

    def perform(
        self, plan: "Plan", replication: int, record: Records, check: Callable[[], None]
    ) -> None:
        """See `Task`."""
        from fastlane.studies.controlled_run import new_run

        run = new_run(plan, replication)
        run.run_to(plan.steps, check)
        self.fill(record, plan.settings, run.outputs(self.names))


def _outcomes(result: "xarray.Dataset") -> Derived:
    from fastlane.analysis.stored_outcomes import outcomes_to_store

    return outcomes_to_store(result)


def sweep_study(scenario: Scenario, grid: Grid, progress: bool = False) -> Study:
    """Validate a sweep."""
    first = scenario_at(scenario, grid, 0).settings
    # Validating a large grid takes a while, and an output that is too large can be refused first.
    cells = len(first.detector_positions) * first.layout.lanes * first.intervals
    kept = kept_outputs(OUTPUTS, grid.keep, strict=False)
    measures = [each.variable for each in kept if each.group == "detectors"]
    cell_bytes = sum(np.dtype(variable.dtype).itemsize for variable in measures)
    require_size(grid.runs * cells * cell_bytes, limits.OUTPUT_BYTES)
    validated: list[Scenario] = []
    steps = 0

    def points() -> Iterator[Scenario]:
        nonlocal steps
        for point in scenarios_of(scenario, grid, progress):
            steps += grid.replications * point.settings.steps_in(point.settings.duration)
            if len(validated) < _KEPT_POINTS:
                validated.append(point)
            yield point

    task = Measure.of(points(), grid.keep)
    return Study("sweep", scenario, grid, task, validated=validated, analyse=_outcomes, steps=steps)


def sweep(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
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
    """Simulate a scenario at every point of a grid, several times each.

    With `output`, runs go to disk as they finish, and the same call resumes after a stop. A run
    that fails is marked in `status` and `error`, and the others go on.

    Args:
        scenario: A TOML file, a dict of the same shape, or an earlier result.
        output: An HDF5 file to write. Without it the result stays in memory.
        axes: The settings to vary, in place of those of the `sweep` table: `{"relaxation_time": [0,
            5, 10]}`.
        replications: The number of runs at each point, in place of that of the `sweep` table.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        models: Your own models that the scenario names.
        workers: Threads to use; by default one per core. With `executor`, how many it has.
        executor: Any `concurrent.futures.Executor`, such as Dask's `client.get_executor()`.
        force: Whether to replace `output` whatever it holds.
        extend: Keep the runs that `output` has, and make only the missing ones.
        progress: Whether to show a progress bar.

    Returns:
        A dataset like that of `run`, with a dimension for each axis and one for `replication`.
        It also has the figures of the summary, such as `discharge`.

    Examples:
        >>> curve = fastlane.sweep(merge, axes={"relaxation_time": [0, 10]}, replications=2)
        >>> curve["exited"].dims
        ('relaxation_time', 'replication')
    """
    study = sweep_study(*load_grid(scenario, changes, axes, replications, models), progress)
    result = complete(
        study, output, Workforce(workers, executor, progress), force=force, extend=extend
    )
    raise_cautions(result)
    return result
