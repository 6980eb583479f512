"""The commands that learn from measured trajectories."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fastlane.cli import options
from fastlane.cli.printing import cell, print_table, write_csv
from fastlane.support.errors import InputError

if TYPE_CHECKING:
    import pandas

    from fastlane.trajectories.reading import Recording

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Tables of trajectories, or runs.")
]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=HEADING", help="Name a column, as in position=x."),
]
Units = Annotated[str | None, typer.Option(metavar="m|ft", help="Of positions, if in doubt.")]
VehicleLength = Annotated[
    float | None, typer.Option(metavar="METRES", help="For files without lengths.")
]
RampLanes = Annotated[
    list[int] | None, typer.Option("--ramp-lane", help="An on-ramp's lane; 7 in NGSIM.")
]
FrameRate = Annotated[float | None, typer.Option(metavar="HZ", help="Where time is in frames.")]
Reference = Annotated[
    str | None, typer.Option(metavar="front|centre|rear", help="The point that positions are of.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]


def _read(files: list[Path], columns: list[str] | None, **how: Any) -> "Recording":
    from fastlane.trajectories.reading import read_trajectories

    pairs = [given.partition("=") for given in columns or []]
    if not all(role and heading for role, _, heading in pairs):
        raise InputError("--column: must be ROLE=HEADING, as in position=x")
    recording = read_trajectories(files, columns={role: name for role, _, name in pairs}, **how)
    files_by_note: dict[str, list[str]] = {}
    for note in recording.notes:
        file, _, text = note.rpartition(": ")
        files_by_note.setdefault(text, []).append(file)
    for text, names in files_by_note.items():
        print(cell(f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {text}"))
    print(recording, flush=True)
    return recording


def _write_dropped(recording: "Recording", path: Path) -> None:
    listing = path.with_name(f"{path.stem}.dropped.csv")
    if len(recording.dropped):
        write_csv(recording.dropped, listing)
        print(f"Wrote {listing}, which lists what was left out.")
    else:
        listing.unlink(missing_ok=True)


def _print_measures(fits: "pandas.DataFrame") -> None:
    from fastlane.calibration import measures

    headings = ["MSE (m^2)", "count", "mean", "median", "std", "share realistic"]
    print_table(headings, measures(fits).itertuples())


def _print_class(fits: "pandas.DataFrame") -> None:
    import json

    from fastlane.calibration import vehicle_class

    tables = vehicle_class(fits)
    print("\n# The median driver, to paste into a scenario")
    for title, table in (
        ("vehicles.calibrated", tables["vehicles"]["calibrated"]),
        ("relaxation", tables["relaxation"]),
    ):
        print(
            f"[{title}]",
            *(f"{key} = {json.dumps(value)}" for key, value in table.items()),
            "",
            sep="\n",
        )


def _holds_fits(path: Path, study: str) -> bool:
    """As `ownership.holds`, for a CSV file whose last column is its study."""
    if not path.exists():
        return False
    with path.open("rb") as file:
        if [file.readline(100_000) for _ in range(2)][1].strip().endswith(study.encode()):
            return True
    raise InputError(f"{path}: holds something else. Choose another output, or use --force")


def calibrate(
    files: Files,
    output: options.Output,
    model: Annotated[
        str, typer.Option(help="idm, idm_plus, ovm, newell, or one of --models.")
    ] = "idm",
    relaxation: Annotated[
        str, typer.Option(help="keane_gao, none, two_times, ska or leclercq_laval.")
    ] = "keane_gao",
    columns: Columns = None,
    units: Units = None,
    vehicle_length: VehicleLength = None,
    ramp_lanes: RampLanes = None,
    frame_rate: FrameRate = None,
    reference: Reference = None,
    seed: Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
) -> None:
    """Fit a car-following model to each vehicle's trajectory, into a CSV file."""
    from fastlane.calibration import calibrating
    from fastlane.calibration.variants import Variant
    from fastlane.models.lookup import choose_model
    from fastlane.scenario.loading import by_name
    from fastlane.storage import ownership, safe_files
    from fastlane.support.cluster import dask_executor
    from fastlane.trajectories.followers import fingerprint

    chosen = by_name(options.own_models(models)).get(model) or choose_model(model)
    bounds = Variant(chosen, relaxation).bounds
    path = options.writable(output, *files, models)
    recording = _read(
        files,
        columns,
        units=units,
        vehicle_length=vehicle_length,
        ramp_lanes=ramp_lanes,
        frame_rate=frame_rate,
        reference=reference,
    )
    how = [chosen.key, repr(chosen.parameters), bounds, relaxation, seed]
    how.append(ownership.engine_version("fits"))
    signed = ownership.signed("fits", data=fingerprint(recording.followers), how=how)
    study = f"s{signed['study'][:12]}"
    with safe_files.exclusive(path):
        if not force and _holds_fits(path, study):
            print(f"{output} is already complete.")
            return
        with dask_executor(scheduler) as executor:
            fits = calibrating.calibrate(
                recording,
                chosen,
                relaxation=relaxation,
                seed=seed,
                workers=workers,
                executor=executor,
            )
        write_csv(fits.assign(study=study), path)
        _write_dropped(recording, path)
    _print_measures(fits)
    print(
        f"Of {len(fits):,} fits, {(fits['on_bound'] != '').sum():,} have a parameter on a bound "
        f"and {fits['relaxation_determined'].sum():,} determine their relaxation."
    )
    if relaxation != "leclercq_laval":
        _print_class(fits)
    print(f"Wrote {output}.")


def train(
    files: Files,
    output: options.Output,
    relaxation_time: Annotated[float, typer.Option(metavar="SECONDS", help="0 is off.")] = 12.0,
    batches: Annotated[int, typer.Option(help="How many to train on.")] = 4000,
    columns: Columns = None,
    units: Units = None,
    vehicle_length: VehicleLength = None,
    ramp_lanes: RampLanes = None,
    frame_rate: FrameRate = None,
    reference: Reference = None,
    seed: Seed = 0,
    force: options.Force = False,
) -> None:
    """Train the LSTM car-following model, into an HDF5 file. Repeat the command to resume."""
    from fastlane.neural import training

    training.require_jax()
    path = options.writable(output, *files)
    recording = _read(
        files,
        columns,
        units=units,
        vehicle_length=vehicle_length,
        ramp_lanes=ramp_lanes,
        frame_rate=frame_rate,
        reference=reference,
    )
    before = path.exists() and path.stat().st_mtime_ns
    scores = training.train(
        recording, path, relaxation_time=relaxation_time, seed=seed, batches=batches, force=force
    )
    _write_dropped(recording, path)
    for model, rows in scores.groupby("model", sort=False):
        print(f"\n{model}, on the held-out vehicles")
        _print_measures(rows)
    print(
        f"{output} is already complete."
        if path.stat().st_mtime_ns == before
        else f"Wrote {output}."
    )
