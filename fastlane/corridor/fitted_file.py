"""The scenario that a fit gives: the user's own, with the fitted values in it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fastlane.scenario.fields import is_list
from fastlane.scenario.loading import Changes, Source, written_tables
from fastlane.scenario.measured import DEMAND_KEYS, SCHEDULE_KEYS, is_measured_series, replaced
from fastlane.scenario.scenario import Scenario, plain, with_changes
from fastlane.scenario.series_file import names_file
from fastlane.scenario.with_data import station_references
from fastlane.support.errors import InputError

_NAME_FILES = {"file", "files", "weights", *DEMAND_KEYS}.union(*SCHEDULE_KEYS.values())


def _with_paths(value: Any, move: Any, key: str = "") -> Any:
    if isinstance(value, Mapping):
        return {k: _with_paths(item, move, k.rpartition(".")[2]) for k, item in value.items()}
    if isinstance(value, list):
        return [_with_paths(item, move, key) for item in value]
    is_path = isinstance(value, os.PathLike) or (
        isinstance(value, str) and (key in ("file", "files", "weights") or names_file(value))
    )
    return move(Path(value).expanduser()) if key in _NAME_FILES and is_path else value


def unfitted_tables(
    source: Source, data: Any, changes: Changes, loaded: Scenario
) -> dict[str, Any]:
    """The tables as they were written, with absolute paths, and with `data` as their data.

    Exit shares are written out, so that they stay those of the fitted days whatever is scored.
    """
    tables, folder = written_tables(source)
    tables = _with_paths(tables, lambda path: os.path.abspath(folder / path))
    tables = with_changes(tables, _with_paths(plain(changes or {}), os.path.abspath))
    files = list(data) if is_list(data) else [data]
    are_files = all(isinstance(each, str | os.PathLike) for each in files)
    if are_files:
        tables = with_changes(tables, {"data.files": [os.path.abspath(each) for each in files]})
    for keys, _ in list(station_references(tables)):
        if keys[0] != "sweep" and (keys[-1] == "exit_share" or not (are_files or data is None)):
            value: Any = loaded.data
            for key in keys:
                value = value[key]
            tables = replaced(tables, keys, value)
    return dict(tables)


def as_toml(tables: Mapping[str, Any], path: Path, heading: str = "") -> str:
    """The text of a scenario that is to be kept at `path`, with `heading` as a comment."""
    import tomli_w

    def nearby(file: Path) -> str:
        return (
            Path(os.path.relpath(file, path.parent)).as_posix()
            if file.anchor == path.anchor
            else str(file)
        )

    def refuse_frames(value: Any) -> None:
        if isinstance(value, pd.DataFrame) or value is None:
            raise InputError(
                "output: a scenario file cannot hold a DataFrame or data read from one; give "
                "the tables as files"
            )
        for item in (
            value.values()
            if isinstance(value, Mapping)
            else value
            if isinstance(value, list)
            else ()
        ):
            refuse_frames(item)

    tables = _without_none(tables)
    refuse_frames(tables)
    comment = "".join(f"# {line}".rstrip() + "\n" for line in heading.splitlines())
    return comment + "\n" + tomli_w.dumps(_with_paths(tables, nearby))


def _without_none(table: Any) -> Any:
    if not isinstance(table, Mapping) or is_measured_series(table):
        return table
    return {key: _without_none(value) for key, value in table.items() if value is not None}
