"""A whole scenario, validated."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np
from pydantic import Field, ValidationError, model_validator

from fastlane.scenario.geometry.lane_layout import LaneLayout
from fastlane.scenario.schema.behaviour import LaneChange, Relaxation, VehicleKeys
from fastlane.scenario.schema.controller_keys import ControllerKeys
from fastlane.scenario.schema.data_keys import Data
from fastlane.scenario.schema.driver_sets import DRIVER_SETS, PAPER, with_driver_set
from fastlane.scenario.schema.features import (
    Closure,
    Feature,
    LaneAddition,
    LaneDrop,
    OffRamp,
    OnRamp,
    Ramp,
    SpeedLimit,
    Weave,
    Zone,
)
from fastlane.scenario.schema.fields import Name, Time, TimeOfDay
from fastlane.scenario.schema.matching_keys import Matching, corrected
from fastlane.scenario.schema.measure_keys import MeasureKeys
from fastlane.scenario.schema.platoon import PLATOON_STEP, PlatoonKeys
from fastlane.scenario.schema.road import Detectors, Road
from fastlane.support import limits
from fastlane.support.errors import InputError, KeyProblem
from fastlane.support.keys import Table, one_of, problem_in, within
from fastlane.support.ranges import SEED, Range

Part = TypeVar("Part", bound=Feature | Ramp)


class BannedChange(NamedTuple):
    """A stretch on which one may not change from a main lane to one beside it."""

    start: float
    end: float
    lane: int
    target: int


def snapped(ratio: float) -> float:
    """A ratio of times, made whole where only rounding keeps it from being so."""
    return float(round(ratio)) if abs(ratio - round(ratio)) < 1e-9 * max(ratio, 1) else ratio


class Settings(Table):
    """Every key of a scenario file."""

    duration: Annotated[float, within(Range(0.001, limits.DURATION, "s"))]
    warm_up: Time = 0.0
    clock_start: TimeOfDay = None
    dt: Annotated[float, within(Range(0.001, 2, "s"))] = 0.25
    seed: Annotated[int, within(SEED)] = 0
    arrivals: Annotated[str, one_of("uniform", "poisson")] = "uniform"
    integrator: Annotated[str, one_of("euler", "ballistic")] = "euler"
    precision: Annotated[str, one_of("auto", "single", "double")] = "auto"
    drivers: Annotated[str, one_of(PAPER, *DRIVER_SETS)] = PAPER
    road: Road
    on_ramps: dict[Name, OnRamp] = Field(default_factory=dict)
    off_ramps: dict[Name, OffRamp] = Field(default_factory=dict)
    weaves: dict[Name, Weave] = Field(default_factory=dict)
    lane_drops: dict[Name, LaneDrop] = Field(default_factory=dict)
    lane_additions: dict[Name, LaneAddition] = Field(default_factory=dict)
    zones: dict[Name, Zone] = Field(default_factory=dict)
    closures: dict[Name, Closure] = Field(default_factory=dict)
    speed_limits: dict[Name, SpeedLimit] = Field(default_factory=dict)
    vehicles: dict[Name, VehicleKeys] = Field(default_factory=lambda: {"car": VehicleKeys()})
    relaxation: Relaxation = Field(default_factory=Relaxation)
    lane_change: LaneChange = Field(default_factory=LaneChange)
    detectors: Detectors = Field(default_factory=Detectors)
    data: Data | None = None
    matching: Matching | None = None
    platoon: PlatoonKeys | None = None
    measures: MeasureKeys = Field(default_factory=MeasureKeys)
    controller: ControllerKeys | None = None

    @model_validator(mode="before")
    @classmethod
    def _make_way_for_platoon(cls, data: Any) -> Any:
        """Its road is a stand-in until the leader's speeds are placed."""
        if not isinstance(data, Mapping) or data.get("platoon") is None:
            return data
        if data.get("road") is not None:
            raise KeyProblem("platoon", "takes the place of [road]; give only one of them")
        return {"dt": PLATOON_STEP, **data, "road": {"length": 1000, "lanes": 1, "inflow": 0}}

    @property
    def fixed_vehicles(self) -> int:
        """A platoon's followers, or the vehicles in all lanes of a ring; 0 on an open road."""
        if self.platoon:
            return self.platoon.followers
        return round((self.road.density or 0) * self.road.length / 1000) * self.road.lanes

    @property
    def control_period(self) -> float:
        """The time between two calls of a controller; at least one step."""
        return max((self.controller and self.controller.period) or self.detectors.interval, self.dt)

    def steps_in(self, seconds: float) -> int:
        """The number of steps that covers a time."""
        return math.ceil(snapped(seconds / self.dt))

    @property
    def intervals(self) -> int:
        """The number of detector intervals; the last may be short."""
        return max(1, math.ceil(snapped(self.duration / self.detectors.interval)))

    def interval_lengths(self, until: float) -> Any:
        """Of each detector interval, the part before a time."""
        interval = self.detectors.interval
        return np.minimum(np.maximum(until - interval * np.arange(self.intervals), 0), interval)

    @cached_property
    def named_tables(self) -> dict[str, dict[str, Table]]:
        """The tables whose entries have names, such as `on_ramps` and `vehicles`."""
        values = vars(self)
        return {key: values[key] for key in type(self).model_fields if type(values[key]) is dict}

    @cached_property
    def features(self) -> dict[str, Feature]:
        """Those of all tables, by path."""
        return {
            f"{table}.{name}": item
            for table, items in self.named_tables.items()
            for name, item in items.items()
            if isinstance(item, Feature)
        }

    @cached_property
    def _parts(self) -> dict[type, list[tuple[str, Any]]]:
        found: dict[type, list[tuple[str, Any]]] = {}
        for path, feature in self.features.items():
            for part in feature.parts(path):
                found.setdefault(type(part), []).append((path, part))
        return found

    def parts(self, kind: type[Part]) -> list[tuple[str, Part]]:
        """The road's parts of one kind, each with the path of its feature."""
        return self._parts.get(kind, [])

    @cached_property
    def ramps(self) -> list[Ramp]:
        """Upstream first, which is the order of their lanes. A matched day has them corrected."""
        ramps = sorted((ramp for _, ramp in self.parts(Ramp)), key=lambda ramp: ramp.open_from)
        if self.matching:
            return corrected(ramps, self.matching, self.day, self.clock_start)
        return ramps

    @property
    def day(self) -> str:
        """The date that is simulated, as far as the scenario states it."""
        return (self.data and (self.data.day or next(iter(self.data.days or ()), None))) or ""

    @cached_property
    def detector_positions(self) -> dict[str, float]:
        """The named detectors, and then those of `detectors.spacing`, such as "300 m"."""
        found, spacing = dict(self.named_detectors), self.detectors.spacing
        for number in range(self.spaced_detectors):
            position = round(number * float(spacing or 0), 6)
            found.setdefault(f"{position:.12g} m", position)
        return found

    @property
    def spaced_detectors(self) -> int:
        """How many detectors `detectors.spacing` gives."""
        spacing, furthest = self.detectors.spacing, self.road.length - self.detectors.length
        return math.floor(snapped(furthest / spacing)) + 1 if spacing and furthest >= 0 else 0

    @property
    def named_detectors(self) -> dict[str, float]:
        """Those of `detectors.positions`; by default, one at each end of the road."""
        if self.detectors.positions is None and self.platoon:
            return {"start": self.platoon.start}
        if self.detectors.positions is None:
            return {"upstream": 0.0, "downstream": self.road.length - self.detectors.length}
        return self.detectors.positions

    @cached_property
    def layout(self) -> LaneLayout:
        """Which main lanes there are, and where."""
        return LaneLayout(self)

    def open_road_before(self, position: float, distance: float) -> float:
        """The place that is so many metres without a solid line upstream of a position."""
        for start, end in reversed(self.solid_lines):
            if start < position and end > position - distance:
                position, distance = start, distance - max(position - end, 0)
        return position - distance

    def banned_changes(self, vehicle_class: str) -> tuple[BannedChange, ...]:
        """Those of the zones that are partly solid."""
        # In left-hand traffic the lanes are numbered from the right.
        towards_lane_0 = "left" if self.road.drive_on == "right" else "right"
        found = []
        for _, zone in self.parts(Zone):
            if zone.is_partly_solid and vehicle_class in (zone.classes or [vehicle_class]):
                for low in zone.between[:1] if zone.between else range(self.layout.lanes - 1):
                    if zone.direction in (None, towards_lane_0):
                        found.append(BannedChange(zone.start, zone.end, low + 1, low))
                    if zone.direction != towards_lane_0:
                        found.append(BannedChange(zone.start, zone.end, low, low + 1))
        return tuple(found)

    @cached_property
    def solid_lines(self) -> list[tuple[float, float]]:
        """The stretches without lane changes, joined where they touch."""
        joined: list[tuple[float, float]] = []
        for start, end in sorted(
            (z.start, z.end)
            for _, z in self.parts(Zone)
            if not (z.lane_changes or z.is_partly_solid)
        ):
            if joined and start <= joined[-1][1]:
                start, earlier_end = joined.pop()
                end = max(end, earlier_end)
            joined.append((start, end))
        return joined


def parse_settings(data: Mapping[str, Any]) -> Settings:
    """Check every key by itself; `consistency` checks them against each other."""
    try:
        return Settings.model_validate(with_driver_set(data))
    except ValidationError as failure:
        problems = map(problem_in, failure.errors()[:10])
        raise InputError(
            "\n".join(f"{key or 'scenario'}: {text}" for key, text in problems)
        ) from None
