"""The built-in car-following models and their equilibria.

They take coefficients, which are the users' parameters with the divisions done beforehand.
`fused(a, b, c)` is `a * b + c`.
"""

import math

from fastlane_kernels.compiler.vectors import fused
from fastlane_kernels.driving.elementary import tanh


def idm(
    gap: float,
    speed: float,
    leader_speed: float,
    per_max_speed: float,
    time_headway: float,
    jam_gap: float,
    max_acceleration: float,
    braking: float,
) -> float:
    """Intelligent driver model (Keane & Gao, Eq. 6); `braking` is 1 / (2 sqrt(a b))."""
    crowding = fused(speed, fused(speed - leader_speed, braking, time_headway), jam_gap) / gap
    pace = (speed * per_max_speed) * (speed * per_max_speed)
    return max_acceleration * fused(-crowding, crowding, fused(-pace, pace, 1.0))


def idm_gap(
    speed: float, per_max_speed: float, time_headway: float, jam_gap: float, _a: float, _b: float
) -> float:
    """Equilibrium gap of `idm`."""
    return (jam_gap + speed * time_headway) / math.sqrt(1.0 - (speed * per_max_speed) ** 4)


def idm_plus(
    gap: float,
    speed: float,
    leader_speed: float,
    per_max_speed: float,
    time_headway: float,
    jam_gap: float,
    max_acceleration: float,
    braking: float,
) -> float:
    """IDM+ (Schakel, van Arem & Netten 2010): the stricter of IDM's two terms acts alone."""
    crowding = fused(speed, fused(speed - leader_speed, braking, time_headway), jam_gap) / gap
    pace = (speed * per_max_speed) * (speed * per_max_speed)
    return max_acceleration * (1.0 - max(pace * pace, crowding * crowding))


def idm_plus_gap(
    speed: float, _per_max_speed: float, time_headway: float, jam_gap: float, _a: float, _b: float
) -> float:
    """Equilibrium gap of `idm_plus`."""
    return jam_gap + speed * time_headway


def ovm(
    gap: float,
    speed: float,
    _leader_speed: float,
    speed_scale: float,
    steepness: float,
    tanh_inflection: float,
    sensitivity: float,
    shift: float,
) -> float:
    """Optimal velocity model; `tanh_inflection` is tanh(c3) and `shift` is c3 + c5."""
    optimal = speed_scale * (tanh(steepness * gap - shift) + tanh_inflection)
    return sensitivity * (optimal - speed)


def ovm_gap(
    speed: float,
    speed_scale: float,
    steepness: float,
    tanh_inflection: float,
    _sensitivity: float,
    shift: float,
) -> float:
    """Equilibrium gap of `ovm`."""
    return (math.atanh(speed / speed_scale - tanh_inflection) + shift) / steepness


def newell(
    gap: float,
    _speed: float,
    _leader_speed: float,
    max_speed: float,
    time_headway: float,
    jam_gap: float,
) -> float:
    """Newell's model in first-order form: the result is a speed."""
    return min(max((gap - jam_gap) / time_headway, 0.0), max_speed)


def newell_gap(speed: float, _max_speed: float, time_headway: float, jam_gap: float) -> float:
    """Equilibrium gap of `newell`."""
    return jam_gap + speed * time_headway
