"""The commands that set a scenario against detector data."""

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
_SHARES = ("geh_under_5", "missed_exits", "unserved")
_ERRORS = (
    "Root mean square errors of single runs, in km/h and veh/h. Those from other days, by\n"
    "interpolation and as a constant are of forecasts that need no simulation."
)


def _print(title: str, table: "pandas.DataFrame") -> None:
    shown = table.assign(
        **{name: table[name].map("{:.1%}".format) for name in _SHARES if name in table}
    )
    shown = shown.reset_index(drop=not any(shown.index))
    print(f"\n{title}")
    headings = [name.replace("_", "\n", 1).replace("_", " ") for name in shown]
    print_table(headings, shown.itertuples(index=False))


def compare(
    scenario: options.ScenarioPath,
    data: DataPaths = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="An HDF5 file, or a .png, .pdf or .svg."
        ),
    ] = None,
    days: Annotated[
        list[str] | None,
        typer.Option("--day", metavar="DATE", help="Only this day; may be repeated."),
    ] = None,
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
