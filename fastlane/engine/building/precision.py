"""Whether a run computes its speeds and accelerations in single or in double precision."""

import functools
import itertools

import numpy as np

from fastlane.models.builtin import is_built_in
from fastlane.models.drivers import TypicalDriver, as_column
from fastlane.models.network import NetworkModel
from fastlane.scenario.schema.classes import VehicleClass
from fastlane.support.errors import InputError
from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.packing import Packed
from fastlane_kernels.driving.absence import FAR
from fastlane_kernels.driving.equilibrium import TINY_GAP
from fastlane_kernels.driving.questions import Questions, answer_all

Real = type[np.float32] | type[np.float64]

#: s. In a shorter step, a single-precision speed would lose accelerations of over 0.0002 m/s^2.
SHORTEST_SINGLE_STEP = 0.01
# The values are uneven, so that none lies just where a model jumps.
_GAPS = (TINY_GAP, 0.13, 1.07, 2.3, 4.9, 9.7, 17.3, 28.9, 41.3, 63.7, 107.0, 331.0, 1709.0, FAR)
_SPEEDS = (0.0, 0.37, 2.9, 7.3, 13.1, 21.7, 29.3, 37.9)
_STATES = np.array(list(itertools.product(_GAPS, _SPEEDS, _SPEEDS)), np.float32)
_MATTERS = 1000.0  # m/s^2; any harder braking has the same effect


@functools.lru_cache(maxsize=1024)
def _where_single_fails(typical: TypicalDriver, models: ModelSet) -> tuple[float, ...]:
    """A gap, speed and leader's speed at which a model's two precisions disagree, if any."""
    gap, speed, leader_speed = _STATES.T.copy()
    drivers, single = as_column(typical.driver).astype(np.float32), np.empty_like(gap)
    asked = Questions(gap, speed, leader_speed, drivers, single, True, 0.0)
    answer_all(models, Packed(asked), 0, len(gap))  # type: ignore[arg-type]
    states = _STATES.astype(float)
    states[:, 2] = np.where(gap == np.float32(FAR), speed, leader_speed)  # as the engine asks
    found, wanted = np.clip([single, typical.accelerations(states)], -_MATTERS, _MATTERS)
    differs = ~np.isclose(found, wanted, rtol=1e-3, atol=1e-3, equal_nan=True)
    return tuple(states[differs][:1].ravel().tolist())


def _objection(vehicle_class: VehicleClass, typical: TypicalDriver) -> str | None:
    model = vehicle_class.model
    if is_built_in(model) or isinstance(model, NetworkModel):
        return None
    if model.state or model.inputs & {"time", "position"}:  # no probe would find the rounding
        return f"model '{model.name}' keeps a state or reads the time or the position"
    if state := _where_single_fails(typical, ModelSet([model.compiled], alike=False)):
        where = "gap = {:g}, speed = {:g}, leader_speed = {:g}".format(*state)
        return f"model '{model.name}' gives another answer in single precision, at {where}"
    return None


def choose_precision(
    wanted: str, dt: float, classes: list[VehicleClass], typical: list[TypicalDriver]
) -> Real:
    """Single, unless the scenario asks for double, or its step or one of its models needs that."""
    if wanted == "double" or (wanted == "auto" and dt < SHORTEST_SINGLE_STEP):
        return np.float64
    objection = next(filter(None, map(_objection, classes, typical)), None)
    if dt < SHORTEST_SINGLE_STEP:
        objection = f"single precision needs a dt of at least {SHORTEST_SINGLE_STEP:g} s"
    if objection and wanted == "single":
        raise InputError(f'precision: {objection}; use "auto" or "double"')
    return np.float64 if objection else np.float32
