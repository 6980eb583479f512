"""The commands that simulate."""

import importlib
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastlane.cli import options
from fastlane.cli.printing import cell, print_table
from fastlane.cli.results import report
from fastlane.support.errors import InputError
from fastlane.support.stopwatch import COMPILING

if TYPE_CHECKING:
    from fastlane.storage.layout import Records
    from fastlane.studies.single_run import RunRequest
    from fastlane.studies.study import Study

StudyOutput = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="The HDF5 file to write.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Validate, and estimate the time and the file size.")
]
Extend = Annotated[
    bool, typer.Option("--extend", help="Keep the runs that the output has, and add the others.")
]


def example(
    name: Annotated[str, typer.Argument(help="By default, the paper's merge.")] = "merge",
    names: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
) -> None:
    """Print an example scenario."""
    from fastlane.scenario.loading import example_text, example_texts

    if not names:
        print(example_text(name), end="")
        return
    for known, text in example_texts().items():
        print(f"{known:14} {text.splitlines()[0].removeprefix('# ')}")


def _print_platoon(record: "Records") -> None:
    names = ("mean_speed", "speed_deviation", "min_speed", "min_gap")
    rows = enumerate(zip(*(record[f"follower_{name}"] for name in names), strict=True))
    headings = ["follower", "mean speed (m/s)", "deviation", "lowest", "smallest gap (m)"]
    print_table(headings, ([place or "leader", *row] for place, row in rows))
    totals = ("hard_braking", "interventions", "collisions")
    print(", ".join(f"{name.replace('_', ' ')} {record[name]}" for name in totals))


def _print_run(request: "RunRequest", record: "Records") -> None:
    import numpy as np

    if request.scenario.settings.platoon:
        _print_platoon(record)
        return
    coordinates = {variable.name: values for variable, values in request.layout.coordinates}
    settled = np.array(coordinates["time"]) >= record["filled_from"] - 1e-6
    lengths = coordinates["interval"] * settled
    with np.errstate(invalid="ignore"):
        flow, density = (record[n].sum(1) @ lengths / lengths.sum() for n in ("flow", "density"))
        speed = flow / density / 3.6
    measured = np.array(coordinates["time"]) >= record["measured_from"] - 1e-6
    names = request.scenario.settings.named_detectors or coordinates["detector"]
    rows = zip(names, record["count"].sum(1) @ measured, flow, speed, strict=False)
    print_table(["detector", "count", "flow (veh/h)", "speed (m/s)"], rows)
    print(f"Flows and speeds are means over the intervals from {record['filled_from']:.0f} s on.")
    totals = (
        "entered",
        "exited",
        "on_road",
        "waiting",
        "lane_changes",
        "missed_exits",
        "hard_braking",
        "interventions",
        "collisions",
    )
    print(", ".join(f"{name.replace('_', ' ')} {record[name]}" for name in totals))


def _print_speed(steps: int, updates: float, seconds: float) -> None:
    """Beside the progress bar, so that a command prints the same result every time."""
    print(
        f"That was {steps / seconds:,.0f} steps/s and {cell(updates / seconds / 1e6)} million "
        f"vehicle updates/s, apart from {COMPILING.seconds:.1f} s to compile or load the engine.",
        file=sys.stderr,
    )


def run(
    scenario: options.ScenarioPath,
    output: options.Output,
    trajectories: Annotated[
        bool, typer.Option("--trajectories", help="Record every vehicle and lane change.")
    ] = False,
    sample_interval: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Record trajectories this often.")
    ] = None,
    trips: Annotated[bool, typer.Option("--trips", help="Keep a row for each vehicle.")] = False,
    settings: options.Settings = None,
    replication: options.Replication = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
) -> None:
    """Simulate a scenario once, or repeat one run of a sweep."""
    from fastlane.studies.single_run import RunRequest
    from fastlane.support.cautions import raise_cautions

    request = RunRequest(
        scenario,
        changes=options.parse_settings(settings),
        replication=replication,
        trajectories=trajectories,
        sample_interval=sample_interval,
        trips=trips,
        models=options.own_models(models),
    )
    records = request.to_file(
        options.writable(output, scenario, models), force=force, progress=True
    )
    if records is None:
        print(f"{output} is already complete.")
    else:
        _print_run(request, records[0])
        print(f"Wrote {output}.", flush=True)
        chosen = request.scenario.settings
        _print_speed(
            chosen.steps_in(chosen.duration), records["vehicle_updates"][0], request.seconds
        )
        raise_cautions(records)


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds > 5400 else f"{seconds:,.1f} s"


