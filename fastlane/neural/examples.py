"""Followers as the network sees them: the split, the relaxation terms, and the input scaling."""

from collections.abc import Sequence

import numpy as np

from fastlane.calibration.search import POPULATION, minimise
from fastlane.calibration.variants import Objective, Variant
from fastlane.data.followers import Follower
from fastlane.engine.streams import stream_key
from fastlane.errors import InputError
from fastlane.models.drivers import Floats, TypicalDriver
from fastlane.models.network import COMPANION
from fastlane_kernels.equilibrium import NEAR_MAX_SPEED
from fastlane_kernels.replay import Course
from fastlane_kernels.state import FAR

HELD_OUT = 0.15
_FEWEST = 4  # vehicles
_COMPANION_SAMPLE = 500  # vehicles
_RARE = 0.001  # the share of the gaps that counts as outside the trained range

#: The columns of an example, which has a row per step.
GAP, LEADER_SPEED, GAP_SUM, SPEED_SUM, GAP_AMOUNT, SPEED_AMOUNT, ADVANCE, SPEED = range(8)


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


def fit_companion(followers: Sequence[Follower], relaxation_time: float, seed: int) -> Floats:
    """The one set of IDM parameters that best fits all the followers together."""
    variant, every = Variant(COMPANION, "none"), -(-len(followers) // _COMPANION_SAMPLE)
    objectives = [Objective(variant, f.course, POPULATION) for f in followers[::every]]
    values, _ = minimise(
        lambda trial: np.mean(
            [one({**trial, "relaxation_time": relaxation_time}) for one in objectives], 0
        ),
        variant.bounds,
        stream_key(seed, 0, "companion"),
    )
    return np.array([values[name] for name in COMPANION.parameters])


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


def as_example(follower: Follower, relaxation_time: float, companion: TypicalDriver) -> Floats:
    """One follower's rows; ADVANCE is how far it was measured to move in the step."""
    course = follower.course
    return np.column_stack(
        [
            course.leader_rear - course.position,
            course.leader_speed,
            relaxation_terms(course, relaxation_time, companion),
            np.diff(course.position, append=course.position[-1]),
            np.maximum(follower.speed, 0),
        ]
    )


def input_scaling(examples: Sequence[Floats]) -> Floats:
    """The mean, scale, lowest and highest value of each input; it is clipped to the last two."""
    rows = np.concatenate(examples)
    rows = rows[rows[:, GAP] < 0.5 * FAR]
    gap, ahead = (rows[:, [GAP, LEADER_SPEED]] + rows[:, [GAP_SUM, SPEED_SUM]]).T
    states = np.array([np.minimum(gap, np.quantile(gap, 1 - _RARE)), rows[:, SPEED], ahead])
    spread = np.maximum(states.std(1), 0.1)
    scaling = np.zeros((4, 5))
    scaling[:, :3] = states.mean(1), spread, states.min(1), states.max(1)
    reach = np.abs(rows[:, [GAP_AMOUNT, SPEED_AMOUNT]]).max(0)  # zero without relaxation
    scaling[1:, 3:] = spread[[0, 2]], -reach, reach
    return scaling
