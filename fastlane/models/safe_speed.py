"""Drivers who keep a speed from which they could stop, written as a user would write them."""

import math

from fastlane.models.custom import model


def _next_speed(
    gap: float, leader_speed: float, free: float, headway: float, jam_gap: float, braking: float
) -> float:
    lead = braking * headway
    square = lead * lead + max(leader_speed, 0.0) ** 2 + 2.0 * braking * (gap - jam_gap)
    return min(free, math.sqrt(max(square, 0.0)) - lead)


@model(order=1, inputs=["dt"])
def gipps(
    gap: float,
    speed: float,
    leader_speed: float,
    dt: float,
    max_speed: float = 35.0,
    time_headway: float = 1.1,
    jam_gap: float = 2.0,
    max_acceleration: float = 1.5,
    comfortable_deceleration: float = 2.0,
) -> float:
    """The model of Gipps (1981), as Treiber & Kesting (2013) simplify it."""
    free, braking = min(speed + max_acceleration * dt, max_speed), comfortable_deceleration
    return max(_next_speed(gap, leader_speed, free, time_headway, jam_gap, braking), 0.0)


@model(order=1, inputs=["dt", "uniform"])
def krauss(
    gap: float,
    speed: float,
    leader_speed: float,
    dt: float,
    uniform: float,
    max_speed: float = 35.0,
    time_headway: float = 1.0,
    jam_gap: float = 2.5,
    max_acceleration: float = 2.6,
    comfortable_deceleration: float = 4.5,
    imperfection: float = 0.5,
) -> float:
    """Gipps's driver who dawdles (Krauss 1998). The defaults are SUMO's."""
    free, braking = min(speed + max_acceleration * dt, max_speed), comfortable_deceleration
    share = abs(2.0 * uniform - 1.0)  # uniform too, but 0 where there is to be no noise
    dawdling = imperfection * share * max_acceleration * dt
    return max(_next_speed(gap, leader_speed, free, time_headway, jam_gap, braking) - dawdling, 0.0)
