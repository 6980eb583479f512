"""A whole scenario, validated."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, ValidationError

from fastlane.models.base import Model
from fastlane.models.network import NETWORK
from fastlane.models.spread import Value
from fastlane.scenario.behaviour import LaneChange, Relaxation, VehicleKeys
from fastlane.scenario.data_keys import Data
from fastlane.scenario.fields import Name, Table, Time, TimeOfDay, one_of, within
from fastlane.scenario.layout import Layout
from fastlane.scenario.presets import PRESETS
from fastlane.scenario.road import (
    Closure,
    Detectors,
    LaneAddition,
    LaneDrop,
    OffRamp,
    OnRamp,
    Road,
    SpeedLimit,
    Weave,
    Zone,
)
from fastlane.support import limits
from fastlane.support.errors import InputError, KeyProblem, suggestion
from fastlane.support.ranges import SEED, Range

Ramp = OnRamp | OffRamp | Weave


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

    def steps_in(self, seconds: float) -> int:
        """The number of steps that covers a time."""
        return math.ceil(snapped(seconds / self.dt))

    @property
    def intervals(self) -> int:
        """The number of detector intervals; the last may be short."""
        return max(1, math.ceil(snapped(self.duration / self.detectors.interval)))

    @cached_property
    def ramps(self) -> list[tuple[str, str, Ramp]]:
        """(table, name, ramp) for ramps of all kinds, upstream first: their lanes' order."""
        tables = ("on_ramps", "off_ramps", "weaves")
        found = [(t, name, ramp) for t in tables for name, ramp in getattr(self, t).items()]
        return sorted(found, key=lambda entry: entry[2].extent[1])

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
        if self.detectors.positions is None:
            return {"upstream": 0.0, "downstream": self.road.length - self.detectors.length}
        return self.detectors.positions

    @cached_property
    def layout(self) -> Layout:
        """Which main lanes there are, and where."""
        return Layout(self)

    @cached_property
    def solid_lines(self) -> list[tuple[float, float]]:
        """The stretches without lane changes, joined where they touch."""
        joined: list[tuple[float, float]] = []
        for start, end in sorted(
            (z.start, z.end) for z in self.zones.values() if not z.lane_changes
        ):
            if joined and start <= joined[-1][1]:
                start, earlier_end = joined.pop()
                end = max(end, earlier_end)
            joined.append((start, end))
        return joined


@dataclass(frozen=True)
class VehicleClass:
    """A vehicle class with nothing left to default."""

    name: str
    share: float
    length: Value
    model: Model
    parameters: dict[str, Value]
    relaxation_time: float
    allowed_lanes: tuple[int, ...]
    speed_limit_factor: Value
    lane_change: LaneChange


def _preset(name: str, given: VehicleKeys, model: Model) -> dict[str, Any]:
    """Those of a preset's values that the class's model has a use for."""
    if given.preset is None:
        return {}
    if not {"max_speed", "time_headway"} <= model.parameters.keys():
        raise InputError(
            f"vehicles.{name}.preset: needs a model with a max_speed and a time_headway, which "
            f"'{model.name}' lacks"
        )
    return {key: value for key, value in PRESETS[given.preset].items() if key in model.parameters}


def resolve_classes(settings: Settings, models: Mapping[str, Model]) -> list[VehicleClass]:
    """The vehicle classes. Those without a share split what the others leave."""
    stated = [given.share for given in settings.vehicles.values() if given.share is not None]
    unstated, rest = len(settings.vehicles) - len(stated), 1 - sum(stated)
    if rest < -1e-6 or (rest > 1e-6 and not unstated):
        raise InputError(
            f"vehicles: shares add up to {sum(stated):g}, not 1; a class without a share takes "
            "the rest"
        )
    classes = []
    for name, given in settings.vehicles.items():
        if (given.model == NETWORK) != (given.weights is not None):
            raise InputError(f'vehicles.{name}: weights and model = "{NETWORK}" go together')
        key = given.model if given.weights is None else given.weights
        if key not in models:
            raise InputError(
                f"vehicles.{name}.model: unknown model '{given.model}'; "
                f"{suggestion(given.model, [*models, NETWORK])}. "
                "Pass your own with --models or models="
            )
        model = models[key]
        stated_keys = _preset(name, given, model) | (given.model_extra or {})
        try:
            parameters = model.resolve(stated_keys, VehicleKeys.model_fields)
        except KeyProblem as problem:
            raise InputError(f"vehicles.{name}.{problem.key}: {problem.message}") from None
        share = max(rest, 0) / unstated if given.share is None else given.share
        time = settings.relaxation.time if given.relaxation_time is None else given.relaxation_time
        by_preset = given.preset is not None and "length" not in given.model_fields_set
        own = (
            given.lane_change.model_dump(exclude_unset=True, warnings=False)
            if given.lane_change
            else {}
        )
        classes.append(
            VehicleClass(
                name,
                share,
                PRESETS[str(given.preset)]["length"] if by_preset else given.length,
                model,
                parameters,
                time,
                tuple(given.allowed_lanes or range(settings.layout.lanes)),
                given.speed_limit_factor,
                settings.lane_change.model_copy(update=own) if own else settings.lane_change,
            )
        )
    return classes


def _describe(error: Any) -> str:
    path = [str(part) for part in error["loc"] if part != "[key]"]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        path, message = [*path, cause.key], cause.message
    elif error["type"] == "missing":
        message = "is required"
    elif error["type"] == "dict_type":
        message = "must be a table of named entries"
    else:
        message = str(cause or error["msg"])
    return f"{'.'.join(path) or 'scenario'}: {message}"


def parse_settings(data: Mapping[str, Any]) -> Settings:
    """Check every key by itself; `consistency` checks them against each other."""
    try:
        return Settings.model_validate(data)
    except ValidationError as failure:
        raise InputError("\n".join(map(_describe, failure.errors()[:10]))) from None
