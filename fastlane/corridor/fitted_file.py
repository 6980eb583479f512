"""The scenario that a fit gives: the user's own, with the fitted values in it."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fastlane.scenario.inputs.resolving import stations_in
from fastlane.scenario.loading import Changes, Source, written_tables
from fastlane.scenario.paths import (
    inputs_in,
    plain,
    replaced,
    value_at,
    walk,
    with_changes,
    without_study,
)
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.references import Balance, FileColumn, is_measured_series
from fastlane.storage import safe_files
from fastlane.support.errors import InputError
from fastlane.support.keys import is_list


def _with_paths(tables: Any, move: Callable[[Path], str]) -> Any:
    """The tables with the path of each file that they name replaced."""
    for place in list(inputs_in(tables)):
        keys, file = place.keys, place.value
        if place.check.reads not in ("network", "data"):
            column = FileColumn.of(place.value)
            keys, file = (
                (*keys, "file") if column and column.options else keys,
                column and column.file,
            )
        if isinstance(file, str | os.PathLike):
            tables = replaced(tables, keys, move(Path(file).expanduser()))
    return tables


def unfitted_tables(
    source: Source, data: Any, changes: Changes, loaded: Scenario
) -> dict[str, Any]:
    """The tables as they were written, with absolute paths, and with `data` as their data.

    Balances are written out, so that they stay those of the fitted days whatever is scored.
    """
    tables, folder = written_tables(source)
    tables = _with_paths(tables, lambda path: os.path.abspath(folder / path))
    tables = with_changes(tables, _with_paths(plain(changes or {}), os.path.abspath))
    files = list(data) if is_list(data) else [data]
    are_files = all(isinstance(each, str | os.PathLike) for each in files)
    if are_files:
        tables = with_changes(tables, {"data.files": [os.path.abspath(each) for each in files]})
    for place, named in stations_in(without_study(tables)):
        if isinstance(named, Balance) or not (are_files or data is None):
            tables = replaced(tables, place.keys, value_at(loaded.data, place.keys))
    return dict(tables)


def relative_to(path: Path, file: Path) -> str:
    """How the scenario at `path` names a file."""
    is_near = file.anchor == path.anchor
    return Path(os.path.relpath(file, path.parent)).as_posix() if is_near else str(file)


def _compacted(text: str) -> str:
    """Lists of numbers with many to a line, and not one."""

    def joined(found: re.Match[str]) -> str:
        items = re.sub(r"\s+", " ", found[1]).replace("[ ", "[").replace(", ]", "]").strip(" ,")
        lines = re.findall(r".{1,92}(?:\],|$)" if "[" in items else r".{1,92}(?:,|$)", items)
        if len(items) < 70:
            return f" = [{items}]"
        return " = [\n" + "".join(f"    {line.strip()}\n" for line in lines) + "]"

    return re.sub(r" = \[\n([-+\d.e,\s\[\]]*?)\n\]$", joined, text, flags=re.MULTILINE)


def as_toml(tables: Mapping[str, Any], path: Path, heading: str = "") -> str:
    """The text of a scenario that is to be kept at `path`, with `heading` as a comment."""
    import tomli_w

    for keys, value in list(walk(tables, lambda _, inner: not is_measured_series(inner))):
        if isinstance(value, pd.DataFrame) or (value is None and isinstance(keys[-1], int)):
            raise InputError(
                "output: a scenario file cannot hold a DataFrame or data read from one; give "
                "the tables as files"
            )
        if value is None:
            tables = replaced(tables, keys, None)
    comment = "".join(f"# {line}".rstrip() + "\n" for line in heading.splitlines())
    return (
        comment + "\n" + _compacted(tomli_w.dumps(_with_paths(tables, partial(relative_to, path))))
    )


def write_toml(tables: Mapping[str, Any], path: Path, paragraphs: list[str]) -> None:
    """Replace a file by a scenario, with some paragraphs as a comment before it."""
    with safe_files.replacing(path) as draft:
        draft.write_text(as_toml(tables, path, "\n\n".join(paragraphs)), "utf-8")
