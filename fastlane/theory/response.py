"""How a follower of any model settles behind a new leader of constant speed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from fastlane.analysis.labels import labelled
from fastlane.models.base import Model
from fastlane.models.drivers import Floats, typical_driver
from fastlane.models.lookup import choose_model, choose_parameters
from fastlane.models.replaying import Replayer, make_course
from fastlane.support.errors import InputError, require_known
from fastlane.support.ranges import RELAXATION_TIME, SPEED, Range
from fastlane_kernels.fitting.replay import CHANGE

_SETTLING = 200.0  # s simulated after the relaxation has ended
_LONGEST = 300.0  # s; the longest relaxation time that the inverse considers


def _time_to_equilibrium(time: Floats, deviation: Floats, tolerance: float) -> float:
    outside = np.flatnonzero(deviation > tolerance)
    if not len(outside):
        return 0.0
    last = outside[-1]
    if last + 1 == len(time):
        return np.nan
    return float(np.interp(tolerance, deviation[[last + 1, last]], time[[last + 1, last]]))


def response(
    model: str | Model = "idm",
    parameters: Mapping[str, float] | None = None,
    *,
    relaxation_time: float,
    speed: float = 29.0,
    gap: float = 15.0,
    tolerance: float = 0.5,
    dt: float = 0.1,
    shape: str = "linear",
) -> xr.Dataset:
    """How a follower in equilibrium responds to a new and nearer leader of the same speed.

    The defaults are those of the paper's Table 6.

    Args:
        model: A built-in model's name, or your own model.
        parameters: The model's parameters that differ from its defaults, in metres and seconds.
        relaxation_time: The relaxation time, in seconds. With 0 there is no relaxation.
        speed: The speed of the follower and of both leaders before the change, in m/s.
        gap: The gap to the new leader, in metres.
        tolerance: How near to the leader's speed counts as equilibrium, in m/s.
        dt: The time step, in seconds.
        shape: That of the relaxation, "linear" or "exponential".

    Returns:
        `speed` (m/s), `gap` (m) and `acceleration` (m/s^2) over `time`, which is 0 at the last step
        behind the old leader. `deceleration_time` is the length of the first spell of slowing down,
        and `time_to_equilibrium` is when the speed is last off by `tolerance`, or NaN if it stays
        off. Both are in seconds.

    Examples:
        >>> round(fastlane.theory.response("idm", relaxation_time=7)["deceleration_time"].item())
        8
    """
    chosen = choose_model(model)
    values = choose_parameters(chosen, parameters)
    c, dt = (
        RELAXATION_TIME.check("relaxation_time", relaxation_time),
        Range(1e-4, 2, "s").check("dt", dt),
    )
    speed, gap = SPEED.check("speed", speed), Range(0.01, 1e4, "m").check("gap", gap)
    tolerance = Range(1e-9, 100, "m/s").check("tolerance", tolerance)
    require_known([shape], ("linear", "exponential"), "shape: cannot be '{}'")
    lasting = c if shape == "linear" else 8 * c
    typical = typical_driver(chosen, values, 1.0, dt)
    if speed >= typical.driver.max_speed:
        raise InputError(f"speed: must be below the model's maximum, {typical.driver.max_speed:g}")

    time = dt * np.arange(round((lasting + _SETTLING) / dt), dtype=float)
    rear = gap + speed * time
    rear[0] = typical.gaps(speed)
    changes = np.array([(0, gap, speed, False, 1.0, 0.0)], CHANGE)
    course = make_course(dt, speed, speed * time, rear, np.full_like(time, speed), changes)
    replayer = Replayer(chosen, course, 1, exponential=shape == "exponential", trace=True)
    replayer.run(values, c, c)
    speeds, positions = replayer.candidates.speeds[:, 0], replayer.candidates.positions[:, 0]

    acceleration = np.diff(speeds, append=speeds[-1]) / dt
    slowing = np.flatnonzero(acceleration < -1e-9)
    spell = np.argmax(acceleration[slowing[0] :] >= 0) if len(slowing) else 0
    settled = _time_to_equilibrium(time, np.abs(speeds - speed), tolerance)

    return xr.Dataset(
        {
            "speed": labelled(speeds, "m/s", "speed", "time"),
            "gap": labelled(rear - positions, "m", "gap", "time"),
            "acceleration": labelled(acceleration, "m/s^2", "acceleration", "time"),
            "deceleration_time": labelled(spell * dt, "s", "deceleration time"),
            "time_to_equilibrium": labelled(settled, "s", "time to equilibrium"),
        },
        {"time": labelled(time, "s", "time", "time")},
    )


def relaxation_time_for(
    model: str | Model = "idm",
    parameters: Mapping[str, float] | None = None,
    *,
    time_to_equilibrium: float | None = None,
    deceleration_time: float | None = None,
    **situation: Any,
) -> float:
    """The shortest relaxation time whose `response` lasts as long as you have observed.

    Args:
        model: A built-in model's name, or your own model.
        parameters: The model's parameters that differ from its defaults, in metres and seconds.
        time_to_equilibrium: The observed time until the speed has settled, in seconds.
        deceleration_time: Or the observed length of the first spell of slowing, in seconds.
        **situation: The `speed` (m/s), `gap` (m), `tolerance` (m/s), `dt` (s) and `shape` of
            `response`.

    Returns:
        The relaxation time, in seconds.

    Examples:
        >>> round(fastlane.theory.relaxation_time_for("idm", deceleration_time=8))
        7
    """
    given = {"time_to_equilibrium": time_to_equilibrium, "deceleration_time": deceleration_time}
    observed = {name: value for name, value in given.items() if value is not None}
    if len(observed) != 1:
        raise InputError("give exactly one of time_to_equilibrium and deceleration_time")
    ((name, value),) = observed.items()
    target = Range(0, 1e4, "s").check(name, value)

    def miss(c: float) -> float:
        return float(response(model, parameters, relaxation_time=c, **situation)[name]) - target

    # TTE falls back to 0 once relaxation is so slow that the speed stays within the tolerance,
    # so look for the first crossing.
    times = np.r_[0, np.geomspace(0.5, _LONGEST, 40)]
    misses = np.array([miss(c) for c in times])
    if abs(misses[0]) < 1e-9:
        return 0.0
    if misses[0] > 0 or not (misses >= 0).any():
        raise InputError(
            f"{name}: no relaxation time gives {target:g} s here; it goes from "
            f"{misses[0] + target:.3g} s without relaxation to {np.nanmax(misses) + target:.3g} s"
        )
    crossing = int(np.argmax(misses >= 0))
    return float(brentq(miss, times[crossing - 1], times[crossing], xtol=1e-4))
