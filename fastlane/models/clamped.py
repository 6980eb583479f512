"""The car following of the realistic sets of drivers, written as a user would write it."""

import math

from fastlane.models.custom import model

#: A step acts as a delay. Looking so many steps ahead makes any step act like the usual one (s).
_FORESIGHT, _USUAL_STEP = 1.5, 0.25


def _steady_gap(
    speed: float,
    max_speed: float,
    time_headway: float,
    jam_gap: float,
    _up: float,
    _down: float,
    queue_factor: float,
) -> float:
    slowness = max(1.0 - speed * (1 / max_speed), 0.0)
    return jam_gap + speed * time_headway * (1.0 + (queue_factor - 1.0) * slowness)


@model(equilibrium_gap=_steady_gap, inputs=["dt"])
def idm_clamped(
    gap: float,
    speed: float,
    leader_speed: float,
    dt: float,
    max_speed: float = 35.0,
    time_headway: float = 1.3,
    jam_gap: float = 2.0,
    max_acceleration: float = 1.1,
    comfortable_deceleration: float = 1.5,
    queue_factor: float = 1.0,
) -> float:
    """IDM+ that never brakes for a faster leader. Its headway grows as it slows down, to
    `queue_factor` times as long at a standstill."""
    up, down = max_acceleration, comfortable_deceleration
    steady = _steady_gap(speed, max_speed, time_headway, jam_gap, up, down, queue_factor)
    closing = speed * (speed - leader_speed) / math.sqrt(4.0 * up * down)
    seen = max(gap + (leader_speed - speed) * (_FORESIGHT * (dt - _USUAL_STEP)), 0.5 * gap)
    crowding = max(steady + closing, jam_gap) / seen
    return up * (1.0 - max((speed * (1 / max_speed)) ** 4, crowding * crowding))
