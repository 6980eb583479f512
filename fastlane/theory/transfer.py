"""How a follower passes on a small wave in its leader's speed."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fastlane.analysis.labels import labelled
from fastlane.models.base import Model
from fastlane.models.drivers import Floats, as_column, check_drivable, typical_driver
from fastlane.models.lookup import choose_model, choose_parameters
from fastlane.scenario.schema.presets import PRESETS
from fastlane.support.errors import InputError, require_known
from fastlane.support.keys import is_list
from fastlane.support.ranges import SPEED, Range
from fastlane.theory.linearising import Derivatives, derivatives, note_held_state

_PERIODS = np.geomspace(4, 1000, 1000)  # s
_SECONDS = Range(0, 5, "s")


def _response(
    by: Derivatives,
    response_time: float | None,
    omega: Floats,
    dt: float,
    ballistic: bool,
    delay: float,
    lag: float,
) -> Any:
    """The follower's complex amplitude for one of its leader. Each operation on a wave is a
    factor: that of the engine's own step or, with a dt of 0, the continuous one."""
    advance = np.exp(1j * omega * dt)
    if dt:
        rate, (steps, share), kept = (advance - 1) / dt, divmod(delay / dt, 1), lag / (lag + dt)
        late = advance**-steps * (1 - share + share / advance)
        lagged = (1 - kept) / (1 - kept / advance)
    else:
        rate, late, lagged = 1j * omega, np.exp(-1j * omega * delay), 1 / (1 + 1j * omega * lag)
    through_gap = late * by.gap * ((1 + advance) / 2 if ballistic else 1) / rate
    leader = through_gap + late * (by.leader_speed + by.leader_acceleration * rate / advance)
    own = by.acceleration * rate / advance - through_gap
    if response_time:  # a first-order model is told the speed that it chose, at once
        return leader / (((advance - 1) / response_time - by.speed) / lagged - own)
    return leader / (rate / lagged - late * by.speed - own)


def _with_preset(given: Mapping[str, Any]) -> dict[str, Any]:
    if "preset" not in given:
        return dict(given)
    require_known([given["preset"]], PRESETS, "parameters: unknown preset '{}'")
    values = {**PRESETS[given["preset"]], **given}
    return {key: value for key, value in values.items() if key not in ("preset", "length")}


def transfer_function(
    model: str | Model = "acc",
    parameters: Mapping[str, Any] | None = None,
    *,
    speed: float = 20.0,
    periods: ArrayLike | None = None,
    reaction_time: float = 0.0,
    actuator_lag: float = 0.0,
    dt: float = 0.0,
    integrator: str = "euler",
) -> xr.Dataset:
    """By what factor a small wave grows from one vehicle of a platoon to the next.

    It presumes that a lone follower is stable, which a long reaction time can undo.

    Args:
        model: A built-in model's name, or your own model.
        parameters: The model's parameters that differ from its defaults, in metres and seconds.
            They may name a `preset`.
        speed: The platoon's mean speed, in m/s.
        periods: Those of the waves, in seconds. By default they run from 4 to 1,000.
        reaction_time: That of the drivers, in seconds.
        actuator_lag: That of the vehicles, in seconds.
        dt: The time step of a simulation to compare with, in seconds. With 0, time is continuous.
        integrator: That simulation's, "euler" or "ballistic".

    Returns:
        Along `period`, the `gain` and the `phase` (rad), with the angular `frequency` (rad/s).
        `peak_gain` is the highest of those gains, at `peak_period`. Above 1, waves grow.

    Examples:
        >>> round(fastlane.theory.transfer_function("acc")["peak_gain"].item(), 2)
        1.59
    """
    chosen, speed = choose_model(model), SPEED.check("speed", speed)
    delay = _SECONDS.check("reaction_time", reaction_time)
    lag = _SECONDS.check("actuator_lag", actuator_lag)
    dt = Range(0, 2, "s").check("dt", dt)
    require_known([integrator], ("euler", "ballistic"), "integrator: cannot be '{}'")
    allowed = Range(max(2 * dt, 0.001), 1e6, "s")  # a wave takes two steps
    given: Any = _PERIODS if periods is None else periods
    period = np.array([allowed.check("periods", p) for p in (given if is_list(given) else [given])])
    if not period.size:
        raise InputError("periods: must hold at least one")
    typical = typical_driver(
        chosen, choose_parameters(chosen, _with_preset(parameters or {})), 1.0, 1.0
    )
    check_drivable(chosen, as_column(typical.driver))
    if speed >= typical.driver.max_speed:
        raise InputError(f"speed: must be below the model's maximum, {typical.driver.max_speed:g}")
    note_held_state(chosen)
    by, omega = derivatives(typical, typical.gaps([speed]), np.r_[speed], dt), 2 * np.pi / period
    first_order = chosen.compiled.response_time if chosen.compiled.order == 1 else None
    wave = _response(by, first_order, omega, dt, integrator == "ballistic", delay, lag)
    return xr.Dataset(
        {
            "gain": labelled(abs(wave), "1", "gain", "period"),
            "phase": labelled(np.angle(wave), "rad", "phase", "period"),
            "peak_gain": labelled(abs(wave).max(), "1", "highest gain"),
            "peak_period": labelled(period[abs(wave).argmax()], "s", "period of the highest gain"),
        },
        {
            "period": labelled(period, "s", "period", "period"),
            "frequency": labelled(omega, "rad/s", "angular frequency", "period"),
        },
    )
