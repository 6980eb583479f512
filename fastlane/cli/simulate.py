"""The commands that simulate."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastlane.cli import options
from fastlane.cli.printing import print_table
from fastlane.cli.results import report
from fastlane.support.errors import InputError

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


def _print_run(request: "RunRequest", record: "Records") -> None:
    import numpy as np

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
    replication: Annotated[
        int | None, typer.Option(help="Which replication; 0 by default.")
    ] = None,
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
        raise_cautions(records)


def _complete(
    study: "Study",
    output: Path | None,
    inputs: tuple[Path | None, ...],
    workers: int | None,
    scheduler: str | None,
    *,
    force: bool,
    dry_run: bool,
) -> None:
    from fastlane.storage.reading import open_result
    from fastlane.studies.completion import Workforce, estimate_seconds, into_file
    from fastlane.support.cluster import dask_executor
    from fastlane.support.execution import worker_count

    grid = study.grid
    if dry_run:
        cores = worker_count(workers)
        seconds = estimate_seconds(study) / min(cores, grid.runs)
        duration = f"{seconds / 3600:.1f} h" if seconds > 5400 else f"{seconds:,.1f} s"
        print(
            f"{grid.points:,} grid points x {grid.replications:,} replications = {grid.runs:,} runs"
        )
        size = f"{study.size / 1e6:,.1f} MB"
        print(f"About {duration} on {cores} cores like these, and a file of {size}")
        return
    if output is None:
        raise InputError("--output (-o) is required, except with --dry-run")
    path, began = options.writable(output, *inputs), time.monotonic()
    with dask_executor(scheduler) as executor:
        earlier = into_file(study, path, Workforce(workers, executor), force=force)
    resumed = f" ({earlier:,} of them before resuming)" if earlier else ""
    wrote = f"Wrote {output}: {grid.runs:,} runs{resumed} in {time.monotonic() - began:.1f} s."
    report(open_result(path), f"{output} is already complete." if earlier is None else wrote)


def sweep(
    scenario: options.ScenarioPath,
    output: StudyOutput = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
    dry_run: DryRun = False,
) -> None:
    """Simulate every point of the [sweep] grid. Repeat the command to resume."""
    from fastlane.studies.study import load_grid
    from fastlane.studies.sweep import sweep_study

    changes = options.parse_settings(settings)
    study = sweep_study(*load_grid(scenario, changes, None, None, options.own_models(models)))
    _complete(study, output, (scenario, models), workers, scheduler, force=force, dry_run=dry_run)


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
    dry_run: DryRun = False,
) -> None:
    """Search for the capacity at every point of the [sweep] grid."""
    from fastlane.studies.capacity import DEFAULT_SEARCHES, capacity_study
    from fastlane.studies.study import load_grid

    changes, own = options.parse_settings(settings), options.own_models(models)
    study = capacity_study(
        *load_grid(scenario, changes, None, None, own, DEFAULT_SEARCHES), horizon, bottleneck
    )
    _complete(study, output, (scenario, models), workers, scheduler, force=force, dry_run=dry_run)


def bench() -> None:
    """Measure the engine's speed on one core of this machine."""
    from fastlane.studies.bench import measure, workloads

    rows = []
    for name, scenario in workloads().items():
        speed = measure(scenario, at_least=2)
        rates = (speed.steps / speed.seconds, speed.updates_per_second)
        rows.append([name, speed.updates // speed.steps, *(f"{rate:,.0f}" for rate in rates)])
    print_table(["example", "vehicles", "steps/s", "vehicle updates/s"], rows)
