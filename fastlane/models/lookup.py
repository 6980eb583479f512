"""A model and its parameters as Python users name them."""

from collections.abc import Mapping

from fastlane.models import spread
from fastlane.models.base import Model
from fastlane.models.builtin import BUILT_IN
from fastlane.support.errors import InputError, KeyProblem, require_known, suggestion


def choose_model(model: str | Model) -> Model:
    """A built-in model by its name, or the user's model as it stands now."""
    if isinstance(model, Model) and not model.drives:
        kind = "measure" if model.measures_in else "controller"
        raise InputError(f"'{model.name}' is a {kind}, and no car-following model")
    if isinstance(model, Model):
        return model.current()
    if not isinstance(model, str) or model not in BUILT_IN:
        raise InputError(f"unknown model {model!r}; {suggestion(str(model), BUILT_IN)}")
    return BUILT_IN[model]


def choose_parameters(model: Model, given: Mapping[str, float] | None) -> tuple[float, ...]:
    """All of a model's parameters in order, with defaults for those not given."""
    require_known(given or (), model.parameters, "parameters: unknown '{}'")
    try:
        values = model.resolve(given or {})
    except KeyProblem as problem:
        raise InputError(f"{problem.key}: {problem.message}") from None
    return tuple(map(spread.typical, values.values()))
