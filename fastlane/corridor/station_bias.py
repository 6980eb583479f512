"""How much faster than a run each station reads. It needs no search, as no run depends on it."""

import numpy as np

from fastlane.corridor.observations import Observations
from fastlane.corridor.trials import Trial, outcomes_of
from fastlane.scenario.inputs.stations import fit_duration
from fastlane.studies.runner import Workforce

_REPLICATIONS = range(3_000_000, 3_000_003)  # neither searched nor scored
_LOWEST, _HIGHEST = 0.5, 2.0


def speed_factors(
    seen: Observations, best: dict[str, float], workforce: Workforce
) -> dict[str, float]:
    """By path, the factors of the scored stations that fit best, by least squares."""
    within = seen.scored_by(fit_duration(seen.scenario.settings))
    trials = [Trial(best, day, number) for day in seen.fit_days for number in _REPLICATIONS]
    products, squares = np.zeros((2, len(seen.names)))
    for trial, outcome in zip(trials, outcomes_of(seen.scenario, trials, workforce), strict=True):
        if isinstance(outcome, Exception):
            raise outcome
        run = seen.simulated(outcome._replace(speed_factors={}), trial.day).speed[:, within]
        real = seen.measured[trial.day].speed[:, within]
        products += np.nansum(run * real, 1)
        squares += np.nansum(run * run * np.where(np.isnan(real), np.nan, 1), 1)
    return {
        f"data.speed_factors.{name}": round(float(np.clip(product / square, _LOWEST, _HIGHEST)), 3)
        for name, scored, product, square in zip(
            seen.names, seen.speed_at, products, squares, strict=True
        )
        if scored and square > 0
    }
