"""Differential evolution, with a whole population evaluated in each call."""

from collections.abc import Callable, Mapping

import numpy as np

from fastlane.models.drivers import Floats
from fastlane_kernels.evolution import Population, evolve

POPULATION = 64  # a multiple of every vector width
_GENERATIONS = 1000
_RELATIVE_RANGE, _ABSOLUTE_RANGE = 2e-3, 1e-7  # of the scores, at which the search stops
_ON_BOUND = 0.005  # of the searched range


class Space:
    """A box of parameters as the unit cube; wide positive ranges are searched by their logarithm."""

    def __init__(self, bounds: Mapping[str, tuple[float, float]]) -> None:
        self.names = list(bounds)
        low, high = np.array(list(bounds.values()), float).T
        self.logarithmic = (low > 0) & (high > 10 * low)
        self.low = self._scaled(low)
        self.width = self._scaled(high) - self.low

    def _scaled(self, values: Floats) -> Floats:
        return np.where(self.logarithmic, np.log(np.maximum(values, 1e-300)), values)

    def point(self, values: Mapping[str, float]) -> Floats:
        """The nearest point of the cube."""
        scaled = self._scaled(np.array([values[name] for name in self.names]))
        return np.clip((scaled - self.low) / self.width, 0, 1)

    def values(self, points: Floats) -> Floats:
        """The parameters at points, which are columns."""
        scaled = self.low[:, None] + self.width[:, None] * points
        return np.exp(scaled, out=scaled, where=self.logarithmic[:, None])  # type: ignore[no-any-return]

    def on_bound(self, values: Mapping[str, float]) -> list[str]:
        """The parameters that are at, or very near, one of their bounds."""
        near = np.abs(self.point(values) - 0.5) > 0.5 - _ON_BOUND
        return [name for name, flagged in zip(self.names, near, strict=True) if flagged]


def minimise(
    objective: Callable[[Mapping[str, Floats]], Floats], space: Space, key: np.uint64
) -> tuple[dict[str, float], float]:
    """The best parameters found, and their score. `objective` takes POPULATION values of each."""
    shape = (2, len(space.names), POPULATION)
    order, jitter = (np.random.Philox(key=int(key)).random_raw(shape) >> np.uint64(11)) * 2.0**-53
    members = (order.argsort(axis=1) + jitter) / POPULATION  # a Latin hypercube
    population = Population(
        members,
        np.full(POPULATION, np.inf),
        members.copy(),
        space.values(members),
        space.low,
        space.width,
        space.logarithmic,
    )
    trials = dict(zip(space.names, population.values, strict=True))
    for generation in range(_GENERATIONS):
        spread = evolve(population, objective(trials), key, generation)
        if spread < _RELATIVE_RANGE * population.scores[0] + _ABSOLUTE_RANGE:
            break
    best = int(np.argmin(population.scores))
    values = space.values(members)[:, best].tolist()
    return dict(zip(space.names, values, strict=True)), float(population.scores[best])
