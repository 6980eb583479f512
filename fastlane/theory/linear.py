"""The linear models of Keane & Gao, section 2.1, and the first-order one in closed form."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastlane.models.custom import model
from fastlane.support.ranges import RELAXATION_TIME, Range

_RATE = Range(1e-6, 1000, "1/s")


@model(order=1)
def linear_first_order(
    gap: float, speed: float, leader_speed: float, rate: float = 2 / 3, jam_gap: float = 2.0
) -> float:
    """Eq. 4, Newell's model without its bounds; `rate` is beta_1."""
    return rate * (gap - jam_gap)


@model
def linear_second_order(
    gap: float,
    speed: float,
    leader_speed: float,
    gap_gain: float = 0.06,
    speed_gain: float = -0.55,
    leader_gain: float = 0.45,
    offset: float = 0.14,
) -> float:
    """Eq. 5; the defaults are the paper's linearised IDM."""
    return gap_gain * gap + speed_gain * speed + leader_gain * leader_speed + offset


def newell_speed(
    time: ArrayLike, relaxation_time: float, *, speed: float, gap_amount: float, rate: float = 2 / 3
) -> NDArray[np.float64]:
    """The speed of `linear_first_order` after a lane change, in closed form.

    Args:
        time: The times since the change, in seconds.
        relaxation_time: The relaxation time, in seconds. With 0 there is no relaxation.
        speed: The speed of the old and the new leader, in m/s.
        gap_amount: How much shorter the new gap is than the old one, in metres.
        rate: The driver's sensitivity in 1/s, which is one over its time headway.

    Returns:
        The follower's speed at each time, in m/s.

    Examples:
        >>> fastlane.theory.newell_speed([0, 10], 10, speed=20, gap_amount=15).round(1).tolist()
        [20.0, 18.5]
    """
    c, t = RELAXATION_TIME.check("relaxation_time", relaxation_time), np.asarray(time, float)
    _RATE.check("rate", rate)
    if c == 0:
        return np.asarray(speed - gap_amount * rate * np.exp(-rate * np.maximum(t, 0)) * (t >= 0))
    built_up = -np.expm1(-rate * np.clip(t, 0, c))
    return np.asarray(speed - gap_amount / c * built_up * np.exp(-rate * np.maximum(t - c, 0)))


def newell_time_to_equilibrium(
    relaxation_time: float, *, gap_amount: float, tolerance: float = 0.5, rate: float = 2 / 3
) -> float:
    """When `newell_speed` last differs from the leader's by `tolerance`; 0 if it never does.

    The paper's formula is the limit of this one for rate * relaxation_time >> 1.

    Args:
        relaxation_time: The relaxation time, in seconds. With 0 there is no relaxation.
        gap_amount: How much shorter the new gap is than the old one, in metres.
        tolerance: How near to the leader's speed counts as equilibrium, in m/s.
        rate: The driver's sensitivity in 1/s, which is one over its time headway.

    Returns:
        The time in seconds, or 0 if the speed never differs by so much.

    Examples:
        >>> round(fastlane.theory.newell_time_to_equilibrium(10, gap_amount=15), 1)
        11.6
    """
    Range(1e-9, 100, "m/s").check("tolerance", tolerance)
    at_end = newell_speed(
        relaxation_time, relaxation_time, speed=0, gap_amount=gap_amount, rate=rate
    )
    deficit = abs(float(at_end))
    return relaxation_time + math.log(deficit / tolerance) / rate if deficit > tolerance else 0.0
