"""Vehicle classes, with their models found and their defaults filled in."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from fastlane.models.base import Model
from fastlane.models.network import NETWORK
from fastlane.models.spread import Value, typical
from fastlane.scenario.schema.behaviour import ERRORS, LaneChange, VehicleKeys
from fastlane.scenario.schema.measure_keys import BODIES, SHORTEST_TRUCK, Body
from fastlane.scenario.schema.presets import PRESETS
from fastlane.scenario.schema.settings import Settings
from fastlane.scenario.schema.shares import shares_of
from fastlane.support.errors import InputError, KeyProblem, suggestion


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
    count: int | None  # if so many are placed, and not drawn by their share
    connected: bool
    errors: dict[str, Value]  # by their keys
    body: Body


def _preset(name: str, given: VehicleKeys, model: Model) -> dict[str, Any]:
    """Those of a preset's values that the class's model has a use for."""
    if given.preset is None:
        return {}
    values = PRESETS[given.preset]
    if "gap_offset" in values and not values.keys() <= model.parameters.keys():
        raise InputError(f'vehicles.{name}.preset: "{given.preset}" is for model = "acc"')
    if not {"max_speed", "time_headway"} <= model.parameters.keys():
        raise InputError(
            f"vehicles.{name}.preset: needs a model with a max_speed and a time_headway, which "
            f"'{model.name}' lacks"
        )
    return {key: value for key, value in values.items() if key in model.parameters}


def _model_of(name: str, written: VehicleKeys, models: Mapping[str, Model]) -> Model:
    if (written.model == NETWORK) != (written.weights is not None):
        raise InputError(f'vehicles.{name}: weights and model = "{NETWORK}" go together')
    key = written.model if written.weights is None else written.weights
    if key not in models:
        raise InputError(
            f"vehicles.{name}.model: unknown model '{written.model}'; "
            f"{suggestion(written.model, [*models, NETWORK])}. "
            "Pass your own with --models or models="
        )
    return models[key]


def _vehicle_class(
    name: str, given: VehicleKeys, model: Model, share: float, settings: Settings
) -> VehicleClass:
    stated_keys = _preset(name, given, model) | (given.model_extra or {})
    length = given.length
    if given.preset is not None and "length" not in given.model_fields_set:
        length = PRESETS[given.preset].get("length", length)
    own = given.lane_change and given.lane_change.model_dump(exclude_unset=True, warnings=False)
    body = BODIES[given.body or ("truck" if typical(length) >= SHORTEST_TRUCK else "car")]
    time, connected = given.relaxation_time, given.connected
    return VehicleClass(
        name=name,
        share=share,
        length=length,
        model=model,
        parameters=model.resolve(stated_keys, VehicleKeys.model_fields),
        relaxation_time=settings.relaxation.time if time is None else time,
        allowed_lanes=tuple(given.allowed_lanes or range(settings.layout.lanes)),
        speed_limit_factor=given.speed_limit_factor,
        lane_change=settings.lane_change.model_copy(update=own) if own else settings.lane_change,
        count=given.count,
        connected="leader_connected" in model.inputs if connected is None else connected,
        errors={key: getattr(given, key) for key in ERRORS},
        body=body._replace(mass=given.mass or body.mass),
    )


@contextlib.contextmanager
def _keys_of(name: str) -> Iterator[None]:
    try:
        yield
    except KeyProblem as problem:
        raise InputError(f"vehicles.{name}.{problem.key}: {problem.message}") from None


def resolve_classes(settings: Settings, models: Mapping[str, Model]) -> list[VehicleClass]:
    """The vehicle classes, in the scenario's order."""
    chosen, given, classes = {}, {}, []
    for name, written in settings.vehicles.items():
        with _keys_of(name):
            chosen[name] = _model_of(name, written, models)
            given[name] = written.for_model(chosen[name].parameters)
    for name, share in shares_of(settings, given).items():
        with _keys_of(name):
            classes.append(_vehicle_class(name, given[name], chosen[name], share, settings))
    return classes
