"""The files that a scenario names. Reading them at once lets it travel without them."""

import datetime
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastlane.models.base import Model
from fastlane.models.network import NetworkModel, read_network
from fastlane.scenario.data_keys import label
from fastlane.scenario.measured import DEMAND_KEYS, SCHEDULE_KEYS
from fastlane.scenario.series_file import read_setting
from fastlane.support.errors import InputError

_CASE = re.compile(r"^sweep\.cases\.[^.]+\.?")
_SCHEDULES = {key for keys in SCHEDULE_KEYS.values() for key in keys}


def _load_network(path: str, value: Any, folder: Path, networks: dict[str, Model]) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{path}: must be the path of a file from `fastlane train`")
    file = os.path.abspath(folder / Path(value).expanduser())
    try:
        networks[file] = NetworkModel.of(read_network(Path(file)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return file


def resolve_files(value: Any, folder: Path, networks: dict[str, Model], path: str = "") -> Any:
    """A copy of a scenario's tables with tables over time replaced by what they hold.

    Weights files get absolute paths, under which their networks are added to `networks`.
    """
    path = _CASE.sub("", path)  # a case is a part of a scenario
    *parents, key = path.split(".")
    swept = parents[:1] == ["sweep"]
    is_weights = key == "weights" and parents[-2:-1] == ["vehicles"] and value is not None
    is_series = key in DEMAND_KEYS and parents[-1:] != ["positions"]
    is_series |= key in _SCHEDULES and any(
        key in keys and parents[-1 if table == "road" else -2 :][:1] == [table]
        for table, keys in SCHEDULE_KEYS.items()
    )
    if isinstance(value, list) and (swept or key == "lane_inflow"):
        inner = path.removeprefix("sweep.") if swept else f"{path}.inflow"
        return [resolve_files(item, folder, networks, inner) for item in value]
    if is_weights:
        return _load_network(path, value, folder, networks)
    if path == "data.files" and value is not None:
        files = value if isinstance(value, list) else [value]
        return [os.path.abspath(folder / Path(label(file)).expanduser()) for file in files]
    if is_series:
        return read_setting(path, value, folder)
    if isinstance(value, datetime.time | datetime.date):
        return value.isoformat()
    if isinstance(value, list) and parents == ["data"]:
        return [resolve_files(item, folder, networks, path) for item in value]
    if isinstance(value, Mapping):
        prefix = f"{path}." if path else ""
        return {
            k: resolve_files(item, folder, networks, f"{prefix}{k}") for k, item in value.items()
        }
    return value
