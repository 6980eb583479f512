"""A scenario as the rest of the package uses it: valid, changeable by path, and storable."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastlane.models.base import Model
from fastlane.models.builtin import BUILT_IN
from fastlane.scenario.consistency import check_consistency
from fastlane.scenario.fields import is_list
from fastlane.scenario.measured import (
    is_measured_series,
    measured_series,
    replaced,
    series_places,
    with_points,
)
from fastlane.scenario.schema import Settings, parse_settings, resolve_classes
from fastlane.support.errors import InputError, suggestion

_ALIASES = {"relaxation_time": "relaxation.time", "main_flow": "road.inflow"}
STUDY_TABLES = ("sweep", "fit")
_TOP_LEVEL = (*Settings.model_fields, *STUDY_TABLES)


def plain(value: Any) -> Any:
    """A deep copy made of Python's own types, as JSON can store them."""
    if type(value) in (float, int, str):  # most are, and the other tests are slow
        return value
    if is_measured_series(value):
        return value  # it is plain already, and may be long
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if is_list(value):
        return [plain(item) for item in value]
    if isinstance(value, datetime.time | datetime.date):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def full_path(data: Mapping[str, Any], path: str) -> str:
    """The path of a setting, given it or one of its short names."""
    if path != "ramp_flow":
        first = path.partition(".")[0]
        if path not in _ALIASES and first not in _TOP_LEVEL:
            known = suggestion(first, [*_TOP_LEVEL, *_ALIASES, "ramp_flow"])
            raise InputError(f"{first}: unknown key; {known}")
        return _ALIASES.get(path, path)
    tables = [table for table in ("on_ramps", "weaves") if isinstance(data.get(table), Mapping)]
    paths = [f"{table}.{name}.inflow" for table in tables for name in data[table]]
    if len(paths) != 1:
        choices = f"use one of: {', '.join(paths)}" if paths else "it has none"
        raise InputError(f"ramp_flow: needs a scenario with exactly one on-ramp; {choices}")
    return paths[0]


def overlaps(path: str, other: str) -> bool:
    """Whether two paths name the same setting, or one is a table that holds the other."""
    return is_within(path, other) or is_within(other, path)


def is_within(path: str, table: str) -> bool:
    """Whether setting the path `table` replaces what `path` holds."""
    return f"{path}.".startswith(f"{table}.")


def _keys_in_sweep(table: Any, path: str) -> list[str]:
    """A key of [sweep] may have dots in its own name, or be written as nested tables."""
    first, _, rest = path.partition(".")
    if first == "cases" and rest:
        name, _, rest = rest.partition(".")
        cases = table.get(first) if isinstance(table, Mapping) else None
        case = cases.get(name) if isinstance(cases, Mapping) else None
        return [first, name, *(_keys_in_sweep(case, rest) if rest else [])]
    inner = table.get(first) if isinstance(table, Mapping) and path not in table else None
    if isinstance(inner, Mapping) and rest.partition(".")[0] in inner:
        return [first, *_keys_in_sweep(inner, rest)]
    return [path]


def with_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's tables with settings replaced by path. Untouched tables are shared."""
    changed = dict(data)
    for path, value in changes.items():
        if path.startswith("sweep."):
            keys = ["sweep", *_keys_in_sweep(changed.get("sweep"), path.removeprefix("sweep."))]
        elif path.startswith("fit."):  # an entry has dots in its own name
            keys = path.split(".", 1)
        else:
            keys = full_path(changed, path).split(".")
        if keys[:2] in (["detectors", "positions"], ["data", "speed_factors"]):  # so may a detector
            keys = path.split(".", 2)
        if keys[0] == "vehicles" and len(keys) > 2:  # a typing slip must not add a class
            known = changed.get("vehicles") or {keys[1]: {}}
            if isinstance(known, Mapping) and keys[1] not in known:
                raise InputError(f"{path}: unknown vehicle class; {suggestion(keys[1], known)}")
        table = changed
        for depth, key in enumerate(keys[:-1], 1):
            inner = {} if table.get(key) is None else table[key]
            if not isinstance(inner, Mapping):
                raise InputError(f"{path}: {'.'.join(keys[:depth])} is a value, not a table")
            table[key] = dict(inner)
            table = table[key]
        if value is None:
            table.pop(keys[-1], None)
        else:
            table[keys[-1]] = plain(value)
    return changed


def settings_of(data: Mapping[str, Any]) -> Settings:
    """Those of a scenario's tables, as given or as stored, with what was read from its files."""
    return parse_settings(with_points({k: v for k, v in data.items() if k not in STUDY_TABLES}))


class Scenario:
    """A valid scenario. `data` is what the user gave; `settings` has the defaults too."""

    def __init__(self, data: Mapping[str, Any], models: Mapping[str, Model]) -> None:
        self.data = dict(data)
        self.own_models = dict(models)
        self.settings = settings_of(data)
        if not self.settings.vehicles:
            raise InputError("vehicles: must hold at least one class, such as [vehicles.car]")
        self.classes = resolve_classes(self.settings, {**BUILT_IN, **models})
        check_consistency(self.settings, self.classes)

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """This scenario with settings replaced by path."""
        return Scenario(with_changes(self.data, changes), self.own_models) if changes else self

    def resolved(self, swept: tuple[str, ...] = ()) -> dict[str, Any]:
        """Every setting with its default filled in, apart from the sweep table.

        Parameters stay as given in a class whose model or preset is among the `swept` paths.
        """
        data = self.settings.model_dump(exclude_none=True, warnings=False)
        for vehicle_class in self.classes:
            path, table = f"vehicles.{vehicle_class.name}", data["vehicles"][vehicle_class.name]
            given = self.settings.vehicles[vehicle_class.name]
            table["length"] = vehicle_class.length
            if f"{path}.preset" not in swept and f"{path}.model" not in swept:
                table |= vehicle_class.parameters
            elif f"{path}.preset" in swept and "length" not in given.model_fields_set:
                del table["length"]
            if given.lane_change:
                table["lane_change"] = given.lane_change.model_dump(
                    exclude_unset=True, warnings=False
                )
        # Points hold only for these lanes and this clock. A rerun may have others.
        written = dict(series_places(self.data))
        for keys, demand in measured_series(self.data).items():
            on_the_clock = demand["clock"] is not None and (
                self.settings.clock_start or "clock_start" in swept
            )
            if (
                on_the_clock
                or "days" in written[keys]
                or demand["total"]
                or len(demand["lanes"]) > 1
                or keys[-1] == "lane_inflow"
            ):
                data = (
                    replaced(data, ("road", "lane_inflow"), None)
                    if keys[1:] == ("inflow",)
                    else data
                )
                data = replaced(data, keys, written[keys])
        return data
