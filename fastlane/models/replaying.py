"""Driving candidate drivers through a recorded course."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fastlane.models.base import SAFEGUARD_HEADWAY, SAFEGUARD_TIME, Model
from fastlane.models.drivers import Floats, as_driver, blank_drivers, set_parameters
from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.fitting import replay


def make_course(
    dt: float,
    first_speed: float,
    position: Any,
    leader_rear: Any,
    leader_speed: Any,
    changes: Array,
) -> replay.Course:
    """A course with the simulator's default safeguard."""
    position, rear, speed = (np.array(a, float) for a in (position, leader_rear, leader_speed))
    return replay.Course(
        float(dt),
        float(first_speed),
        position,
        rear,
        speed,
        changes,
        SAFEGUARD_HEADWAY,
        SAFEGUARD_TIME,
    )


class Replayer:
    """Buffers for `count` candidates on one course, reused from call to call."""

    def __init__(
        self,
        model: Model,
        course: replay.Course,
        count: int,
        *,
        ska: bool = False,
        exponential: bool = False,
        trace: bool = False,
    ) -> None:
        self.model, self.course = model, course
        self._models = ModelSet([model.compiled], alike=False)
        drivers = blank_drivers(model, count, course.dt)
        self._template = as_driver(drivers[:, 0])
        rows = {"gap_amounts": len(course.changes), "speed_amounts": len(course.changes)}
        rows |= dict.fromkeys(("positions", "speeds"), len(course.position) if trace else 0)
        fields: dict[str, Any] = {
            name: np.zeros((rows[name], count) if name in rows else count)
            for name in replay.Candidates._fields
        }
        fields |= {"drivers": drivers, "headway_index": model.headway_index if ska else NOBODY}
        self.candidates = replay.Candidates(**fields | {"exponential": exponential})

    def set_drivers(self, parameters: Iterable[Any]) -> None:
        """Give the candidates the model's parameters, each a number or an array."""
        set_parameters(self.candidates.drivers, self.model, parameters)

    def run(
        self, parameters: Iterable[Any], gap_time: Any, speed_time: Any, short_headway: Any = 0.0
    ) -> Floats:
        """Each candidate's mean squared error of position, in a buffer that is reused."""
        trial = self.candidates
        self.set_drivers(parameters)
        with np.errstate(divide="ignore"):
            np.divide(self.course.dt, gap_time, out=trial.gap_rate)
            np.divide(self.course.dt, speed_time, out=trial.speed_rate)
        trial.short_headway[:] = short_headway
        replay.replay(self._models, self._template, self.course, trial)
        return trial.squared_error  # type: ignore[no-any-return]
