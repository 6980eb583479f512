"""The settings that a [sweep] table varies, each over a list of values or over a span."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastlane.designs.spans import SPAN_KEYS, Span
from fastlane.scenario.paths import STUDY_TABLES, Keys, full_path, overlaps, unit_of, walk
from fastlane.scenario.schema.references import is_measured_series
from fastlane.support import limits
from fastlane.support.errors import InputError, errors_at, require_known, suggestion
from fastlane.support.keys import is_list
from fastlane.support.ranges import Range
from fastlane.support.units import quantity

#: The keys of [sweep] that are not axes.
OPTIONS = ("replications", "design", "samples", "design_seed", "cases", "keep")
_RANGE_KEYS = ("start", "stop", "step", "count")


@dataclass(frozen=True)
class Varied:
    """A setting that a sweep varies."""

    key: str  # as written in [sweep]
    path: str  # of the setting

    @property
    def name(self) -> str:
        """The name of its coordinate in the output."""
        return re.sub(r"[.\s]", "_", self.key)


@dataclass(frozen=True)
class Spanned(Varied):
    """A setting that takes any value in a span."""

    span: Span

    def table(self) -> dict[str, Any]:
        """Its entry in [sweep]."""
        return {self.key: self.span.table()}

    def value_of(self, label: Any) -> Any:
        """The value that has a label: the label itself."""
        return label


@dataclass(frozen=True)
class Axis(Varied):
    """A setting that takes the values in a list. On a grid it is a dimension of its own."""

    values: list[Any]

    @cached_property
    def labels(self) -> list[Any]:
        """Its coordinate in the output: the values, or their JSON unless all are of one kind.

        A demand from a file goes by the file's name, and a value with a unit by its number in ours.
        """
        if any(map(is_measured_series, self.values)):
            names = [v["source"] if is_measured_series(v) else json.dumps(v) for v in self.values]
            return [f"{n} ({k})" if names.count(n) > 1 else n for k, n in enumerate(names, 1)]
        unit = unit_of(self.path)
        numbers = [quantity(v, unit) if isinstance(v, str) else v for v in self.values]
        if all(type(number) in (int, float) for number in numbers):
            return numbers
        kinds = {float if type(value) is int else type(value) for value in self.values}
        simple = kinds in ({float}, {bool}, {str})
        return self.values if simple else [json.dumps(value) for value in self.values]

    def value_of(self, label: Any) -> Any:
        """The value that has a label."""
        return self.values[self.labels.index(label)]

    @property
    def size(self) -> int:
        """The number of values."""
        return len(self.values)

    def changes(self, index: int) -> dict[str, Any]:
        """The setting at one of them."""
        return {self.key: self.values[index]}

    def table(self) -> dict[str, Any]:
        """Its entry in [sweep]."""
        return {self.key: self.values}


def _range_values(key: str, given: Mapping[str, Any], unit: str) -> list[float]:
    require_known(given, _RANGE_KEYS, f"{key}.{{}}: unknown key")
    if len(given) != 3 or not {"start", "stop"} <= given.keys():
        raise InputError(f"{key}: a range has start, stop, and either step or count")
    start, stop = (Range(unit=unit).check(f"{key}.{end}", given[end]) for end in ("start", "stop"))
    if "count" in given:
        count = int(Range(2, limits.GRID_POINTS, whole=True).check(f"{key}.count", given["count"]))
        step = (stop - start) / (count - 1)
    else:
        step = Range(unit=unit).check(f"{key}.step", given["step"])
        if step == 0 or not 0 <= (stop - start) / step < limits.GRID_POINTS:
            raise InputError(
                f"{key}.step: must lead from start to stop in at most {limits.GRID_POINTS:,} steps"
            )
        count = math.floor((stop - start) / step + 1e-9) + 1
    # Rounded, so that selecting 0.3 finds 0.1 + 0.2.
    digits = 12 - math.ceil(math.log10(max(abs(start), abs(stop), 1e-300)))
    values = [round(start + index * step, digits) + 0.0 for index in range(count)]
    return [int(v) for v in values] if all(v.is_integer() for v in values) else values


def _holds_axes(keys: Keys, table: Any) -> bool:
    """Unquoted dotted keys arrive as nested tables."""
    if not keys or not isinstance(table, Mapping):
        return not keys
    return bool(table) and all(is_list(v) or isinstance(v, Mapping) for v in table.values())


def _values_of(key: str, given: Any) -> list[Any] | Span:
    if is_list(given):
        return list(given.tolist() if isinstance(given, np.ndarray) else given)
    if not isinstance(given, Mapping) or not given:
        known = suggestion(key, [*OPTIONS, "relaxation_time", "ramp_flow", "main_flow"])
        raise InputError(
            f"sweep.{key}: an axis must be a list or a range {{start, stop, step or count}}; "
            f"{known}, or the path of a setting"
        )
    if given.keys() & set(_RANGE_KEYS) or not given.keys() & set(SPAN_KEYS):
        return _range_values(f"sweep.{key}", given, unit_of(key))
    with errors_at(f"sweep.{key}"):
        return Span.parse(given, unit_of(key))


def require_setting(path: str, where: str) -> None:
    """Refuse to vary what changes no run."""
    if path.split(".")[0] in STUDY_TABLES:
        raise InputError(f"{where}: is not a setting")
    if path.split(".")[0] == "data" and path != "data.day":
        raise InputError(f"{where}: changes no run; of [data], only day can be swept")


def _require_distinct_values(axis: Axis) -> None:
    labels = {v if isinstance(v, int | float) else repr(v) for v in axis.labels}
    if not axis.values or len(labels) < len(axis.values) or None in axis.values:
        raise InputError(f"sweep.{axis.key}: must list at least one value, and none twice")


def varied_in(data: Mapping[str, Any]) -> Iterator[Axis | Spanned]:
    """The settings that a scenario's [sweep] table varies, in its order."""
    table = {key: given for key, given in data.get("sweep", {}).items() if key not in OPTIONS}
    earlier: list[Varied] = []
    for keys, given in walk(table, _holds_axes):
        key = ".".join(map(str, keys))
        values, path = _values_of(key, given), full_path(data, key)
        found = Spanned(key, path, values) if isinstance(values, Span) else Axis(key, path, values)
        if isinstance(found, Axis):
            _require_distinct_values(found)
        require_setting(path, f"sweep.{key}")
        for other in earlier:
            if overlaps(other.path, path) or other.name == found.name:
                raise InputError(f"sweep.{key}: sets the same thing as sweep.{other.key}")
        earlier.append(found)
        yield found
