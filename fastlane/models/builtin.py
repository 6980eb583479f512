"""The built-in models: their parameters, with defaults and calibration bounds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.models.automated import acc, cacc, follower_stopper, idm_acc
from fastlane.models.base import Model, Parameter
from fastlane.models.clamped import idm_clamped
from fastlane.models.custom import with_limits
from fastlane.models.safe_speed import gipps, krauss
from fastlane.support import portable
from fastlane.support.ranges import SPEED, Range

if TYPE_CHECKING:
    from fastlane_kernels.compiler.dispatch import CompiledModel


def _compile(name: str, order: int, width: int) -> "CompiledModel":
    from fastlane_kernels.compiler.dispatch import CompiledModel
    from fastlane_kernels.compiler.jit import model_function
    from fastlane_kernels.driving import models

    function, gap = getattr(models, name), getattr(models, f"{name}_gap")
    return CompiledModel(name, order, width, *map(model_function, (function, gap)))


def _idm_coefficients(speed: Any, headway: Any, jam_gap: Any, up: Any, down: Any) -> Sequence[Any]:
    return 1 / speed, headway, jam_gap, up, 0.5 / np.sqrt(up * down)


def _ovm_coefficients(c1: Any, c2: Any, c3: Any, c4: Any, c5: Any) -> Sequence[Any]:
    return c1, c2, portable.tanh(c3), c4, c3 + c5


_HEADWAY = Range(0.05, 20, "s")
_ACCELERATION = Range(0.01, 20, "m/s^2")

_IDM_PARAMETERS = {
    "max_speed": Parameter(35.0, SPEED, (6, 37)),
    "time_headway": Parameter(1.3, _HEADWAY, (0.1, 5)),
    "jam_gap": Parameter(2.0, Range(0.02, 50, "m"), (0.03, 11)),
    "max_acceleration": Parameter(1.1, _ACCELERATION, (0.03, 6)),
    "comfortable_deceleration": Parameter(1.5, _ACCELERATION, (0.03, 6)),
}

# The defaults are the freeway fit of Bando et al. (1995), with a jam gap of 2 m.
_OVM_PARAMETERS = {
    "speed_scale": Parameter(16.8, SPEED, (6, 37)),
    "steepness": Parameter(0.086, Range(0.001, 2, "1/m"), (0.003, 0.33)),
    "inflection": Parameter(1.545, Range(0, 10), (0.1, 2)),
    "sensitivity": Parameter(2.0, Range(0.01, 20, "1/s"), (0.1, 5)),
    "jam_offset": Parameter(0.172, Range(0, 10), (0, 3)),
}

# The defaults are those of the paper's section 2.1, with IDM's maximum speed.
_NEWELL_PARAMETERS = {
    "max_speed": Parameter(35.0, SPEED, (12, 37)),
    "time_headway": Parameter(1.5, _HEADWAY, (0.1, 10)),
    "jam_gap": Parameter(2.0, Range(0, 50, "m"), (0, 30)),
}

_LIMITS = _IDM_PARAMETERS | {
    "gap_gain": Parameter(None, Range(0.001, 10, "1/s^2"), (0.001, 1)),
    "speed_gain": Parameter(None, Range(0, 10, "1/s"), (0, 2)),
    "gap_offset": Parameter(None, Range(0, 50, "m")),
    "gap_feedback": Parameter(None, Range(0.001, 10, "1/s"), (0.005, 1)),
    "rate_feedback": Parameter(None, Range(0, 10), (0.01, 2)),
    "control_period": Parameter(None, Range(0.001, 2, "s")),
    "acc_time_headway": Parameter(None, _HEADWAY),
    "coolness": Parameter(None, Range(0, 0.999)),
    "stop_gap": Parameter(None, Range(0.5, 100, "m"), (1, 30)),
    "band": Parameter(None, Range(0.1, 100, "m"), (0.2, 20)),
    "adaptation_time": Parameter(None, Range(0.05, 20, "s"), (0.2, 5)),
    "queue_factor": Parameter(None, Range(0.5, 2)),
    "imperfection": Parameter(None, Range(0, 1)),
}
# A fit takes every leader to be connected, so it never sees CACC's fallback.
_CACC_LIMITS = _LIMITS | {k: replace(_LIMITS[k], bounds=None) for k in ("gap_gain", "speed_gain")}

#: No user's model may have one of these names. It takes the place of any other.
RESERVED = ("idm", "idm_plus", "ovm", "newell")
BUILT_IN = {
    model.name: model
    for model in (
        Model("idm", _IDM_PARAMETERS, partial(_compile, "idm", 2, 5), _idm_coefficients),
        Model("idm_plus", _IDM_PARAMETERS, partial(_compile, "idm_plus", 2, 5), _idm_coefficients),
        Model("ovm", _OVM_PARAMETERS, partial(_compile, "ovm", 2, 5), _ovm_coefficients),
        Model("newell", _NEWELL_PARAMETERS, partial(_compile, "newell", 1, 3)),
        with_limits(idm_clamped, _LIMITS),
        with_limits(acc, _LIMITS),
        with_limits(cacc, _CACC_LIMITS),
        *(with_limits(each, _LIMITS) for each in (idm_acc, follower_stopper, gipps, krauss)),
    )
}


def is_built_in(model: Model) -> bool:
    """Whether it is, and is no user's model of the same name."""
    return model.name in BUILT_IN and model.key == BUILT_IN[model.name].key
