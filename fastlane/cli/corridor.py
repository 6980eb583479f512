"""The commands that set a scenario against detector data."""

import textwrap
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fastlane.cli import options, results
from fastlane.cli.printing import print_table

if TYPE_CHECKING:
    import pandas

DataPaths = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[DATA]...", help="Detector data; by default the scenario's data.files."
    ),
]
Days = Annotated[
    list[str] | None, typer.Option("--day", metavar="DATE", help="Only this day; may be repeated.")
]
_SHARES = ("geh_under_5", "missed_exits", "unserved", "hard_braking", "correction")
_MATCHED = "Days marked as matched have corrections, and the matched station is not scored."
_ERRORS = (
    "Root mean square errors of single runs, in km/h and veh/h. Those from other days or\n"
    "adjusted days, by interpolation and as a constant are of forecasts that need no simulation."
)


def _print(title: str, table: "pandas.DataFrame") -> None:
    shown = table.assign(
        **{name: table[name].map("{:.1%}".format) for name in _SHARES if name in table}
    )
    shown = shown.reset_index(drop=not any(shown.index))
    print(f"\n{title}")
    headings = [name.replace("_", "\n", 1).replace("_", " ") for name in shown]
    print_table(headings, shown.itertuples(index=False))
    if "matched" in table:
        print(_MATCHED)


def draft(
    data: Annotated[list[Path], typer.Argument(metavar="DATA...", help="Detector data.")],
    output: options.Output,
    stations: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Their positions and lanes, such as PeMS metadata."),
    ] = None,
    road: Annotated[str | None, typer.Option(help='One of several, such as "405 N".')] = None,
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FIRST LAST", help="The end stations, in the direction of travel."),
    ] = None,
    settings: options.Settings = None,
    force: options.Force = False,
) -> None:
    """Write a first scenario for the road of some detector data, and draw it."""
    import fastlane

    path, changes = options.writable(output, stations, *data), options.parse_settings(settings)
    found = fastlane.draft(
        data, stations, path, road=road, between=between, changes=changes, force=force
    )
    for note in found.notes:
        print(textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  "))
    print(f"Wrote {output} and {output.with_suffix('.png')}. Look at both, and then run")
    print(f"  fastlane fit {output} -o fitted.toml --minutes 10")


def compare(
    scenario: options.ScenarioPath,
    data: DataPaths = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="An HDF5 file, or a .png, .pdf or .svg."
        ),
    ] = None,
    days: Days = None,
    replications: Annotated[int, typer.Option(help="Runs for each day.")] = 5,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
) -> None:
    """Simulate each day of some detector data, and print the errors."""
    import fastlane
    from fastlane.corridor import error_tables
    from fastlane.storage.opening import not_a_result
    from fastlane.support.cluster import dask_executor

    path = output and options.writable(output, scenario, models, *(data or ()))
    image = not_a_result(path) if path and path.suffix.lower() in results.IMAGES else None
    with dask_executor(scheduler) as executor:
        found = fastlane.compare(
            scenario,
            data or None,
            None if image else path,
            days=days,
            replications=replications,
            changes=options.parse_settings(settings),
            models=options.own_models(models),
            workers=workers,
            executor=executor,
            force=force,
        )
    _print(_ERRORS, error_tables.errors_by_day(found))
    _print("At each station, whether it is scored or not:", error_tables.errors_by_station(found))
    if (met := error_tables.criteria_met(found)).size:
        _print("Stations that meet each of the four FHWA criteria:", met)
    if image:
        results.draw(found, image)
    if output:
        print(f"Wrote {output}.")


def fit(
    scenario: options.ScenarioPath,
    output: options.Output,
    data: DataPaths = None,
    runs: Annotated[
        int | None, typer.Option(help="The most runs to make [default: 200 per setting and day].")
    ] = None,
    minutes: Annotated[float | None, typer.Option(help="About the most time to take.")] = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
) -> None:
    """Fit the settings in [fit] to detector data. Repeat the command to resume."""
    import fastlane
    from fastlane.support.cluster import dask_executor

    path, began = options.writable(output, scenario, models, *(data or ())), time.monotonic()
    with dask_executor(scheduler) as executor:
        found = fastlane.fit(
            scenario,
            data or None,
            path,
            runs=runs,
            minutes=minutes,
            changes=options.parse_settings(settings),
            models=options.own_models(models),
            workers=workers,
            executor=executor,
            force=force,
        )
    _print("The fitted values, and the ranges that fit about as well:", found.parameters)
    _print(f"{_ERRORS} All are of seeds that were not fitted.", found.errors)
    if found.errors["fitted"].all():
        print("No data was kept back to test the fit; see data.fit_days and data.fit_until.")
    print(f"Wrote {output}: {found.runs:,} runs in {time.monotonic() - began:.0f} s.")


def match(
    scenario: options.ScenarioPath,
    output: options.Output,
    data: DataPaths = None,
    days: Days = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    models: options.ModelsFile = None,
    force: options.Force = False,
) -> None:
    """Correct each day's uncounted ramps until its queue is right, and keep the corrections."""
    import fastlane
    from fastlane.support.cluster import dask_executor

    path, changes = (
        options.writable(output, scenario, models, *(data or ())),
        options.parse_settings(settings),
    )
    with dask_executor(scheduler) as executor:
        found = fastlane.match(
            scenario,
            data or None,
            path,
            days=days,
            changes=changes,
            models=options.own_models(models),
            workers=workers,
            executor=executor,
            force=force,
        )
    _print(_ERRORS, found.errors)
    print(f"Wrote {output}.")
