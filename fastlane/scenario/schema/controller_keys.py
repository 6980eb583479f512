"""The keys that choose a controller that is written in Python."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict

from fastlane.models.base import Model
from fastlane.models.controllers import NO_CONTROLLER, Controller
from fastlane.scenario.schema.fields import Name
from fastlane.support import limits
from fastlane.support.errors import InputError, KeyProblem, require_known
from fastlane.support.keys import Table, within
from fastlane.support.ranges import Range


class ControllerKeys(Table):
    """Keys other than these are parameters of the controller."""

    model_config = ConfigDict(extra="allow")

    name: Name
    period: Annotated[float | None, within(Range(0.001, limits.DURATION, "s"), optional=True)] = (
        None
    )


class ChosenController(NamedTuple):
    """A controller with the value of each of its parameters."""

    controller: Controller
    parameters: dict[str, Any]


def choose_controller(
    keys: ControllerKeys | None, models: Mapping[str, Model]
) -> ChosenController | None:
    """The one that a scenario names, among all that the user has passed."""
    if keys is None or keys.name == NO_CONTROLLER:
        return None
    passed = {name: each for name, each in models.items() if isinstance(each, Controller)}
    require_known(
        [keys.name],
        [NO_CONTROLLER, *passed],
        "controller.name: '{}' was not passed with --models or models=",
    )
    try:
        chosen = passed[keys.name]
        return ChosenController(chosen, chosen.with_defaults(keys.model_extra or {}))
    except KeyProblem as problem:
        raise InputError(f"controller.{problem.key}: {problem.message}") from None
