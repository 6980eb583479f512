"""How much too fast each station reads. It needs no search, as no run depends on it."""

import statistics
import warnings
from typing import Any

import numpy as np

from fastlane.corridor.observations import Observations, Readings
from fastlane.corridor.trials import Trial, outcomes_of
from fastlane.scenario.inputs.stations import fit_duration
from fastlane.studies.runner import Workforce

_REPLICATIONS = range(3_000_000, 3_000_003)  # neither searched nor scored
_LOWEST, _HIGHEST = 0.5, 2.0
_FREE_DENSITY = 20.0  # veh/km in each lane; a queue, and the flow out of one, are denser
_NEAR_TOP = 0.85  # of a station's highest speed, above which it flows freely if it has no counts
_FEWEST = 3  # intervals


def _flows_freely(readings: Readings, lanes: Any) -> Any:
    """By station and interval."""
    with np.errstate(invalid="ignore", divide="ignore"):
        density = readings.flow / (3.6 * readings.speed) / lanes[:, None]
    is_fast = readings.speed > _NEAR_TOP * np.fmax.reduce(readings.speed, 1, keepdims=True)
    return np.where(np.isnan(readings.flow), is_fast, density < _FREE_DENSITY)


def _ratios(seen: Observations, best: dict[str, float], workforce: Workforce) -> dict[str, float]:
    """Of measured to simulated speed, at the scored stations at which both flow freely at times."""
    within = seen.scored_by(fit_duration(seen.scenario.settings))
    trials = [Trial(best, day, number) for day in seen.fit_days for number in _REPLICATIONS]
    found = []
    for trial, outcome in zip(trials, outcomes_of(seen.scenario, trials, workforce), strict=True):
        if isinstance(outcome, Exception):
            raise outcome
        run, real = (
            Readings(*(values[..., np.flatnonzero(within)] for values in readings))
            for readings in (
                seen.simulated(outcome._replace(speed_factors={}), trial.day),
                seen.measured[trial.day],
            )
        )
        is_free = _flows_freely(run, seen.lanes) & _flows_freely(real, seen.lanes)
        found.append(real.speed / np.where(is_free, run.speed, np.nan))
    return {
        name: float(np.nanmedian(own))
        for name, scored, own in zip(seen.names, seen.speed_at, np.hstack(found), strict=True)
        if scored and np.isfinite(own).sum() >= _FEWEST * len(_REPLICATIONS)
    }


def _common_part(excesses: list[float]) -> float:
    """What all stations read too high is the run's error: their median, and of two middle values
    the one nearer to 1. A lone station cannot tell."""
    middle = statistics.median_low(excesses), statistics.median_high(excesses)
    return min(middle, key=lambda excess: abs(excess - 1)) if len(excesses) > 1 else 1.0


def speed_factors(
    seen: Observations, best: dict[str, float], workforce: Workforce
) -> dict[str, float]:
    """By path, the factors of the scored stations."""
    ratios = _ratios(seen, best, workforce)
    scored = [name for name, is_scored in zip(seen.names, seen.speed_at, strict=True) if is_scored]
    if lacking := [name for name in scored if name not in ratios]:
        warnings.warn(
            f"data.fit_speed_factors: no factor was fitted for {', '.join(lacking)}, where traffic "
            "hardly ever flows freely in both the data and the runs",
            stacklevel=4,
        )
    if not ratios:
        return {}
    stated = seen.options.speed_factors or {}
    common = _common_part(
        [
            ratio / best.get(f"data.speed_factors.{name}", stated.get(name, 1.0))
            for name, ratio in ratios.items()
        ]
    )
    return {
        f"data.speed_factors.{name}": round(float(np.clip(ratio / common, _LOWEST, _HIGHEST)), 3)
        for name, ratio in ratios.items()
    }
