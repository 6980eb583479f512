"""Differential evolution, with a whole population evaluated in each call.

The error has several narrow valleys, mostly apart in relaxation time. A few small searches from
different regions find the deepest more often than one large search does.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from fastlane.models.drivers import Floats
from fastlane.support import portable
from fastlane_kernels.fitting.evolution import Population, evolve

Bounds = Mapping[str, tuple[float, float]]
Values = dict[str, float]
Objective = Callable[[Mapping[str, Floats]], Floats]

POPULATION = 32  # a multiple of every vector width
_GENERATIONS = 1000
_RELATIVE_SPREAD, _ABSOLUTE_SPREAD = 2e-3, 1e-7  # of the scores, at which a search has converged
_HOPELESS = 5  # spreads above the best of the earlier searches, at which it is given up
_ON_BOUND = 0.002  # of the range
#: Ranges of relaxation time (s), and whether wide parameters are searched by their logarithm.
_REGIONS = (
    ((0.1, 4), False),
    ((2, 15), True),
    ((5, 30), False),
    ((15, 75), True),
    ((0.1, 20), True),
    ((15, 75), False),
)


def on_bound(values: Mapping[str, float], bounds: Bounds) -> list[str]:
    """The parameters that are at, or very near, one of their bounds."""
    return [
        name
        for name, (low, high) in bounds.items()
        if min(values[name] - low, high - values[name]) < _ON_BOUND * (high - low)
    ]


def _first_population(bounds: Bounds, by_logarithm: bool, key: np.uint64) -> Population:
    limits = np.array(list(bounds.values()), float).T
    wide = (limits[0] > 0) & (limits[1] > 10 * limits[0]) & by_logarithm
    wide &= [name != "relaxation_time" for name in bounds]
    limits[:, wide] = portable.log(limits[:, wide])
    low, high = limits
    shape = (2, len(bounds), POPULATION)
    order, jitter = (np.random.Philox(key=int(key)).random_raw(shape) >> np.uint64(11)) * 2.0**-53
    members = (order.argsort(axis=1) + jitter) / POPULATION  # a Latin hypercube
    scores = np.full(POPULATION, np.inf)
    population = Population(
        members, scores, members.copy(), members.copy(), low.copy(), high - low, wide
    )
    population.values[:] = _values(population)
    return population


def _values(population: Population) -> Floats:
    scaled = population.low[:, None] + population.width[:, None] * population.members
    scaled[population.logarithmic] = portable.exp(scaled[population.logarithmic])
    return np.asarray(scaled)


def _starts(bounds: Bounds) -> Iterator[tuple[Bounds, bool]]:
    if "relaxation_time" not in bounds:
        return iter([(bounds, True), (bounds, False)])
    return (({**bounds, "relaxation_time": times}, logarithm) for times, logarithm in _REGIONS)


def minimise(
    objective: Objective, bounds: Bounds, key: np.uint64, best: tuple[Values, float] = ({}, np.inf)
) -> tuple[Values, float]:
    """The best parameters found and their score, or `best` if nothing beats it.

    `objective` takes POPULATION values of each parameter.
    """
    for number, (region, by_logarithm) in enumerate(_starts(bounds)):
        own_key = key ^ np.uint64(number << 56)
        population = _first_population(region, by_logarithm, own_key)
        trials = dict(zip(region, population.values, strict=True))
        for generation in range(_GENERATIONS):
            lowest, highest = evolve(population, objective(trials), own_key, generation)
            spread = highest - lowest
            converged = spread < _RELATIVE_SPREAD * lowest + _ABSOLUTE_SPREAD
            if converged or lowest - _HOPELESS * spread > best[1]:
                break
        if lowest < best[1]:
            found = _values(population)[:, np.argmin(population.scores)]
            best = dict(zip(region, found.tolist(), strict=True)), lowest
    return best
