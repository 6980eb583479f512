"""The keys that describe vehicles and their drivers. Defaults are the paper's."""

from collections.abc import Callable, Container, Mapping
from typing import Annotated, Any, Self, cast

from pydantic import ConfigDict, ValidationError, model_validator

from fastlane.models.base import CLASS_KEYS, SAFEGUARD_HEADWAY, SAFEGUARD_TIME
from fastlane.models.builtin import RESERVED
from fastlane.models.network import NETWORK
from fastlane.models.spread import Value, parse_value
from fastlane.scenario.schema.fields import Lanes, Name, Share
from fastlane.scenario.schema.measure_keys import BODIES
from fastlane.scenario.schema.presets import PRESETS
from fastlane.support import limits
from fastlane.support.errors import KeyProblem
from fastlane.support.keys import Check, Flag, Table, one_of, problem_in, within
from fastlane.support.ranges import RELAXATION_TIME, Range

_Acceleration = Annotated[float, within(Range(-1000, 1000, "m/s^2"))]
_Push = Annotated[float, within(Range(0, 20, "m/s^2"))]
_Seconds = Annotated[float, within(Range(0, 1000, "s"))]
_OptionalTime = Annotated[float | None, within(RELAXATION_TIME, optional=True)]

_COUNT = Range(0, limits.RING_VEHICLES, whole=True)
VEHICLE_LENGTH = Range(0.1, 100, "m")
_FACTOR = Range(0.2, 3)
#: The keys of a class that make any model's driver imperfect.
ERRORS = ("reaction_time", "gap_error", "acceleration_noise", "actuator_lag")


def _spread(allowed: Range) -> Check:
    return Check(lambda value: parse_value(value, allowed), unit=allowed.unit)


class Relaxation(Table):
    """How drivers return to their normal gap after a change of leader."""

    time: Annotated[float, within(RELAXATION_TIME)] = 8.7
    speed_time: _OptionalTime = None
    positive_only: Flag = False
    method: Annotated[str, one_of("keane_gao", "ska")] = "keane_gao"
    shape: Annotated[str, one_of("linear", "exponential")] = "linear"
    short_headway: Annotated[float, within(Range(0, 20, "s"))] = 0.56
    safeguard_headway: _Seconds = SAFEGUARD_HEADWAY
    safeguard_time: _Seconds = SAFEGUARD_TIME
    safeguard_share: Share = 0.0


class LaneChange(Table):
    """Gap acceptance, MOBIL, and the tactical and cooperation model."""

    safe_at_max_speed: Annotated[float, within(Range(-1000, 0, "m/s^2"))] = -8.0
    safe_at_standstill: Annotated[float, within(Range(-1000, 0, "m/s^2"))] = -20.0
    threshold: _Acceleration = 0.6
    politeness: Annotated[float, within(Range(-10, 10))] = 0.1
    left_bias: _Acceleration = 0.0
    right_bias: _Acceleration = 0.2
    check_probability: Share = 0.1
    check_interval: Annotated[float, within(Range(0, 10, "s"))] = 0.0
    activation_time: _Seconds = 5.0
    cooldown_time: _Seconds = 5.0
    cooperation_probability: Share = 0.2
    tactical_acceleration: _Push = 2.0
    tactical_deceleration: _Push = 2.0
    exit_warning: Annotated[float, within(Range(1, 100_000, "m"))] = 400.0
    keep_right: Flag = False
    no_passing_above: Annotated[float, within(Range(0, 70, "m/s"))] = 16.7
    lane_preference: _Push = 0.0
    urgency_time: _Seconds = 0.0
    urgency_distance: Annotated[float, within(Range(30, 100_000, "m"))] = 100.0
    discretionary_urgency: Share = 0.3
    safe_without_urgency: Annotated[float, within(Range(-1000, 0, "m/s^2"))] = -8.0
    synchronise: Flag = False
    look_ahead: Annotated[float, within(Range(0, 10_000, "m"))] = 0.0
    bounded_push: Flag = False


def _could_be_parameter(value: object) -> bool:
    return "distribution" in value if isinstance(value, Mapping) else isinstance(value, int | float)


class VehicleKeys(Table):
    """The keys of a vehicle class. Keys other than these are parameters of its model."""

    model_config = ConfigDict(extra="allow")

    share: Share | None = None
    length: Annotated[Value, _spread(VEHICLE_LENGTH)] = 3.0
    model: Name = "idm"
    relaxation_time: _OptionalTime = None
    #: A file from `fastlane train`, where model = "lstm". Reading it is its check.
    weights: Annotated[str | None, Check(lambda file: file, reads="network")] = None
    preset: Annotated[str | None, one_of(*PRESETS, optional=True)] = None
    allowed_lanes: Lanes = None
    speed_limit_factor: Annotated[Value, _spread(_FACTOR)] = 1.0
    count: Annotated[int | None, within(_COUNT, optional=True)] = None
    connected: Flag | None = None
    reaction_time: Annotated[Value, _spread(Range(0, 5, "s"))] = 0.0
    gap_error: Annotated[Value, _spread(Range(0, 1))] = 0.0
    acceleration_noise: Annotated[Value, _spread(Range(0, 10, "m^2/s^3"))] = 0.0
    actuator_lag: Annotated[Value, _spread(Range(0, 5, "s"))] = 0.0
    body: Annotated[str | None, one_of(*BODIES, optional=True)] = None
    mass: Annotated[float | None, within(Range(100, 200_000, "kg"), optional=True)] = None
    lane_change: LaneChange | None = None  # the keys that it sets replace the scenario's

    @model_validator(mode="wrap")
    @classmethod
    def _leave_to_own_model(cls, data: Any, parse: Callable[[Any], Self]) -> Self:
        """A user's model may have a parameter with the name of one of these keys. Only the model
        can tell, so such a value is kept among the further keys; see `for_model`."""
        if not isinstance(data, Mapping) or data.get("model", "idm") in (*RESERVED, NETWORK):
            return parse(data)
        kept = {
            key: value
            for key, value in data.items()
            if key in cls.model_fields and key not in CLASS_KEYS and _could_be_parameter(value)
        }
        keys = parse({key: value for key, value in data.items() if key not in kept})
        cast(dict[str, Any], keys.model_extra).update(kept)
        return keys

    def for_model(self, parameters: Container[str]) -> "VehicleKeys":
        """With those further keys taken as the class's own that are no parameter of its model."""
        keys, further = self, self.model_extra or {}
        for key in further:
            if key in type(self).model_fields and key not in parameters:
                keys = keys.model_copy()
                value = cast(dict[str, Any], keys.model_extra).pop(key)
                try:
                    vars(keys)[key] = getattr(VehicleKeys.model_validate({key: value}), key)
                except ValidationError as failure:
                    raise KeyProblem(*problem_in(failure.errors()[0])) from None
        return keys
