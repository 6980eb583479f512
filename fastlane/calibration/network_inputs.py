"""What training and scoring a network share: its step, the held-out vehicles and its terms."""

from collections.abc import Sequence

import numpy as np

from fastlane.engine.building.streams import stream_key
from fastlane.models.drivers import Floats, TypicalDriver
from fastlane.support.errors import InputError
from fastlane.trajectories.followers import Follower
from fastlane_kernels.driving.equilibrium import NEAR_MAX_SPEED
from fastlane_kernels.fitting.replay import Course

HELD_OUT = 0.15
_FEWEST = 4  # vehicles


def common_step(followers: Sequence[Follower]) -> float:
    """The time step of all the followers; a network knows only one."""
    steps = sorted({follower.course.dt for follower in followers})
    if len(steps) > 1:
        raise InputError(f"the trajectories have different time steps ({steps} s); use one")
    return steps[0]


def held_out(count: int, seed: int) -> Floats:
    """For each of `count` vehicles, whether it is kept for testing."""
    if count < _FEWEST:
        raise InputError(f"training needs at least {_FEWEST} vehicles with a leader, not {count}")
    bits = np.random.Philox(key=int(stream_key(seed, 0, "split"))).random_raw(count)
    return np.asarray(bits.argsort().argsort() < max(1, round(HELD_OUT * count)))


def relaxation_terms(course: Course, relaxation_time: float, companion: TypicalDriver) -> Floats:
    """A row per step: the sums of r(t) * gamma for gap and speed, and the amounts just begun.

    They do not depend on how the follower drives: a change shifts the gap by the distance between
    the two leaders, and a merge comes only at the first step, which is measured.
    """
    terms = np.zeros((len(course.position), 4))
    for change in course.changes if relaxation_time > 0 else []:
        step = change["step"]
        rear, speed = course.leader_rear[step], course.leader_speed[step]
        if change["merge"]:
            speed = course.first_speed
            capped = min(speed, NEAR_MAX_SPEED * companion.driver.max_speed)
            rear = course.position[step] + float(companion.gaps(capped))
        amounts = np.array([rear - change["rear"], speed - change["speed"]])
        age = course.dt * np.arange(1, len(terms) - step)
        terms[step + 1 :, :2] += np.maximum(1 - age / relaxation_time, 0)[:, None] * amounts
        terms[step + 1, 2:] = amounts
    return terms
