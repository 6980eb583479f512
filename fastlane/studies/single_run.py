"""One run of a scenario, into memory or into a file."""

import json
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.engine import outputs
from fastlane.models.base import Model
from fastlane.scenario.doubts import DoubtList
from fastlane.scenario.grid import Grid
from fastlane.scenario.loading import Changes, Source, is_dataset, load_scenario, stored_attributes
from fastlane.scenario.scenario import Scenario, full_path
from fastlane.scenario.schema import snapped
from fastlane.storage import ownership, safe_files
from fastlane.storage.layout import Layout, Records, blank_records
from fastlane.storage.reading import open_result
from fastlane.support import limits
from fastlane.support.cautions import raise_cautions
from fastlane.support.errors import InputError
from fastlane.support.progress import progress_bar
from fastlane.support.ranges import SEED, Range

if TYPE_CHECKING:
    import xarray

    from fastlane.engine.run import Run, Sink


def model_keys(scenario: Scenario) -> dict[str, str]:
    """A fingerprint of each of the user's models, by name."""
    return {name: model.key for name, model in sorted(scenario.own_models.items())}


def _pick_from_result(
    source: Source, scenario: Scenario, changes: Changes, replication: int | None
) -> tuple[Scenario, int]:
    """The run that the user means, where `source` may be a result or a selection from one."""
    stored = stored_attributes(source)
    if not stored:
        return scenario, replication or 0
    selection: Any = source
    chosen = {}
    if is_dataset(source):
        chosen = {k: v.item() for k, v in selection.coords.items() if v.size == 1}
    given = {full_path(scenario.data, path) for path in changes or {}}
    point = {}
    for axis in Grid.of(scenario.data).axes:
        if axis.path in given:
            continue
        if axis.name not in chosen and len(axis.values) > 1:
            raise InputError(
                f"this result is a sweep over {axis.key}: choose one value with "
                f"--set {axis.key}=VALUE, or .sel({axis.name}=VALUE) in Python"
            )
        point[axis.key] = (
            axis.value_of(chosen[axis.name]) if axis.name in chosen else axis.values[0]
        )
    if stored["engine_version"] != ownership.engine_version():
        message = f"this result is from engine {stored['engine_version']}, so a rerun may differ"
        warnings.warn(message, stacklevel=2)
    for name, key in json.loads(stored["models"]).items():
        if model_keys(scenario).get(name, key) != key:
            warnings.warn(f"model '{name}' has changed since this result was made", stacklevel=2)
    if replication is None:
        replication = chosen.get("replication", stored.get("replication", 0))
    return scenario.changed(point), replication


class RunRequest:
    """A run as the user asked for it, validated, with the layout of its result."""

    def __init__(
        self,
        source: Source,
        *,
        changes: Changes = None,
        replication: int | None = None,
        trajectories: bool = False,
        sample_interval: float | None = None,
        models: Iterable[Model] = (),
    ) -> None:
        scenario = load_scenario(source, changes, models)
        self.scenario, replication = _pick_from_result(source, scenario, changes, replication)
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
        doubts = DoubtList()
        doubts.consider(self.scenario)
        doubts.warn()
        self.frame = outputs.DetectorFrame.of([self.scenario.settings])
        attrs = ownership.signed(
            "run",
            scenario=self.scenario.resolved(),
            models=model_keys(self.scenario),
            replication=self.replication,
            sample_interval=self.sample_every * dt,
        )
        self.layout = Layout((), self.frame.coordinates, self.frame.variables, attrs)

    def start(self, sink: "Sink | None" = None) -> "Run":
        """The run at time zero, with its engine compiled."""
        from fastlane.engine.plan import Plan
        from fastlane.engine.run import Run

        run = Run(Plan(self.scenario), self.replication, self.sample_every, sink)
        run.warm_up()
        return run

    def records(self, run: "Run") -> Records:
        """The one record of the run so far."""
        records = blank_records(self.layout.dtype, 1)
        self.frame.fill(records[0], run)
        return records

    def _complete(self, sink: "Sink | None", progress: bool) -> Records:
        run = self.start(sink)
        with progress_bar("steps", run.plan.steps, show=progress) as report:
            run.run_to(run.plan.steps, lambda: report(run.step))
        return self.records(run)

    def to_dataset(self, progress: bool) -> "xarray.Dataset":
        """Make the run in memory."""
        log = MemoryLog() if self.sample_every else None
        dataset = self.layout.to_dataset(self._complete(log, progress))
        return log.added_to(dataset) if log else dataset

    def to_file(self, path: Path, *, force: bool, progress: bool) -> Records | None:
        """Make the run into a file, and give its record; None if the file already holds it."""
        from fastlane.storage.hdf5 import TableWriter, write_result

        with safe_files.exclusive(path):
            if not force and ownership.holds(path, self.layout.attrs):
                return None
            with safe_files.replacing_hdf5(path) as file:
                kinds = (outputs.TRAJECTORY, outputs.LANE_CHANGE) if self.sample_every else ()
                tables, size = [TableWriter(file, columns) for columns in kinds], _Meter()

                def stream(*logs: Records) -> None:
                    size.add(logs, limits.OUTPUT_BYTES, "raise sample_interval")
                    for table, rows in zip(tables, logs, strict=True):
                        table.append(rows)

                records = self._complete(stream if tables else None, progress)
                for table in tables:
                    table.flush()
                write_result(file, self.layout, [records])
        return records


