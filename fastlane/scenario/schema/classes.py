"""Vehicle classes, with their models found and their defaults filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastlane.models.base import Model
from fastlane.models.network import NETWORK
from fastlane.models.spread import Value
from fastlane.scenario.schema.behaviour import LaneChange, VehicleKeys
from fastlane.scenario.schema.presets import PRESETS
from fastlane.scenario.schema.settings import Settings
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
    for name, written in settings.vehicles.items():
        if (written.model == NETWORK) != (written.weights is not None):
            raise InputError(f'vehicles.{name}: weights and model = "{NETWORK}" go together')
        key = written.model if written.weights is None else written.weights
        if key not in models:
            raise InputError(
                f"vehicles.{name}.model: unknown model '{written.model}'; "
                f"{suggestion(written.model, [*models, NETWORK])}. "
                "Pass your own with --models or models="
            )
        model = models[key]
        try:
            given = written.for_model(model.parameters)
            stated_keys = _preset(name, given, model) | (given.model_extra or {})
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
