"""One generation of differential evolution (current-to-pbest/1/bin) in the unit cube."""

import math
from typing import NamedTuple

import numpy as np

from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.rng import random_bits, uniform

CROSSOVER = 0.9
ELITE = 0.2  # the share of the population that the others are drawn towards


class Population(NamedTuple):
    """Members are columns; dimensions are rows."""

    members: Array
    scores: Array
    trials: Array
    values: Array  # `trials` as parameters: low + width * trial, or the exponential of that
    low: Array
    width: Array
    logarithmic: Array


@kernel
def _select(population: Population, trial_scores: Array) -> None:
    for index in range(len(trial_scores)):
        if trial_scores[index] <= population.scores[index]:  # never true of a NaN
            population.scores[index] = trial_scores[index]
            for row in range(len(population.members)):
                population.members[row, index] = population.trials[row, index]


@kernel
def _elite_member(scores: Array, key: np.uint64) -> int:
    """The best of a few drawn at random, which on average is in the best ELITE share."""
    best = int(uniform(key, 0) * len(scores))
    for draw in range(1, int(2 / ELITE)):
        other = int(uniform(key, draw) * len(scores))
        best = other if scores[other] < scores[best] else best
    return best


@kernel
def _breed(population: Population, index: int, key: np.uint64) -> None:
    members, size = population.members, len(population.scores)
    elite = _elite_member(population.scores, random_bits(key, 0))
    first = int(uniform(key, 1) * size)
    second = (first + 1 + int(uniform(key, 2) * (size - 1))) % size
    scale, always = 0.5 + 0.5 * uniform(key, 3), int(uniform(key, 4) * len(members))
    for row in range(len(members)):
        trial = own = members[row, index]
        if row == always or uniform(key, 5 + row) < CROSSOVER:
            trial += scale * (
                members[row, elite] - own + members[row, first] - members[row, second]
            )
            if not 0.0 <= trial <= 1.0:  # halfway to the bound, which keeps members distinct
                trial = 0.5 * (own + (trial > 1.0))
        population.trials[row, index] = trial
        value = population.low[row] + population.width[row] * trial
        population.values[row, index] = math.exp(value) if population.logarithmic[row] else value


@entry
def evolve(
    population: Population, trial_scores: Array, key: np.uint64, generation: int
) -> tuple[float, float]:
    """Keep the trials that did no worse, and breed the next. Gives the extreme scores."""
    _select(population, trial_scores)
    size = len(trial_scores)
    for index in range(size):
        _breed(population, index, random_bits(key, generation * size + index))
    return population.scores.min(), population.scores.max()
