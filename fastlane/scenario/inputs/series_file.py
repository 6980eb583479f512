"""A setting that names a table over time, in place of its values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastlane.scenario.inputs import demand_file, schedule_file
from fastlane.scenario.paths import Input
from fastlane.scenario.schema.references import (
    FLOWS,
    FileColumn,
    MeasuredSeries,
)
from fastlane.support.cautions import log
from fastlane.support.errors import InputError, errors_at, require_known, suggestion
from fastlane.tables import formats, time_series

_CHOICES: dict[str, tuple[Any, ...]] = {
    "values": ("held", "points"),
    "stamp": ("start", "end"),
    "gaps": ("interpolate", "zero"),
    "total": (True, False),
    "day_first": (True, False),
}


def _check_options(path: str, options: Mapping[str, Any], known: tuple[str, ...]) -> None:
    require_known(options, known, f"{path}.{{}}: unknown key")
    for name, value in options.items():
        if name in _CHOICES and value not in _CHOICES[name]:
            hint = suggestion(str(value), (str(choice).lower() for choice in _CHOICES[name]))
            raise InputError(f"{path}.{name}: cannot be {value!r}; {hint}")
    if not isinstance(options.get("where", {}), Mapping):
        raise InputError(f'{path}.where: must be a table, such as {{ direction = "north" }}')


def _read(
    source: Any, name: str, options: Mapping[str, Any], reads: str
) -> tuple[MeasuredSeries, str]:
    if reads in FLOWS:
        options = {"values": "held", **options} if reads == "capacity" else options
        series = time_series.read_series(source, options, demand_file.FLOW)
        return demand_file.as_demand(series, name, options)
    quantity = schedule_file.SHARE if reads == "share" else schedule_file.SPEED
    series = time_series.read_series(source, options, quantity)
    return schedule_file.as_schedule(series, name, options, reads)


def read_column(column: FileColumn, place: Input, folder: Path) -> MeasuredSeries:
    """Read the series that an input names, and say how it was understood."""
    path, reads, options = place.path, place.check.reads, column.options
    own_keys = demand_file.KEYS if reads in FLOWS else schedule_file.KEYS
    _check_options(path, options, (*time_series.KEYS, *own_keys))
    source = column.file if formats.is_frame(column.file) else folder / str(column.file)
    origin = source if isinstance(source, Path) else "the table"
    chosen = [
        str(options[k]) for k in ("sheet", "station", "column", "lane", "day") if k in options
    ]
    chosen += map(str, options.get("where", {}).values()) if reads == "leader" else ()
    name = " ".join([source.name if isinstance(source, Path) else "table", *chosen])
    with errors_at(path), errors_at(origin):
        measured, meaning = _read(source, name, options, reads)
    log.warning("Note: %s: %s: %s", path, name, meaning)
    return measured
