"""A model's equilibrium, its capacity, and where a platoon in it is stable."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fastlane.analysis.labels import labelled
from fastlane.models.base import Model
from fastlane.models.drivers import Floats, TypicalDriver, as_column, check_drivable, typical_driver
from fastlane.models.lookup import choose_model, choose_parameters
from fastlane.scenario.schema.behaviour import VEHICLE_LENGTH
from fastlane.support.errors import InputError
from fastlane.support.ranges import Range
from fastlane.theory.linearising import derivatives, note_held_state


def _stability(typical: TypicalDriver, gaps: Floats, speeds: Floats, dt: float) -> Floats:
    """Long waves along a platoon die out where this is positive (Wilson & Ward 2011).

    The term in dt is the loss of damping under forward Euler.
    """
    by = derivatives(typical, gaps, speeds, dt)
    inertia = 1 - by.acceleration - by.leader_acceleration - (by.speed + by.leader_speed) * dt / 2
    return (by.speed**2 - by.leader_speed**2) / 2 - by.gap * inertia


def equilibrium(
    model: str | Model = "idm",
    parameters: Mapping[str, float] | None = None,
    *,
    length: float = 3.0,
    speeds: ArrayLike | None = None,
    gaps: ArrayLike | None = None,
    dt: float = 0.0,
) -> xr.Dataset:
    """Steady traffic in one lane: the fundamental diagram of a model.

    Args:
        model: A built-in model's name, or your own model.
        parameters: The model's parameters that differ from its defaults, in metres and seconds.
        length: The vehicles' length, in metres.
        speeds: The speeds to evaluate, in m/s. By default they cover the whole range.
        gaps: The gaps to evaluate instead, in metres.
        dt: The Euler step for which stability is judged, in seconds. With 0, time is continuous.

    Returns:
        `speed` (m/s), `gap` (m), `flow` (veh/h) and `density` (veh/km) along `state`, and the
        `capacity`, `critical_speed`, `max_speed` and `jam_gap`. Second-order models also get
        `stability`, which is negative where a platoon amplifies long waves.

    Examples:
        >>> round(fastlane.theory.equilibrium("newell")["capacity"].item())
        2191
    """
    chosen = choose_model(model)
    length, dt = VEHICLE_LENGTH.check("length", length), Range(0, 2, "s").check("dt", dt)
    typical = typical_driver(chosen, choose_parameters(chosen, parameters), length, 1.0)
    check_drivable(chosen, as_column(typical.driver))
    note_held_state(chosen)
    top, jam_gap = typical.driver.max_speed, typical.driver.jam_gap
    if speeds is not None and gaps is not None:
        raise InputError("give speeds or gaps, not both")
    if speeds is None:
        whole_range = jam_gap + np.r_[0, np.geomspace(0.1, 5000, 400)]
        gap = np.array(whole_range if gaps is None else gaps, float, ndmin=1)
        if not (gap >= 0).all():
            raise InputError("gaps: must not be negative or NaN")
        speed = typical.speeds(gap)
    else:
        speed = np.array(speeds, float, ndmin=1)
        if not ((speed >= 0) & (speed < top)).all():
            raise InputError(f"speeds: must be from 0 to below the maximum speed, {top:g} m/s")
        gap = typical.gaps(speed)
    critical = typical.critical_speed()
    capacity = 3600 * critical / (float(typical.gaps(critical)) + length)

    def along(values: Floats, units: str, name: str) -> xr.DataArray:
        return labelled(values, units, name, "state")

    curves = {
        "speed": along(speed, "m/s", "speed"),
        "gap": along(gap, "m", "gap"),
        "flow": along(3600 * speed / (gap + length), "veh/h", "flow"),
        "density": along(1000 / (gap + length), "veh/km", "density"),
        "capacity": labelled(capacity, "veh/h", "equilibrium capacity"),
        "critical_speed": labelled(critical, "m/s", "speed at capacity"),
        "max_speed": labelled(top, "m/s", "maximum speed"),
        "jam_gap": labelled(jam_gap, "m", "jam gap"),
    }
    if chosen.compiled.order == 2:
        curves["stability"] = along(
            _stability(typical, gap, speed, dt), "1/s^2", "string stability"
        )
    return xr.Dataset(curves)
