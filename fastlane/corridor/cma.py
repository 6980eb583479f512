"""The search for the best point, and for the ranges that fit about as well."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastlane.corridor.scoring import Scorer
from fastlane.support.errors import SimulationError

_FIRST_SPREAD = 0.2  # of each range
_FIRST_REPLICATION = 1_000_000  # those that `compare` uses are never fitted
_AVERAGED = 0.15  # of the generations, at the end, whose centres make the answer
_REPEATS = 6  # of the best point, to see how much its error varies by chance
_LEAST_TOLERANCE = 0.05  # of the error
_STEPS = (0.02, 0.05, 0.12, 0.3, 1.0)  # of a range, by which a parameter is moved
_ROUNDS = 3  # that a bisection among them takes


class Found(NamedTuple):
    """Points are shares of the parameters' ranges."""

    point: Any
    tried: Any  # every candidate ...
    errors: Any  # ... and its error


def population(parameters: int) -> int:
    """The candidates in a generation: Hansen's default, and even for the sake of two cores."""
    return 2 * math.ceil(max(8, 4 + 3 * math.log(parameters)) / 2)


def candidates_for_ranges(parameters: int) -> int:
    """The most that `ranges_around` tries."""
    return _REPEATS + 2 * _ROUNDS * parameters


def search(score: Scorer, start: list[float], seed: int, go_on: Callable[[], bool]) -> Found:
    """CMA-ES. A generation shares one replication, so that chance hardly ranks its candidates."""
    from cmaes import CMA

    mean = np.clip([*start, 0.5][: max(len(start), 2)], 0.05, 0.95)  # it needs two dimensions
    bounds = np.array([[0.0, 1.0]] * len(mean))
    optimiser = CMA(
        mean, _FIRST_SPREAD, bounds, seed=seed % 2**32, population_size=population(len(start))
    )
    centres, tried, errors = list[Any](), list[Any](), list[float]()
    while len(centres) < 2 or (go_on() and not optimiser.should_stop()):
        points = [optimiser.ask() for _ in range(optimiser.population_size)]
        scores = score([(point, _FIRST_REPLICATION + len(centres)) for point in points])
        if not np.isfinite(scores).any():
            reason = score.failures[-1] if score.failures else "see the ranges in [fit]"
            raise SimulationError(f"no candidate of a generation could be run: {reason}")
        optimiser.tell(
            [(point, min(error, 1e9)) for point, error in zip(points, scores, strict=True)]
        )
        score.match_further()
        centres.append(optimiser.mean.copy())
        tried += points
        errors += scores
    last = np.mean(centres[-math.ceil(_AVERAGED * len(centres)) :], axis=0)
    return Found(last.clip(0, 1)[: len(start)], np.array(tried)[:, : len(start)], np.array(errors))


def ranges_around(score: Scorer, found: Found) -> Any:
    """Each parameter's lowest and highest share that fits as well as the best point.

    That is within twice the error's spread between replications. Each parameter is moved alone up
    to the first step that fits worse, and the search's own candidates add what they trade off.
    """
    point, first = found.point, 2 * _FIRST_REPLICATION
    repeats = score([(point, first + number) for number in range(_REPEATS)])
    if not np.isfinite(repeats).all():
        raise SimulationError(f"the best point of the search cannot be run: {score.failures[-1:]}")
    error = float(np.mean(repeats))
    allowed = error + max(2 * float(np.std(repeats, ddof=1)), _LEAST_TOLERANCE * error)

    def moved(index: int, sign: int, step: int) -> Any:
        other = point.copy()
        other[index] = np.clip(point[index] + sign * _STEPS[min(step, len(_STEPS) - 1)], 0, 1)
        return other

    # The first step that fits worse lies in [low, high]; len(_STEPS) stands for none.
    brackets = {(index, sign): (0, len(_STEPS)) for index in range(len(point)) for sign in (-1, 1)}
    for number in range(_ROUNDS):
        steps = {side: (low + high) // 2 for side, (low, high) in brackets.items() if low < high}
        errors = (
            score([(moved(*side, step), first + number) for side, step in steps.items()])
            if steps
            else []
        )
        for (side, step), own in zip(steps.items(), errors, strict=True):
            low, high = brackets[side]
            brackets[side] = (low, step) if own > allowed else (step + 1, high)
    ends = [moved(*side, high) for side, (_, high) in brackets.items()]
    good = np.array([*ends, *found.tried[found.errors <= allowed]])
    return np.array([good.min(0), good.max(0)]).T
