"""Automated cars, written as a user would write them."""

import math

from fastlane.models.custom import model

_CRUISING_GAIN = 0.4  # 1/s
_FULL_OFFSET_FROM = 5.0  # m/s
#: m/s^2, in FollowerStopper's three gaps.
_DECELERATIONS = (1.5, 1.0, 0.5)


def _kept_safe(
    law: float, gap: float, speed: float, closing: float, least_gap: float, up: float, down: float
) -> float:
    """A control law, held between -`down` and `up`, or IDM's braking term if that is stricter.

    With a `least_gap` well below the law's own, that term stays out of small waves.
    """
    crowding = max(least_gap + speed * closing * (0.5 / math.sqrt(up * down)), 0.0) / gap
    return min(max(law, -down), up * (1.0 - crowding * crowding))


def _acc_gap(speed: float, time_headway: float, jam_gap: float, gap_offset: float) -> float:
    return jam_gap + time_headway * speed + gap_offset * min(speed * (1 / _FULL_OFFSET_FROM), 1.0)


@model
def acc(
    gap: float,
    speed: float,
    leader_speed: float,
    max_speed: float = 35.0,
    time_headway: float = 1.1,
    jam_gap: float = 2.0,
    gap_gain: float = 0.23,
    speed_gain: float = 0.07,
    gap_offset: float = 0.0,
    max_acceleration: float = 2.0,
    comfortable_deceleration: float = 3.5,
) -> float:
    """Linear adaptive cruise control (Milanes & Shladover 2014)."""
    error = gap - _acc_gap(speed, time_headway, jam_gap, gap_offset)
    following = gap_gain * error + speed_gain * (leader_speed - speed)
    law = min(following, _CRUISING_GAIN * (max_speed - speed))
    least_gap, closing = jam_gap + 0.5 * time_headway * speed, speed - leader_speed
    return _kept_safe(
        law, gap, speed, closing, least_gap, max_acceleration, comfortable_deceleration
    )


@model(inputs=["leader_connected", "leader_acceleration", "dt"])
def cacc(
    gap: float,
    speed: float,
    leader_speed: float,
    leader_connected: float,
    leader_acceleration: float,
    dt: float,
    max_speed: float = 35.0,
    time_headway: float = 0.6,
    jam_gap: float = 2.0,
    gap_feedback: float = 0.45,
    rate_feedback: float = 0.25,
    control_period: float = 0.05,
    acc_time_headway: float = 1.1,
    gap_gain: float = 0.23,
    speed_gain: float = 0.07,
    max_acceleration: float = 2.0,
    comfortable_deceleration: float = 3.5,
) -> float:
    """Cooperative ACC (Milanes & Shladover 2014), and plain ACC behind a car that is not connected.

    Its gains are too stiff to be held for a step. So the law is solved for the middle of the step,
    which keeps it stable at any `dt`.
    """
    headway = time_headway if leader_connected else acc_time_headway
    error, opening = gap - jam_gap - headway * speed, leader_speed - speed
    wanted = gap_feedback * (error + opening * dt)
    wanted += rate_feedback * (opening + 0.5 * dt * leader_acceleration)
    inertia = control_period + rate_feedback * headway
    inertia += 0.5 * dt * (gap_feedback * headway + rate_feedback)
    following = wanted / inertia if leader_connected else gap_gain * error + speed_gain * opening
    law = min(following, _CRUISING_GAIN * (max_speed - speed))
    least_gap = jam_gap + 0.5 * headway * speed
    return _kept_safe(
        law, gap, speed, -opening, least_gap, max_acceleration, comfortable_deceleration
    )


def _tanh_below_zero(x: float) -> float:
    """To 1e-4, from its continued fraction. `math.tanh` does not vectorise."""
    x = x if x > -4.97 else -4.97
    square = x * x
    above = x * (135135.0 + square * (17325.0 + square * (378.0 + square)))
    return above / (135135.0 + square * (62370.0 + square * (3150.0 + square * 28.0)))


@model(inputs=["leader_acceleration"])
def idm_acc(
    gap: float,
    speed: float,
    leader_speed: float,
    leader_acceleration: float,
    max_speed: float = 35.0,
    time_headway: float = 1.3,
    jam_gap: float = 2.0,
    max_acceleration: float = 1.1,
    comfortable_deceleration: float = 1.5,
    coolness: float = 0.99,
) -> float:
    """IDM that stays calm where a constant acceleration would do (Kesting et al. 2010)."""
    closing, down = speed - leader_speed, comfortable_deceleration
    wanted_gap = jam_gap + speed * (
        time_headway + closing * (0.5 / math.sqrt(max_acceleration * down))
    )
    idm = max_acceleration * (1.0 - (speed * (1 / max_speed)) ** 4 - (wanted_gap / gap) ** 2)
    ahead = min(leader_acceleration, max_acceleration)
    reach = 2.0 * gap * ahead
    stops_first = leader_speed * closing < -reach
    above = speed * speed * ahead if stops_first else reach - max(closing, 0.0) ** 2
    heuristic = above / (leader_speed * leader_speed - reach if stops_first else 2.0 * gap)
    calm = heuristic + down * _tanh_below_zero((idm - heuristic) * (1 / down))
    return idm if idm >= heuristic else (1.0 - coolness) * idm + coolness * calm


@model
def follower_stopper(
    gap: float,
    speed: float,
    leader_speed: float,
    max_speed: float = 35.0,
    time_headway: float = 0.4,
    stop_gap: float = 4.5,
    band: float = 0.75,
    adaptation_time: float = 0.5,
    max_acceleration: float = 1.5,
    comfortable_deceleration: float = 3.5,
) -> float:
    """Keeps to a target speed while the gap allows (Stern et al. 2018)."""
    closing = speed - leader_speed
    braking = 0.5 * max(closing, 0.0) ** 2
    stop = stop_gap + braking * (1 / _DECELERATIONS[0])
    follow = stop_gap + band + braking * (1 / _DECELERATIONS[1])
    free = stop_gap + 2.0 * band + braking * (1 / _DECELERATIONS[2])
    matched = min(max(leader_speed, 0.0), max_speed)
    rising = matched * min(max((gap - stop) / (follow - stop), 0.0), 1.0)
    commanded = rising + (max_speed - matched) * min(
        max((gap - follow) / (free - follow), 0.0), 1.0
    )
    least_gap = 0.5 * stop_gap + time_headway * speed
    law = (commanded - speed) * (1 / adaptation_time)
    return _kept_safe(
        law, gap, speed, closing, least_gap, max_acceleration, comfortable_deceleration
    )
