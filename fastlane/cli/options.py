"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fastlane.support.errors import InputError

if TYPE_CHECKING:
    from fastlane.models.base import Model

ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A TOML file, or an earlier result file.")
]
ResultPath = Annotated[Path, typer.Argument(metavar="FILE", help="A result file.")]
Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The file to write.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Replace a setting; may be repeated."),
]
ModelsFile = Annotated[
    Path | None,
    typer.Option("--models", metavar="FILE.py", help="Run this file to get your own models."),
]
Replication = Annotated[int | None, typer.Option(help="Which replication; 0 by default.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the output, whatever it holds.")]
Workers = Annotated[int | None, typer.Option(help="Threads to use; by default one per core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Do the work on this Dask scheduler.")
]


def parse_settings(settings: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """The values of --set. Each is TOML; anything else is taken as text."""
    import tomllib

    changes = {}
    for setting in settings or []:
        path, equals, text = (part.strip() for part in setting.partition("="))
        if not (path and equals and text):
            raise InputError(f"{flag} {setting}: must be PATH=VALUE, as in relaxation.time=4")
        try:
            changes[path] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            changes[path] = text
    return changes


def own_models(path: Path | None) -> list["Model"]:
    """The models in the file given with --models."""
    from fastlane.models.custom import models_in

    return models_in(path) if path else []


def writable(output: Path, *inputs: Path | None) -> Path:
    """Where the output goes; never onto one of the command's inputs."""
    from fastlane.storage.safe_files import output_path

    path = output_path(output)
    if path.exists() and any(given and given.exists() and path.samefile(given) for given in inputs):
        raise InputError(f"{output}: is an input of this command; choose another output")
    return path
