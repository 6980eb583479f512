"""The [sweep] table: the points at which a study runs its scenario."""

import dataclasses
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from fastlane.designs.axes import Axis, Spanned, varied_in
from fastlane.designs.cases import Cases
from fastlane.designs.sampling import DESIGNS, SENSITIVITY, Sample
from fastlane.support import limits
from fastlane.support.errors import InputError, suggestion
from fastlane.support.keys import is_list
from fastlane.support.ranges import Range

Dimension = Axis | Sample | Cases
_SAMPLED = 'design = "sobol", "latin" or "sensitivity"'


def _axes_of(data: Mapping[str, Any]) -> tuple[Axis, ...]:
    axes: list[Axis] = []
    for each in varied_in(data):
        if isinstance(each, Spanned):
            raise InputError(
                f"sweep.{each.key}: a grid needs a list or {{start, stop, step or count}}; "
                f"to sample from {{min, max}}, set {_SAMPLED}"
            )
        axes.append(each)
        if len(axes) > limits.SWEEP_AXES or math.prod(a.size for a in axes) > limits.GRID_POINTS:
            raise InputError(
                f"sweep: the grid is above the limits of {limits.SWEEP_AXES} axes and "
                f"{limits.GRID_POINTS:,} points; a sampled design needs far fewer"
            )
    if keys := [key for key in data.get("sweep", {}) if key in ("samples", "design_seed")]:
        raise InputError(f"sweep.{keys[0]}: means nothing on a grid; set {_SAMPLED}")
    return tuple(axes)


def _kept(table: Mapping[str, Any]) -> tuple[str, ...] | None:
    if (keep := table.get("keep")) is None:
        return None
    keep = [keep] if isinstance(keep, str) else keep
    if not is_list(keep) or not all(isinstance(name, str) for name in keep):
        raise InputError('sweep.keep: must be a list of names, such as ["flow", "routes"]')
    return tuple(sorted(set(keep)))


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes, or of a sample, with the cases. The last varies fastest."""

    axes: tuple[Axis, ...]
    replications: int
    sample: Sample | None = None
    cases: Cases | None = None
    keep: tuple[str, ...] | None = None  # the variables to store; by default all

    @classmethod
    def of(cls, data: Mapping[str, Any], default_replications: int = 1) -> "Grid":
        """The grid in a scenario's tables."""
        table = data.get("sweep", {})
        if not isinstance(table, Mapping):
            raise InputError("sweep: must be a table of axes")
        if (design := table.get("design", "grid")) not in DESIGNS:
            hint = suggestion(str(design), DESIGNS)
            raise InputError(f"sweep.design: cannot be {design!r:.40}; {hint}")
        if design == SENSITIVITY:  # it takes two to tell chance from the settings
            default_replications = max(default_replications, 2)
        replications = Range(1, limits.REPLICATIONS, whole=True).check(
            "sweep.replications", table.get("replications", default_replications)
        )
        grid = cls(
            _axes_of(data) if design == "grid" else (),
            int(replications),
            None if design == "grid" else Sample.of(data, tuple(varied_in(data))),
            Cases.of(data) if "cases" in table else None,
            _kept(table),
        )
        grid._check()
        return grid

    def _check(self) -> None:
        if self.points > limits.GRID_POINTS:
            raise InputError(
                f"sweep: {self.points:,} points is above the limit of {limits.GRID_POINTS:,}"
            )
        if self.runs > limits.RUNS:
            raise InputError(f"sweep: {self.runs:,} runs is above the limit of {limits.RUNS:,}")
        for each in self.varied:
            if self.cases and (names := self.cases.setting(each.path)):
                raise InputError(f"sweep.cases.{names[0]}: sets the same thing as sweep.{each.key}")

    @property
    def dimensions(self) -> list[Dimension]:
        """Those of the result, apart from `replication`."""
        return [*self.axes, *(each for each in (self.sample, self.cases) if each)]

    @property
    def varied(self) -> list[Axis | Spanned]:
        """The settings on its axes or in its sample."""
        return self.sample.active if self.sample else list(self.axes)

    @property
    def paths(self) -> tuple[str, ...]:
        """Every setting that differs from point to point."""
        return (*(each.path for each in self.varied), *(self.cases.paths if self.cases else ()))

    @property
    def points(self) -> int:
        """The number of grid points."""
        return math.prod(each.size for each in self.dimensions)

    @property
    def runs(self) -> int:
        """Grid points times replications."""
        return self.points * self.replications

    def place(self, point: int) -> list[tuple[Dimension, int]]:
        """Where a grid point lies along each dimension."""
        indices = []
        for each in reversed(self.dimensions):
            point, index = divmod(point, each.size)
            indices.append((each, index))
        return indices[::-1]

    def changes(self, point: int) -> dict[str, Any]:
        """The settings at a grid point. Those of its case come first, as they may add tables."""
        in_order = sorted(self.place(point), key=lambda item: item[0] is not self.cases)
        return {k: v for each, index in in_order for k, v in each.changes(index).items()}

    def without(self, paths: Collection[str]) -> "Grid":
        """The grid that leaves some settings alone."""
        return dataclasses.replace(
            self,
            axes=tuple(axis for axis in self.axes if axis.path not in paths),
            sample=self.sample and dataclasses.replace(self.sample, idle=frozenset(paths)),
            cases=self.cases and self.cases.without(paths),
        )

    def table(self) -> dict[str, Any]:
        """The [sweep] table with ranges written out."""
        table: dict[str, Any] = {"replications": self.replications}
        for each in self.dimensions:
            table |= each.table()
        return table if self.keep is None else table | {"keep": list(self.keep)}
