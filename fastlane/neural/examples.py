"""Followers as the network sees them: their rows, the input scaling, and its companion."""

from collections.abc import Sequence

import numpy as np

from fastlane.calibration.minimising import POPULATION, minimise
from fastlane.calibration.network_inputs import relaxation_terms
from fastlane.calibration.variants import Objective, Variant
from fastlane.engine.building.streams import stream_key
from fastlane.models.drivers import Floats, TypicalDriver
from fastlane.models.network import COMPANION
from fastlane.trajectories.followers import Follower
from fastlane_kernels.driving.absence import FAR

_COMPANION_SAMPLE = 500  # vehicles
_RARE = 0.001  # the share of the gaps that counts as outside the trained range

#: The columns of an example, which has a row per step.
GAP, LEADER_SPEED, GAP_SUM, SPEED_SUM, GAP_AMOUNT, SPEED_AMOUNT, ADVANCE, SPEED = range(8)


def fit_companion(followers: Sequence[Follower], relaxation_time: float, seed: int) -> Floats:
    """The one set of IDM parameters that best fits all the followers together."""
    variant, every = Variant(COMPANION, "keane_gao"), -(-len(followers) // _COMPANION_SAMPLE)
    objectives = [Objective(variant, f.course, POPULATION) for f in followers[::every]]
    values, _ = minimise(
        lambda trial: np.mean(
            [one({**trial, "relaxation_time": relaxation_time}) for one in objectives], 0
        ),
        Variant(COMPANION, "none").bounds,
        stream_key(seed, 0, "companion"),
    )
    return np.array([values[name] for name in COMPANION.parameters])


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
