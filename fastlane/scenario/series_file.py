"""A setting that names a table over time, in place of its values."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastlane.scenario import demand_file, schedule_file
from fastlane.scenario.measured import DEMAND_KEYS, MeasuredSeries, is_measured_series
from fastlane.scenario.series import reading
from fastlane.support import tables
from fastlane.support.cautions import log
from fastlane.support.errors import InputError, suggestion

_CHOICES: dict[str, tuple[Any, ...]] = {
    "values": ("held", "points"),
    "stamp": ("start", "end"),
    "gaps": ("interpolate", "zero"),
    "total": (True, False),
    "day_first": (True, False),
}


def _check_options(path: str, options: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for name, value in options.items():
        if name not in known:
            raise InputError(f"{path}.{name}: unknown key; {suggestion(name, known)}")
        if name in _CHOICES and value not in _CHOICES[name]:
            hint = suggestion(str(value), (str(choice).lower() for choice in _CHOICES[name]))
            raise InputError(f"{path}.{name}: cannot be {value!r}; {hint}")
    if not isinstance(options.get("where", {}), Mapping):
        raise InputError(f'{path}.where: must be a table, such as {{ direction = "north" }}')


def _read(
    source: Any, name: str, options: Mapping[str, Any], key: str
) -> tuple[MeasuredSeries, str]:
    if key in DEMAND_KEYS or key == "capacity":
        options = {"values": "held", **options} if key == "capacity" else options
        series = reading.read_series(source, options, demand_file.FLOW)
        return demand_file.as_demand(series, name, options)
    quantity = schedule_file.SHARE if key == "exit_share" else schedule_file.SPEED
    series = reading.read_series(source, options, quantity)
    return schedule_file.as_schedule(series, name, options, key)


def names_file(value: object) -> bool:
    """Whether a setting is text that ends like the name of a file."""
    return isinstance(value, str) and re.search(r"\.[a-zA-Z]+$", value) is not None


def read_setting(path: str, value: Any, folder: Path) -> Any:
    """A `MeasuredSeries` for a file or a DataFrame, with or without options; else `value`."""
    if names_file(value) or isinstance(value, Path) or tables.is_frame(value):
        value = {"file": value}
    if not isinstance(value, Mapping) or "file" not in value or is_measured_series(value):
        return value
    key = path.rpartition(".")[2]
    own_keys = demand_file.KEYS if key in (*DEMAND_KEYS, "capacity") else schedule_file.KEYS
    _check_options(path, value, (*reading.KEYS, *own_keys))
    source = value["file"] if tables.is_frame(value["file"]) else folder / str(value["file"])
    origin = source if isinstance(source, Path) else "the table"
    chosen = [
        str(value[each]) for each in ("sheet", "station", "column", "lane", "day") if each in value
    ]
    name = " ".join([source.name if isinstance(source, Path) else "table", *chosen])
    try:
        measured, meaning = _read(source, name, value, key)
    except InputError as error:
        raise InputError(f"{path}: {origin}: {str(error).removeprefix(f'{origin}: ')}") from None
    log.warning("Note: %s: %s: %s", path, name, meaning)
    return measured
