"""Newell's model with the relaxation of Leclercq, Chiabaut, Laval & Buisson (2007), as a baseline.

A driver holds a share dN of its equilibrium spacing, which grows back to 1 after a lane change.
"""

import math

from fastlane_kernels.compiler.driver import COEFFICIENTS
from fastlane_kernels.compiler.jit import entry
from fastlane_kernels.compiler.views import Array, borrow
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.fitting.replay import Candidates, Course, score_step, start_course

MAX_ACCELERATION = 3.4  # m/s^2, as in Keane & Gao
LEAST_SHARE = 0.01
_MAX_SPEED, _TIME_HEADWAY, _JAM_GAP = range(COEFFICIENTS, COEFFICIENTS + 3)


@entry
def replay_leclercq_laval(
    recorded: Course, candidates: Candidates, epsilon: Array, share: Array
) -> None:
    """Like `replay`, for Newell drivers. `epsilon` is the speed difference that each accepts."""
    course, trial = borrow(recorded), borrow(candidates)
    drivers, dt, last = trial.drivers, course.dt, len(course.position) - 1
    start_course(course, trial)
    share[:] = 1.0
    upcoming, length = 0, 0.0
    for step in range(last):
        score_step(course, trial, step)
        rear, before = course.leader_rear[step], course.leader_speed[step]
        if upcoming < len(course.changes) and course.changes[upcoming].step == step:
            change = course.changes[upcoming]
            upcoming, rear, before, length = upcoming + 1, change.rear, change.speed, change.length
            for index in range(len(share)):
                spacing = length + drivers[_JAM_GAP, index] + drivers[_TIME_HEADWAY, index] * before
                held = (rear + length - trial.position[index]) / spacing
                found = held if math.isnan(change.share) else change.share
                share[index] = min(max(found, LEAST_SHARE), 1.0) if is_real(rear) else 1.0
        now = course.leader_speed[step + 1]
        for index in range(len(share)):
            jam, headway = length + drivers[_JAM_GAP, index], drivers[_TIME_HEADWAY, index]
            spacing, held = jam + headway * now, share[index]
            if held < 1.0:
                wanted = now * (1.0 - held) + before * held - epsilon[index]
                held = min((held * (jam + headway * before) + (now - wanted) * dt) / spacing, 1.0)
                share[index] = held
            free = min(drivers[_MAX_SPEED, index], trial.speed[index] + MAX_ACCELERATION * dt)
            congested = (rear + length + now * dt - held * spacing - trial.position[index]) / dt
            trial.speed[index] = max(min(free, congested), 0.0)
            trial.position[index] += trial.speed[index] * dt
    score_step(course, trial, last)