def _complete(
    validate: Callable[[], "Study"],
    output: Path | None,
    inputs: tuple[Path | None, ...],
    workers: int | None,
    scheduler: str | None,
    *,
    force: bool,
    extend: bool,
    dry_run: bool,
) -> None:
    from fastlane.studies.completion import estimate_seconds, into_file
    from fastlane.studies.runner import Workforce
    from fastlane.support.cluster import dask_executor
    from fastlane.support.execution import worker_count

    if output is None and not dry_run:
        raise InputError("--output (-o) is required, except with --dry-run")
    began, study = time.monotonic(), validate()
    grid, validation = study.grid, time.monotonic() - began
    if dry_run or output is None:
        cores = worker_count(workers)
        seconds = estimate_seconds(study, cores)
        print(
            f"{grid.points:,} grid points x {grid.replications:,} replications = {grid.runs:,} runs"
        )
        size = f"{study.size / 1e6:,.1f} MB"
        print(f"About {_duration(seconds)} on {cores} cores like these, and a file of {size}")
        print(f"Validating every point took {_duration(validation)}, as it does at every start")
        return
    # A result may be the scenario of its own extension.
    path = options.writable(output, *(inputs[1:] if extend else inputs))
    importlib.import_module("fastlane.studies.controlled_run")  # or the runs' time would hold that
    compiled_before = COMPILING.seconds
    with dask_executor(scheduler) as executor:
        workforce = Workforce(workers, executor)
        result, earlier = into_file(study, path, workforce, force=force, extend=extend)
    when = "from before" if extend else "before resuming"
    resumed = f" ({earlier:,} of them {when})" if earlier else ""
    wrote = f"Wrote {output}: {grid.runs:,} runs{resumed} in {time.monotonic() - began:.1f} s."
    report(result, f"{output} is already complete." if earlier is None else wrote)
    if study.steps and earlier == 0 and not scheduler:  # a cluster compiles out of our sight
        seconds = study.stopwatch.seconds - (COMPILING.seconds - compiled_before)
        _print_speed(study.steps, float(result["vehicle_updates"].sum()), seconds)


def sweep(
    scenario: options.ScenarioPath,
    output: StudyOutput = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
    extend: Extend = False,
    dry_run: DryRun = False,
) -> None:
    """Simulate every point of the [sweep] grid. Repeat the command to resume."""
    from fastlane.studies.points import load_grid
    from fastlane.studies.sweep import sweep_study

    found = load_grid(
        scenario, options.parse_settings(settings), None, None, options.own_models(models)
    )
    study = partial(sweep_study, *found, progress=True)
    _complete(
        study,
        output,
        (scenario, models),
        workers,
        scheduler,
        force=force,
        extend=extend,
        dry_run=dry_run,
    )


def capacity(
    scenario: options.ScenarioPath,
    output: StudyOutput = None,
    horizon: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How long a demand must be carried [default: duration]."
        ),
    ] = None,
    bottleneck: Annotated[
        str | None, typer.Option(metavar="NAME", help="Count only an overload at this one.")
    ] = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
    extend: Extend = False,
    dry_run: DryRun = False,
) -> None:
    """Search for the capacity at every point of the [sweep] grid."""
    from fastlane.studies.capacity import DEFAULT_SEARCHES, capacity_study
    from fastlane.studies.points import load_grid

    changes, own = options.parse_settings(settings), options.own_models(models)
    found = load_grid(scenario, changes, None, None, own, DEFAULT_SEARCHES)
    study = partial(capacity_study, *found, horizon, bottleneck, progress=True)
    _complete(
        study,
        output,
        (scenario, models),
        workers,
        scheduler,
        force=force,
        extend=extend,
        dry_run=dry_run,
    )


def bench(
    scenario: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENARIO]", help="Your own road; by default two examples."),
    ] = None,
    settings: options.Settings = None,
    models: options.ModelsFile = None,
) -> None:
    """Measure the engine's speed on one core of this machine."""
    from fastlane.studies.bench import measure, workloads
    from fastlane.studies.single_run import RunRequest

    if scenario:
        changes, own = options.parse_settings(settings), options.own_models(models)
        roads = {scenario.name: RunRequest(scenario, changes=changes, models=own).scenario}
    elif settings or models:
        raise InputError("--set and --models need a SCENARIO")
    else:
        roads = workloads()
    rows = []
    for name, road in roads.items():
        speed = measure(road, at_least=2)
        rates = (speed.steps / speed.seconds, speed.updates_per_second)
        rows.append([name, speed.updates // speed.steps, *(f"{rate:,.0f}" for rate in rates)])
    first = "scenario" if scenario else "example"
    print_table([first, "vehicles", "steps/s", "vehicle updates/s"], rows)
