"""A model's derivatives in equilibrium."""

from typing import NamedTuple

import numpy as np

from fastlane.models.base import Model
from fastlane.models.drivers import Floats, TypicalDriver
from fastlane.support.cautions import log
from fastlane_kernels.compiler.driver import ACCELERATION, LEADER_ACCELERATION

_NUDGE = 1e-5


class Derivatives(NamedTuple):
    """Those of the model's acceleration, by each of its inputs."""

    gap: Floats
    speed: Floats
    leader_speed: Floats
    acceleration: Floats
    leader_acceleration: Floats


def derivatives(typical: TypicalDriver, gaps: Floats, speeds: Floats, dt: float) -> Derivatives:
    """By central differences, behind a leader of the same speed."""
    states = np.column_stack([gaps, speeds, speeds])
    differences = [
        typical.accelerations(states + step, dt) - typical.accelerations(states - step, dt)
        for step in _NUDGE * np.eye(3)
    ]
    for row in (ACCELERATION, LEADER_ACCELERATION):
        more, less = (typical.with_row(row, value) for value in (_NUDGE, -_NUDGE))
        differences.append(more.accelerations(states, dt) - less.accelerations(states, dt))
    return Derivatives(*(difference / (2 * _NUDGE) for difference in differences))


def note_held_state(model: Model) -> None:
    """Say that theory does not follow a model's state."""
    if model.state:
        log.warning(
            "Note: this holds the state of model '%s' at its first values; simulate a [platoon] "
            "to see what its memory does",
            model.name,
        )
