"""The kernels' table of what all drivers of a class have in common."""

import functools
import math
from typing import Any

from fastlane.models.drivers import TypicalDriver
from fastlane.scenario.schema.behaviour import LaneChange, Relaxation
from fastlane.scenario.schema.classes import VehicleClass
from fastlane.scenario.schema.measure_keys import Body
from fastlane.scenario.schema.settings import Settings
from fastlane_kernels.boundaries.inflow import ENTRY_GAP_FACTOR
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.equilibrium import NEAR_MAX_SPEED
from fastlane_kernels.driving.rng import CERTAIN

_CHECK_PERIOD = 0.25  # s; what `lane_change.check_probability` refers to
_FADED = 12  # relaxation times, after which six millionths of an exponential term are left
_GRAVITY, _AIR_DENSITY = 9.81, 1.2  # m/s^2 and kg/m^3


@functools.lru_cache(maxsize=1024)
def _entry_rule(typical: TypicalDriver, dt: float) -> dict[str, float]:
    # Just under the cap on entry speeds, so that a model whose flow is highest at its maximum
    # speed also gets the shorter entry gap.
    speed = typical.critical_speed(up_to=NEAR_MAX_SPEED - 1e-6)
    # Tries must be no further apart than the time by which that gap is shorter.
    allowance = (1 - ENTRY_GAP_FACTOR) * float(typical.gaps(speed)) / max(speed, 0.1)
    return {"critical_speed": speed, "entry_tries": min(math.ceil(dt / allowance), 50)}


def _lane_change_settings(change: LaneChange, settings: Settings) -> dict[str, Any]:
    check_steps = max(round(change.check_interval / settings.dt), 1)
    periods = check_steps * settings.dt / _CHECK_PERIOD
    check_probability = 1 - (1 - change.check_probability) ** periods
    return {
        "check_steps": check_steps,
        "check_chance": round(check_probability * CERTAIN),
        "cooperation_chance": round(change.cooperation_probability * CERTAIN),
        "activation_steps": settings.steps_in(change.activation_time),
        "cooldown_steps": settings.steps_in(change.cooldown_time),
        "safe_at_max_speed": change.safe_at_max_speed,
        "safe_at_standstill": change.safe_at_standstill,
        "left_threshold": change.threshold,
        "right_threshold": 0.0 if change.keep_right else change.threshold,
        "politeness": change.politeness,
        "left_bias": change.left_bias,
        "right_bias": change.right_bias,
        "speed_up": change.tactical_acceleration,
        "slow_down": change.tactical_deceleration,
        "lane_preference": change.lane_preference,
        "urgency_time": change.urgency_time,
        "urgency_distance": change.urgency_distance,
        "discretionary_urgency": change.discretionary_urgency,
        "safe_without_urgency": change.safe_without_urgency,
        "synchronises": change.synchronise,
        "look_ahead": change.look_ahead,
        "bounded_push": change.bounded_push,
        "no_passing_above": change.no_passing_above if change.keep_right else math.inf,
    }


def _relaxation(vehicle_class: VehicleClass, relaxation: Relaxation, dt: float) -> dict[str, Any]:
    time = vehicle_class.relaxation_time
    speed_time = time if relaxation.speed_time is None else relaxation.speed_time
    ska = relaxation.method == "ska" and time > 0
    return {
        "gap_time": time,
        "speed_time": speed_time,
        "positive_only": relaxation.positive_only,
        "gap_fading": -math.expm1(-dt / time) if time else 1.0,
        "speed_fading": -math.expm1(-dt / speed_time) if speed_time else 1.0,
        "fading_steps": math.ceil(_FADED * max(time, speed_time) / dt),
        "headway_index": vehicle_class.model.headway_index if ska else NOBODY,
        "short_headway": relaxation.short_headway,
        "headway_decay": max(1 - dt / time, 0) if ska else 0,
    }


def _energy(body: Body) -> dict[str, float]:
    work_per_litre = body.efficiency * body.energy_density
    return {
        "mass": body.mass,
        "rolling": body.mass * _GRAVITY * body.rolling_coefficient,
        "drag": 0.5 * _AIR_DENSITY * body.drag_area,
        "idle_power": body.idling / 3600 * work_per_litre,
        "litres_per_joule": 1 / work_per_litre,
    }


def class_row(
    vehicle_class: VehicleClass, typical: TypicalDriver, settings: Settings
) -> dict[str, Any]:
    """The fields of a VEHICLE_CLASS that depend on no other class."""
    return {
        "gives_speed": vehicle_class.model.compiled.order == 1,
        "is_present": vehicle_class.share > 0,
        **_relaxation(vehicle_class, settings.relaxation, settings.dt),
        **_entry_rule(typical, settings.dt),
        **_lane_change_settings(vehicle_class.lane_change, settings),
        **_energy(vehicle_class.body),
    }
