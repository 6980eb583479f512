"""The built-in models: their parameters, with defaults and calibration bounds."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.models.base import Model, Parameter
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

BUILT_IN = {
    model.name: model
    for model in (
        Model("idm", _IDM_PARAMETERS, partial(_compile, "idm", 2, 5), _idm_coefficients),
        Model("idm_plus", _IDM_PARAMETERS, partial(_compile, "idm_plus", 2, 5), _idm_coefficients),
        Model("ovm", _OVM_PARAMETERS, partial(_compile, "ovm", 2, 5), _ovm_coefficients),
        Model("newell", _NEWELL_PARAMETERS, partial(_compile, "newell", 1, 3)),
    )
}
