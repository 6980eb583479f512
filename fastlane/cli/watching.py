"""The command that lets one watch a run."""

from pathlib import Path
from typing import Annotated

import typer

from fastlane.cli import options

Span = tuple[float, float] | None


def view(
    scenario: options.ScenarioPath,
    second: Annotated[
        Path | None, typer.Argument(metavar="[SECOND]", help="Another one, to show underneath.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="An .html or a .gif [default: SCENARIO.html]."
        ),
    ] = None,
    versus: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH=VALUE", help="Show a second run with this setting replaced."),
    ] = None,
    window: Annotated[
        Span, typer.Option(metavar="START END", help="The time to show, in seconds.")
    ] = None,
    stretch: Annotated[
        Span, typer.Option(metavar="START END", help="The road in sight at first, in metres.")
    ] = None,
    settings: options.Settings = None,
    replication: options.Replication = None,
    models: options.ModelsFile = None,
) -> None:
    """Make a page, or an animation, on which to watch the traffic."""
    from fastlane.viewer import viewing

    output = output or scenario.with_suffix(".html")
    options.writable(output, scenario, second, models)
    viewing.view(
        scenario,
        output,
        second=second,
        versus=options.parse_settings(versus, "--versus"),
        window=window,
        stretch=stretch,
        changes=options.parse_settings(settings),
        replication=replication,
        models=options.own_models(models),
    )
    print(f"Wrote {output} ({output.expanduser().stat().st_size / 1e6:.1f} MB).")
