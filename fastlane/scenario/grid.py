"""The [sweep] table: axes over settings, and the grid that they span."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastlane.scenario.fields import is_list
from fastlane.scenario.measured import is_measured_series
from fastlane.scenario.scenario import STUDY_TABLES, full_path
from fastlane.scenario.units import unit_of
from fastlane.support import limits
from fastlane.support.errors import InputError, suggestion
from fastlane.support.ranges import Range
from fastlane.support.units import quantity

_RANGE_KEYS = ("start", "stop", "step", "count")


@dataclass(frozen=True)
class Axis:
    """One setting and the values it takes."""

    key: str  # as written in [sweep]
    path: str  # of the setting
    values: list[Any]

    @property
    def name(self) -> str:
        """The name of its dimension in the output."""
        return re.sub(r"[.\s]", "_", self.key)

    @property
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


def _range_values(key: str, given: Mapping[str, Any], unit: str) -> list[float]:
    for unknown in given.keys() - set(_RANGE_KEYS):
        raise InputError(f"{key}.{unknown}: unknown key; {suggestion(unknown, _RANGE_KEYS)}")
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


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Unquoted dotted keys arrive as nested tables."""
    for name, given in table.items():
        key = f"{prefix}{name}"
        if is_list(given):
            yield key, given.tolist() if isinstance(given, np.ndarray) else list(given)
        elif not isinstance(given, Mapping) or not given:
            known = suggestion(key, ["replications", "relaxation_time", "ramp_flow", "main_flow"])
            raise InputError(
                f"sweep.{key}: an axis must be a list or a range {{start, stop, step or count}}; "
                f"{known}, or the path of a setting"
            )
        elif any(not is_list(v) and not isinstance(v, Mapping) for v in given.values()):
            yield key, _range_values(f"sweep.{key}", given, unit_of(key))
        else:
            yield from _flatten(given, f"{key}.")


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, the last axis varying fastest."""

    axes: tuple[Axis, ...]
    replications: int

    @classmethod
    def of(cls, data: Mapping[str, Any], default_replications: int = 1) -> "Grid":
        """The grid in a scenario's tables."""
        table = data.get("sweep", {})
        if not isinstance(table, Mapping):
            raise InputError("sweep: must be a table of axes")
        table = dict(table)
        replications = Range(1, limits.REPLICATIONS, whole=True).check(
            "sweep.replications", table.pop("replications", default_replications)
        )
        axes: list[Axis] = []
        for key, values in _flatten(table):
            axes.append(Axis(key, full_path(data, key), values))
            cls(tuple(axes), int(replications))._check_last_axis()
        return cls(tuple(axes), int(replications))

    def _check_last_axis(self) -> None:
        *others, axis = self.axes
        if len(others) >= limits.SWEEP_AXES or self.points > limits.GRID_POINTS:
            raise InputError(
                f"sweep: the grid is above the limits of {limits.SWEEP_AXES} axes and "
                f"{limits.GRID_POINTS:,} points"
            )
        if self.runs > limits.RUNS:
            raise InputError(f"sweep: {self.runs:,} runs is above the limit of {limits.RUNS:,}")
        labels = {v if isinstance(v, int | float) else repr(v) for v in axis.labels}
        if not axis.values or len(labels) < len(axis.values) or None in axis.values:
            raise InputError(f"sweep.{axis.key}: must list at least one value, and none twice")
        if axis.path.split(".")[0] in STUDY_TABLES:
            raise InputError(f"sweep.{axis.key}: is not a setting")
        if axis.path.split(".")[0] == "data" and axis.path != "data.day":
            raise InputError(f"sweep.{axis.key}: changes no run; of [data], only day can be swept")
        for other in others:
            if overlaps(other.path, axis.path) or other.name == axis.name:
                raise InputError(f"sweep.{axis.key}: sets the same thing as sweep.{other.key}")

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def points(self) -> int:
        """The number of grid points."""
        return math.prod(self.shape)

    @property
    def runs(self) -> int:
        """Grid points times replications."""
        return self.points * self.replications

    def changes(self, point: int) -> dict[str, Any]:
        """The settings at a grid point, by the keys of the axes."""
        values = []
        for axis in reversed(self.axes):
            point, index = divmod(point, len(axis.values))
            values.append(axis.values[index])
        return {axis.key: value for axis, value in zip(self.axes, reversed(values), strict=True)}

    def table(self) -> dict[str, Any]:
        """The [sweep] table with ranges written out."""
        return {"replications": self.replications} | {a.key: a.values for a in self.axes}


def overlaps(path: str, other: str) -> bool:
    """Whether two paths name the same setting, or one is a table that holds the other."""
    return f"{path}.".startswith(f"{other}.") or f"{other}.".startswith(f"{path}.")
