"""The keys that describe vehicles and their drivers. Defaults are the paper's."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import ConfigDict, PlainValidator

from fastlane.errors import InputError, suggestion
from fastlane.models.base import Model
from fastlane.ranges import RELAXATION_TIME, Range
from fastlane.scenario.fields import Flag, KeyProblem, Name, Share, Table, one_of, within
from fastlane.scenario.spread import Value, parse_value

_Acceleration = Annotated[float, within(Range(-1000, 1000, "m/s^2"))]
_Push = Annotated[float, within(Range(0, 20, "m/s^2"))]
_Seconds = Annotated[float, within(Range(0, 1000, "s"))]
_OptionalTime = Annotated[float | None, within(RELAXATION_TIME, optional=True)]

VEHICLE_LENGTH = Range(0.1, 100, "m")


class Relaxation(Table):
    """How drivers return to their normal gap after a change of leader."""

    time: Annotated[float, within(RELAXATION_TIME)] = 8.7
    speed_time: _OptionalTime = None
    positive_only: Flag = False
    method: Annotated[str, one_of("keane_gao", "ska")] = "keane_gao"
    short_headway: Annotated[float, within(Range(0, 20, "s"))] = 0.56
    safeguard_headway: _Seconds = 0.6
    safeguard_time: _Seconds = 1.5


class LaneChange(Table):
    """Gap acceptance, MOBIL, and the tactical and cooperation model."""

    safe_at_max_speed: Annotated[float, within(Range(-1000, 0, "m/s^2"))] = -8.0
    safe_at_standstill: Annotated[float, within(Range(-1000, 0, "m/s^2"))] = -20.0
    threshold: _Acceleration = 0.6
    politeness: Annotated[float, within(Range(-10, 10))] = 0.1
    left_bias: _Acceleration = 0.0
    right_bias: _Acceleration = 0.2
    check_probability: Share = 0.1
    activation_time: _Seconds = 5.0
    cooldown_time: _Seconds = 5.0
    cooperation_probability: Share = 0.2
    tactical_acceleration: _Push = 2.0
    tactical_deceleration: _Push = 2.0
    exit_warning: Annotated[float, within(Range(1, 100_000, "m"))] = 400.0


class VehicleClass(Table):
    """A kind of vehicle. Keys other than these are parameters of its model."""

    model_config = ConfigDict(extra="allow")

    share: Share | None = None
    length: Annotated[Value, PlainValidator(lambda v: parse_value(v, VEHICLE_LENGTH))] = 3.0
    model: Name = "idm"
    relaxation_time: _OptionalTime = None
    weights: str | None = None  # a file from `fastlane train`, where model = "lstm"

    def parameters(self, model: Model) -> dict[str, Value]:
        """Every parameter of the model, checked, with defaults filled in."""
        given: Mapping[str, Any] = self.model_extra or {}
        for key in given.keys() - model.parameters.keys():
            known = [*model.parameters, *type(self).model_fields]
            raise KeyProblem(key, f"unknown key for model '{model.name}'; {suggestion(key, known)}")
        values: dict[str, Value] = {}
        for key, parameter in model.parameters.items():
            if key not in given and parameter.default is None:
                raise KeyProblem(key, f"is required: model '{model.name}' has no default for it")
            try:
                values[key] = parse_value(given.get(key, parameter.default), parameter.allowed)
            except InputError as error:
                raise KeyProblem(key, str(error)) from None
        return values
