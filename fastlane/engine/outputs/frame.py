"""The dimensions within a run, wide enough for every scenario of a study."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from fastlane.engine.outputs.measure_outputs import as_output, measure_variables
from fastlane.engine.outputs.variables import (
    AXES,
    INTERVAL,
    MIRRORED_LANE,
    OUTPUTS,
    POSITION,
    kept_outputs,
)
from fastlane.scenario.geometry import places
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.settings import Settings
from fastlane.storage.layout import Coordinate, Records, Variable
from fastlane.support import limits
from fastlane.support.errors import InputError

AxisLabels = dict[str, list[Any]]


def _names_of(settings: Settings) -> AxisLabels:
    return {
        "detector": list(settings.detector_positions),
        "lane": list(range(settings.layout.lanes)),
        "bottleneck": [each.name for each in places.bottlenecks(settings)],
        "ramp": [ramp.name for ramp in settings.ramps],
        "origin": places.origins(settings) if places.route_shape(settings)[0] else [],
        "destination": places.destinations(settings),
        "vehicle_class": list(settings.vehicles),
        "follower": list(range(settings.platoon.followers + 1)) if settings.platoon else [],
    }


def _starts(interval: float, count: int) -> list[float]:
    return list(np.round(interval * np.arange(count), 6).tolist())


@dataclass(frozen=True)
class Frame:
    """If a sweep changes a dimension, it is their union, and a run leaves NaN where it has none."""

    labels: AxisLabels
    uneven: frozenset[str]  # the dimensions that are not the same in all scenarios
    fixed: Settings | None  # any of the scenarios, if their detectors are all the same
    drive_on: frozenset[str]
    keep: tuple[str, ...] | None  # as `sweep.keep`
    measures: tuple[Variable, ...]  # of any of the scenarios

    @classmethod
    def of(cls, scenarios: Iterable[Scenario], keep: tuple[str, ...] | None = None) -> Self:
        """The frame for some scenarios, with the variables that `sweep.keep` asks for."""
        union: dict[str, dict[Any, None]] = {}
        intervals: dict[float, int] = {}
        first, uneven, same = None, set(), True
        sides, measures = set(), dict[Variable, None]()
        for scenario in scenarios:
            settings = scenario.settings
            measures |= dict.fromkeys(measure_variables(scenario))
            names, interval = _names_of(settings), settings.detectors.interval
            sides.add(settings.road.drive_on)
            timing = (interval, settings.duration)
            first = first or (names, timing, settings.detector_positions)
            for dimension, found in names.items():
                if dimension not in union or found != first[0][dimension]:
                    uneven |= {dimension} & union.keys()
                    union.setdefault(dimension, {}).update(dict.fromkeys(found))
            uneven |= {"time"} if timing != first[1] else set()
            same &= settings.detector_positions == first[2]
            intervals[interval] = max(intervals.get(interval, 0), settings.intervals)
            cells = len(union["detector"]) * len(union["lane"]) * sum(intervals.values())
            if cells > limits.DETECTOR_CELLS:
                raise InputError(f"sweep: has more than {limits.DETECTOR_CELLS:,} detector cells")
        times = sorted({time for item in intervals.items() for time in _starts(*item)})
        labels = {dimension: list(found) for dimension, found in union.items()} | {"time": times}
        same &= not uneven & {"detector", "lane", "time"}
        fixed = settings if same else None
        return cls(labels, frozenset(uneven), fixed, frozenset(sides), keep, tuple(measures))

    @cached_property
    def variables(self) -> list[Variable]:
        """The variables of a run. Where they differ between runs, two coordinates join them."""
        kept = kept_outputs([*OUTPUTS, *map(as_output, self.measures)], self.keep)
        wanted = [each.variable for each in kept]
        used = {dim for variable in wanted for dim in variable.dims}
        if not self.fixed:
            place = sum(each.group in ("detectors", "totals") for each in kept)
            wanted[place:place] = [v for v in (POSITION, INTERVAL) if v.dims[0] in used]
        return [v for v in wanted if math.prod(len(self.labels[dim]) for dim in v.dims)]

    @cached_property
    def names(self) -> frozenset[str]:
        """Those of its variables."""
        return frozenset(variable.name for variable in self.variables)

    @property
    def coordinates(self) -> list[Coordinate]:
        """Its coordinates, with their values."""
        used = {dim for variable in self.variables for dim in variable.dims}
        named = [
            MIRRORED_LANE if axis.name == "lane" and self.drive_on == {"left"} else axis
            for axis in AXES
        ]
        axes = [(axis, self.labels[axis.name]) for axis in named]
        if fixed := self.fixed:
            axes.append((POSITION, list(fixed.detector_positions.values())))
            axes.append((INTERVAL, fixed.interval_lengths(fixed.duration).tolist()))
        return [(variable, values) for variable, values in axes if variable.dims[0] in used]

    def fill(self, record: Records, settings: Settings, values: Mapping[str, Any]) -> None:
        """Put the outputs of a run of one scenario into a blank record."""
        indices: dict[str, Any] = {}
        if self.uneven:
            own = _names_of(settings)
            own["time"] = _starts(settings.detectors.interval, settings.intervals)
            for dimension, labels in self.labels.items():
                place = {label: index for index, label in enumerate(labels)}
                indices[dimension] = [place[label] for label in own[dimension]]
        for variable in self.variables:
            if variable.name not in values:  # a measure of other scenarios
                continue
            if self.uneven.intersection(variable.dims):
                box = np.ix_(*(indices[dim] for dim in variable.dims))
                record[variable.name][box] = values[variable.name]
            else:
                record[variable.name] = values[variable.name]
