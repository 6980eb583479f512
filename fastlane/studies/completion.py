"""Carrying a study out, in memory or through a journal into a file."""

import contextlib
import dataclasses
import os
import time
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.storage import journal, ownership, safe_files
from fastlane.storage.hdf5 import write_arrays, write_result
from fastlane.storage.layout import Derived, Records
from fastlane.storage.opening import LOAD_BELOW, as_stored, open_result, read_attributes
from fastlane.studies import extending
from fastlane.studies.runner import Workforce
from fastlane.studies.study import Study, require_size
from fastlane.support import limits
from fastlane.support.errors import InputError, SimulationError
from fastlane.support.progress import progress_bar

if TYPE_CHECKING:
    import xarray

_BATCH_BYTES = 4_000_000


def _records(study: Study, workforce: Workforce, runs: Any) -> Generator[Records, None, None]:
    """The records of the runs with these numbers."""
    total, local = study.grid.runs, workforce.executor is None
    done, largest = total - len(runs), max(1, _BATCH_BYTES // study.layout.dtype.itemsize)
    with (
        workforce.making(lambda some: study.batch(some, local=local), runs, largest) as chunks,
        progress_bar("runs", total, show=workforce.progress, done=done) as report,
    ):
        for records in chunks:
            report(done := done + len(records))
            yield records


def _joined(study: Study, chunks: Iterable[Records]) -> Records:
    """All the records. `np.concatenate` would match their many fields anew for every chunk."""
    records, start = np.empty(study.layout.runs, study.layout.dtype), 0
    for chunk in chunks:
        records[start : start + len(chunk)] = chunk
        start += len(chunk)
    return records


def _with_derived(study: Study, records: Records) -> tuple["xarray.Dataset", Derived]:
    """The whole result, and those of its variables that are not in the records."""
    dataset = study.layout.to_dataset(records)
    derived = study.derive(study.layout, records) if study.derive else []
    derived += study.analyse(dataset) if study.analyse else []
    arrays = {variable.name: (variable.dims, a, variable.attrs) for variable, a in derived}
    return dataset.assign(arrays) if arrays else dataset, derived


def _publish(study: Study, unfinished: Path, path: Path) -> "xarray.Dataset | None":
    """Write the file. Gives the result too, if it is small enough to hold in memory."""
    safe_files.require_space(path, study.size)
    is_small = study.size < LOAD_BELOW
    with safe_files.replacing_hdf5(path) as file:
        if not is_small and not study.derive:
            write_result(file, study.layout, journal.read_records(unfinished))
            if study.analyse:
                file.flush()
                with open_result(safe_files.beside(path, "draft")) as written:
                    derived = [(each, np.asarray(a)) for each, a in study.analyse(written)]
                write_arrays(file, derived)
            return None
        records = _joined(study, journal.read_records(unfinished))
        write_result(file, study.layout, [records])
        dataset, derived = _with_derived(study, records)
        write_arrays(file, derived)
    return as_stored(dataset, path) if is_small else None


def _fill(study: Study, kept: journal.Journal, sources: list[Path], workforce: Workforce) -> int:
    """Add the runs that a journal lacks, and give the number that had to be made."""
    first = kept.size // study.layout.dtype.itemsize
    with contextlib.ExitStack() as stack:
        earlier = extending.EarlierWork(study, sources, stack) if sources else None
        runs = (
            first + np.flatnonzero(~earlier.held[first:])
            if earlier
            else range(first, study.grid.runs)
        )
        made = stack.enter_context(contextlib.closing(_records(study, workforce, runs)))
        for records in earlier.woven(first, made) if earlier else made:
            kept.append(records.tobytes())
    return len(runs)


def into_file(
    study: Study, path: Path, workforce: Workforce, *, force: bool, extend: bool = False
) -> tuple["xarray.Dataset", int | None]:
    """Bring the file up to the whole study.

    Gives the result, and the number of runs taken over from earlier work, which is None if the
    file was complete.
    """
    if force and extend:
        raise InputError("--extend keeps earlier runs and --force discards them; choose one")
    layout, unfinished = study.layout, journal.journal_path(path)
    with safe_files.exclusive(path):
        if extend:
            extending.begin_extension(study, path)
        if (attrs := ownership.claim(path, layout.attrs, force=force)) is None:
            extending.clear_asides(path)
            return open_result(path), None
        if not unfinished.exists():
            journal.start_journal(unfinished, dataclasses.replace(layout, attrs=attrs))
        names = read_attributes(unfinished, holding="study").get("extends", [])
        with contextlib.closing(journal.Journal(unfinished)) as kept:
            try:
                with study.stopwatch:
                    made = _fill(study, kept, [path.with_name(name) for name in names], workforce)
                result = _publish(study, unfinished, path)
            except BaseException as error:
                finished = kept.size // layout.dtype.itemsize
                error.add_note(
                    f"{finished:,} of {layout.runs:,} runs are kept in {unfinished}; "
                    "repeat the command to go on."
                )
                raise
        unfinished.unlink()
        extending.clear_asides(path)
    return open_result(path) if result is None else result, layout.runs - made


def complete(
    study: Study,
    output: str | os.PathLike[str] | None,
    workforce: Workforce,
    *,
    force: bool,
    extend: bool = False,
) -> "xarray.Dataset":
    """The study's result, by way of a file if `output` names one."""
    if output is None and extend:
        raise InputError("extend: needs the `output` file that holds the earlier runs")
    if output is None:
        require_size(study.size, limits.MEMORY_BYTES, "give an output file")
        records = _joined(study, _records(study, workforce, range(study.grid.runs)))
        return _with_derived(study, records)[0]
    path = safe_files.output_path(output)
    return into_file(study, path, workforce, force=force, extend=extend)[0]


def estimate_seconds(study: Study, cores: int = 1) -> float:
    """The time that the study takes, from a few seconds of runs across its grid."""
    from fastlane.engine.building.plan import Plan
    from fastlane.studies.controlled_run import new_run

    rng, grid = np.random.default_rng(0), study.grid
    seconds, in_python, spent = [], [], 0.0
    for point in rng.choice(grid.points, min(grid.points, 20), replace=False).tolist():
        began = time.perf_counter()
        plan = Plan(study.scenario.changed(grid.changes(point)))
        planned = time.perf_counter()
        run = new_run(plan, 0)
        in_python.append((planned - began) / grid.replications + time.perf_counter() - planned)
        run.compile()
        began = time.perf_counter()
        with contextlib.suppress(SimulationError):
            while run.step < run.plan.steps and time.perf_counter() - began < 1:
                run.run_to(min(run.step + 2000, run.plan.steps))
        elapsed = time.perf_counter() - began
        seconds.append(elapsed * run.plan.steps / max(run.step, 1))
        if (spent := spent + elapsed) > 3:
            break
    # Setting a run up holds Python's lock, so more cores do not shorten it.
    each = np.mean(seconds) / min(cores, grid.runs) + np.median(in_python)
    return float(each) * grid.runs * study.task.simulations
