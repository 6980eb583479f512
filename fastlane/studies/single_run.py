"""One run of a scenario, into memory or into a file."""

import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Self

from fastlane.engine.outputs.frame import Frame
from fastlane.models.base import Model
from fastlane.scenario.checks.unlikely import warn_of_settings
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.paths import full_path
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.settings import snapped
from fastlane.storage import ownership, safe_files
from fastlane.storage.layout import Layout, Records, blank_records
from fastlane.storage.opening import LOAD_BELOW, as_stored, open_result
from fastlane.studies.choosing import SELECTORS, model_keys, pick_run
from fastlane.studies.logs import FileLog, MemoryLog
from fastlane.support import limits
from fastlane.support.cautions import raise_cautions
from fastlane.support.errors import InputError
from fastlane.support.progress import progress_bar
from fastlane.support.ranges import SEED, Range

if TYPE_CHECKING:
    import xarray

    from fastlane.engine.run import Run, Sink


class RunRequest:
    """A run as the user asked for it, validated, with the layout of its result."""

    seconds = 0.0  # that its steps took

    def __init__(
        self,
        source: Source,
        *,
        changes: Changes = None,
        replication: int | None = None,
        trajectories: bool = False,
        sample_interval: float | None = None,
        trips: bool = False,
        models: Iterable[Model] = (),
    ) -> None:
        self.scenario, replication = pick_run(source, changes, replication, models)
        self.replication = int(SEED.check("replication", replication))
        dt = self.scenario.settings.dt
        self.sample_every = int(bool(trajectories))
        if sample_interval is not None:
            steps = snapped(
                Range(dt, limits.DURATION, "s").check("sample_interval", sample_interval) / dt
            )
            if not steps.is_integer():
                raise InputError(f"sample_interval: must be a multiple of dt ({dt:g} s)")
            self.sample_every = int(steps)
        changed = (path for path in changes or {} if path not in SELECTORS)
        warn_of_settings(self.scenario, [full_path(self.scenario.data, path) for path in changed])
        self._lay_out(trips)

    @classmethod
    def of(cls, scenario: Scenario, replication: int) -> Self:
        """That of a valid scenario, without logs."""
        request = cls.__new__(cls)
        request.scenario, request.replication, request.sample_every = scenario, replication, 0
        request._lay_out(trips=False)
        return request

    def _lay_out(self, trips: bool) -> None:
        #: Which of `log_columns.LOGS` are kept.
        self.logged = (bool(self.sample_every), bool(self.sample_every), bool(trips))
        self.frame = Frame.of([self.scenario])
        attrs = ownership.signed(
            "run",
            scenario=self.scenario.resolved(),
            models=model_keys(self.scenario),
            replication=self.replication,
            sample_interval=self.sample_every * self.scenario.settings.dt,
            **({"trips": 1} if trips else {}),
        )
        self.layout = Layout((), self.frame.coordinates, self.frame.variables, attrs)

    def start(self, sink: "Sink | None" = None) -> "Run":
        """The run at time zero, with its engine compiled."""
        from fastlane.engine.building.plan import Plan
        from fastlane.studies.controlled_run import new_run

        run = new_run(
            Plan(self.scenario), self.replication, self.sample_every, sink, trips=self.logged[2]
        )
        run.compile()
        return run

    def records(self, run: "Run") -> Records:
        """The one record of the run so far."""

        records = blank_records(self.layout.dtype, 1)
        self.frame.fill(records[0], run.plan.settings, run.outputs(self.frame.names))
        return records

    def last_rows(self, run: "Run") -> tuple[Records, ...]:
        """What the logs still lack: the trips of the vehicles on the road."""
        from fastlane.engine.building.buffers import occupied_slots
        from fastlane.engine.outputs.totals import unfinished_trips

        world = run.world
        trips = unfinished_trips(world, occupied_slots(world)) if self.logged[2] else world.trips
        return world.samples[:0], world.events[:0], trips

    def _complete(self, sink: "Sink", progress: bool) -> Records:
        run = self.start(sink if any(self.logged) else None)
        with progress_bar("steps", run.plan.steps, show=progress) as report:
            began = time.perf_counter()
            run.run_to(run.plan.steps, lambda: report(run.step))
            self.seconds = time.perf_counter() - began
        sink(*self.last_rows(run))
        return self.records(run)

    def to_dataset(self, progress: bool) -> "xarray.Dataset":
        """Make the run in memory."""
        log = MemoryLog(self.logged)
        return log.added_to(self.layout.to_dataset(self._complete(log, progress)))

    def to_file(self, path: Path, *, force: bool, progress: bool) -> Records | None:
        """Make the run into a file, and give its record; None if the file already holds it."""
        from fastlane.storage.hdf5 import write_result

        with safe_files.exclusive(path):
            if not force and ownership.holds(path, self.layout.attrs):
                return None
            with safe_files.replacing_hdf5(path) as file:
                log = FileLog(file, self.logged)
                records = self._complete(log, progress)
                log.flush()
                write_result(file, self.layout, [records])
        return records


def run(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    changes: Changes = None,
    replication: int | None = None,
    trajectories: bool = False,
    sample_interval: float | None = None,
    trips: bool = False,
    models: Iterable[Model] = (),
    force: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Simulate a scenario once.

    Args:
        scenario: A TOML file, a dict of the same shape, or an earlier result (a file, or a dataset
            with one grid point selected) to repeat a run from.
        output: An HDF5 file to write. Without it the result stays in memory.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        replication: Which replication to make; 0 unless `scenario` is a result.
        trajectories: Record every vehicle at every step, and every lane change.
        sample_interval: Record trajectories, but only this often (s).
        trips: Keep a row for each vehicle's trip; see `analysis.trips`.
        models: Your own models that the scenario names.
        force: Replace `output` whatever it holds.
        progress: Show a progress bar on a terminal or in a notebook.

    Returns:
        A dataset with the detectors' `flow` (veh/h), `density` (veh/km) and `speed` (m/s), and
        totals such as `exited`. Each variable has its unit in `attrs`.

    Examples:
        >>> result = fastlane.run(merge, changes={"duration": 600})
        >>> result["flow"].dims
        ('detector', 'lane', 'time')
    """
    request = RunRequest(
        scenario,
        changes=changes,
        replication=replication,
        trajectories=trajectories,
        sample_interval=sample_interval,
        trips=trips,
        models=models,
    )
    if output is None:
        result = request.to_dataset(progress)
    else:
        path = safe_files.output_path(output)
        records = request.to_file(path, force=force, progress=progress)
        if records is None or any(request.logged) or records.nbytes >= LOAD_BELOW:
            result = open_result(path)
        else:
            result = as_stored(request.layout.to_dataset(records), path)
    raise_cautions(result)
    return result