class _Meter:
    """Counts the bytes of trajectories, whose number cannot be known beforehand."""

    size = 0

    def add(self, logs: Iterable[Records], limit: int, remedy: str) -> None:
        self.size += sum(rows.nbytes for rows in logs)
        if self.size > limit:
            raise InputError(f"trajectories: are above the limit of {limit:,} bytes; {remedy}")


class MemoryLog:
    """Keeps trajectory samples and lane changes in memory."""

    def __init__(self) -> None:
        self._pieces: list[list[Records]] = []
        self._size = _Meter()

    def __call__(self, *logs: Records) -> None:
        self._size.add(logs, limits.MEMORY_BYTES, "write to a file, or raise sample_interval")
        self._pieces.append([rows.copy() for rows in logs])

    def added_to(self, dataset: "xarray.Dataset") -> "xarray.Dataset":
        """The dataset with the variables of both logs."""
        columns = {}
        for index, table in enumerate((outputs.TRAJECTORY, outputs.LANE_CHANGE)):
            for field, variable in table.items():
                parts = [np.zeros(0, variable.dtype), *(p[index][field] for p in self._pieces)]
                values = np.concatenate(parts).astype(variable.dtype, copy=False)
                columns[variable.name] = (variable.dims, values, variable.attrs)
        return dataset.assign(columns)


def run(
    scenario: Source,
    output: str | os.PathLike[str] | None = None,
    *,
    changes: Changes = None,
    replication: int | None = None,
    trajectories: bool = False,
    sample_interval: float | None = None,
    models: Iterable[Model] = (),
    force: bool = False,
    progress: bool = True,
) -> "xarray.Dataset":
    """Simulate a scenario once.

    Args:
        scenario: A TOML file, a dict of the same shape, or an earlier result (a file, or a
            dataset with one grid point selected) to repeat a run from.
        output: An HDF5 file to write. Without it the result stays in memory.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        replication: Which replication to make; 0 unless `scenario` is a result.
        trajectories: Record every vehicle at every step, and every lane change.
        sample_interval: Record trajectories, but only this often (s).
        models: Your own models that the scenario names.
        force: Replace `output` whatever it holds.
        progress: Show a progress bar on a terminal or in a notebook.
    """
    request = RunRequest(
        scenario,
        changes=changes,
        replication=replication,
        trajectories=trajectories,
        sample_interval=sample_interval,
        models=models,
    )
    if output is None:
        result = request.to_dataset(progress)
    else:
        path = safe_files.output_path(output)
        request.to_file(path, force=force, progress=progress)
        result = open_result(path)
    raise_cautions(result)
    return result
