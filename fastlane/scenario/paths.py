"""Settings by path, such as "road.inflow", in the nested tables of a scenario as it is written."""

import dataclasses
import datetime
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np

from fastlane.models.builtin import BUILT_IN
from fastlane.scenario.schema.driver_sets import PAPER, SET_CLASSES
from fastlane.scenario.schema.fields import POSITION
from fastlane.scenario.schema.references import is_measured_series
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, suggestion
from fastlane.support.keys import Check, Table, is_list

#: The way to a value. A key may have dots of its own, and a number is a place in a list.
Keys = tuple[Any, ...]

STUDY_TABLES = ("sweep", "fit")
_ALIASES = {"relaxation_time": "relaxation.time", "main_flow": "road.inflow"}
_TOP_LEVEL = (*Settings.model_fields, *STUDY_TABLES)
_IN_SWEEP = re.compile(r"^sweep(\.cases(\.[^.]+)?)?(\.|$)")
_ANY_NAME = "*"


def walk(
    value: Any, is_table: Callable[[Keys, Any], bool], keys: Keys = ()
) -> Iterator[tuple[Keys, Any]]:
    """The values in nested tables and lists. `is_table` says which of those to go into."""
    if isinstance(value, (dict, list)) and is_table(keys, value):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from walk(item, is_table, (*keys, key))
    else:
        yield keys, value


def dotted(keys: Keys) -> str:
    """The path of some keys, without places in lists."""
    return ".".join(key for key in keys if isinstance(key, str))


def value_at(tables: Any, keys: Iterable[Any]) -> Any:
    """The value that some keys lead to, or None."""
    for key in keys:
        if isinstance(tables, list) and isinstance(key, int):
            tables = tables[key]
        else:
            tables = tables.get(key) if isinstance(tables, Mapping) else None
    return tables


def replaced(tables: Any, keys: Keys, value: Any) -> Any:
    """A copy of nested tables, parsed or not, with one value replaced, or removed if it is None."""
    key, *deeper = keys
    if deeper:
        inner = getattr(tables, key) if isinstance(tables, Table) else tables[key]
        value = replaced(inner, tuple(deeper), value)
    if isinstance(tables, Table):
        return tables.replaced(key, value)
    copy: Any = list(tables) if isinstance(tables, list) else dict(tables)
    copy[key] = value
    if value is None:
        del copy[key]
    return copy


@dataclass(frozen=True)
class Key:
    """What the schema says of a path: the keys within it, or how its value is checked."""

    inner: Mapping[str, "Key"] = dataclasses.field(default_factory=dict)
    check: Check | None = None
    is_list: bool = False

    @cached_property
    def holds_inputs(self) -> bool:
        """Whether any key within it may name a file or a station."""
        return any(
            key.holds_inputs or (key.check and key.check.reads) for key in self.inner.values()
        )


@cache
def _key_of(annotation: Any, check: Check | None = None) -> Key:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is dict:
        return Key({_ANY_NAME: _key_of(arguments[1])})
    if origin is list:
        return Key(check=check or _key_of(arguments[0]).check, is_list=True)
    if origin:  # a type with a check, or a union with None
        return _key_of(arguments[0], next((a for a in arguments if isinstance(a, Check)), check))
    if isinstance(annotation, type) and issubclass(annotation, Table):
        fields = annotation.model_fields.items()
        return Key({name: _key_of(field.rebuild_annotation()) for name, field in fields})
    return Key(check=check)


@lru_cache(maxsize=4096)
def key_at(path: str) -> Key:
    """That of a path or a short name. An unknown one has no check."""
    path = "on_ramps.*.inflow" if path == "ramp_flow" else _ALIASES.get(path, path)
    key = _key_of(Settings)
    for name in path.split(".") if path else ():
        key = key.inner.get(name) or key.inner.get(_ANY_NAME, Key())
    return key


def unit_of(path: str) -> str:
    """The unit of the setting at a path; "1" if it has none, or none that we know."""
    if path.startswith("detectors.positions."):  # a detector's name may have dots
        return POSITION.unit
    path = re.sub(r"\.(mean|std|min|max)$", "", path)
    if check := key_at(path).check:
        return check.unit or "1"
    name = path.split(".", 2)[-1] if path.startswith("vehicles.") else ""
    units = (m.parameters[name].allowed.unit for m in BUILT_IN.values() if name in m.parameters)
    return next(units, "") or "1"


class Input(NamedTuple):
    """The value of a key that may name a file or a station."""

    keys: Keys
    path: str  # of the setting, also where the value is on an axis or in a case
    check: Check
    value: Any


@lru_cache(maxsize=4096)
def _setting_at(keys: Keys) -> tuple[str, Key, bool]:
    """Its path, its key, and whether a list there holds several values of it."""
    whole = dotted(keys)
    key = key_at(path := _IN_SWEEP.sub("", whole))
    is_axis = whole.startswith("sweep.") and not whole.startswith("sweep.cases.")
    return path, key, sum(isinstance(each, int) for each in keys) < is_axis + key.is_list


def _leads_to_inputs(keys: Keys, value: Any) -> bool:
    _, key, has_several = _setting_at(keys)
    return has_several if isinstance(value, list) else key.holds_inputs


def inputs_in(tables: Mapping[str, Any]) -> Iterator[Input]:
    """Those of a scenario or of changes to one, with those on its axes and in its cases."""
    for keys, value in walk(tables, _leads_to_inputs):
        path, key, _ = _setting_at(keys)
        if key.check and key.check.reads and value is not None:
            yield Input(keys, path, key.check, value)


def without_study(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The tables that describe one run."""
    return {key: table for key, table in tables.items() if key not in STUDY_TABLES}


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
            has_set = changes.get("drivers", changed.get("drivers", PAPER)) != PAPER
            is_of_set = has_set and keys[1] in SET_CLASSES
            if isinstance(known, Mapping) and keys[1] not in known and not is_of_set:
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
