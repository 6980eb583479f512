"""Fitting a scenario's settings to detector data."""

import hashlib
import json
import math
import os
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastlane.corridor import cma
from fastlane.corridor.comparing import SCORED_REPLICATIONS, comparison_of, rescored
from fastlane.corridor.error_tables import errors_by_day
from fastlane.corridor.fitted_file import as_toml, unfitted_tables, write_toml
from fastlane.corridor.observations import Observations
from fastlane.corridor.parameters import FittedSetting, first_guess, parameters_of
from fastlane.corridor.scoring import Scorer
from fastlane.corridor.station_bias import speed_factors
from fastlane.corridor.trials import KIND
from fastlane.corridor.verdict import shortcomings
from fastlane.corridor.with_data import load_with_data
from fastlane.models.base import Model
from fastlane.scenario.checks.unlikely import warn_of_settings
from fastlane.scenario.inputs.stations import fit_duration
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.paths import with_changes
from fastlane.storage import ownership, safe_files
from fastlane.storage.journal import journal_path
from fastlane.studies.choosing import model_keys
from fastlane.studies.runner import Workforce
from fastlane.support import limits
from fastlane.support.cautions import log
from fastlane.support.errors import occupied
from fastlane.support.progress import progress_bar
from fastlane.support.ranges import Range

CANDIDATES_PER_PARAMETER = 200  # the default budget
_ON_BOUND = 0.03  # of a range
_VERDICTS = ((0.3, "well"), (0.7, "roughly"), (math.inf, "poorly"))  # by the share that fits
_STEPS_SHOWN = 1000
_QUEUED_SHARE = 0.1  # of the intervals


@dataclass(frozen=True)
class Fit:
    """The result of `fastlane.fit`."""

    scenario: dict[str, Any]  # with the fitted values; it runs and sweeps as it is
    parameters: pd.DataFrame  # `value`, `low`, `high`, `determined` and `on_bound`, by path
    errors: pd.DataFrame  # of new replications, on what was `fitted` and on what was not
    comparison: xr.Dataset  # as from `compare`
    runs: int


class _Budget:
    """The runs or the time for a fit, of which the ranges and the scores get their part."""

    def __init__(
        self, score: Scorer, runs: int | None, minutes: float | None, spent: float
    ) -> None:
        count, days = len(score.parameters), len(score.seen.fit_days)
        self._score, self._generation = score, cma.population(count) * days
        longer = score.seen.scenario.settings.duration / fit_duration(score.seen.scenario.settings)
        self._kept = cma.candidates_for_ranges(count) * days
        rounds = score.matcher.rounds if score.matcher else 0
        scored = (SCORED_REPLICATIONS + rounds) * len(score.seen.days)
        self._scoring = (scored + rounds * days) * longer
        least = self._kept + 2 * self._generation
        if runs is None and minutes is None:
            runs = max(CANDIDATES_PER_PARAMETER * count * days, least)
        self._runs = (
            math.inf if runs is None else Range(least, limits.RUNS, whole=True).check("runs", runs)
        )
        self._seconds = (
            math.inf if minutes is None else 60 * Range(0.01, 1e6).check("minutes", minutes) - spent
        )

    def allows_more(self) -> bool:
        """Whether there is room for another generation."""
        score, more = self._score, self._generation + self._kept
        seconds = score.seconds * (1 + (more + self._scoring) / score.runs)
        return score.runs + more <= self._runs and seconds <= self._seconds

    @property
    def used(self) -> float:
        """The share of it that is spent."""
        return min(
            max(self._score.runs / self._runs, self._score.seconds / max(self._seconds, 1)), 1
        )


def _fingerprint(seen: Observations) -> str:
    scenario = seen.scenario
    described = [
        scenario.resolved(),
        scenario.data["fit"],
        model_keys(scenario),
        ownership.engine_version(KIND),
    ]
    digest = hashlib.sha256(json.dumps(described).encode())
    for day in seen.fit_days:
        for values in seen.measured[day]:
            digest.update(np.ascontiguousarray(values).tobytes())
    return f"fastlane fit {digest.hexdigest()}"


def _parameter_table(parameters: list[FittedSetting], point: Any, ranges: Any) -> pd.DataFrame:
    rows = [
        {
            "value": each.value_at(share),
            "low": each.value_at(low),
            "high": each.value_at(high),
            "determined": next(word for width, word in _VERDICTS if high - low <= width),
            "on_bound": "min" if share < _ON_BOUND else "max" if share > 1 - _ON_BOUND else "",
        }
        for each, share, (low, high) in zip(parameters, point, ranges, strict=True)
    ]
    return pd.DataFrame(rows, pd.Index([each.path for each in parameters], name="setting"))


def _parts(comparison: xr.Dataset, early: Any) -> dict[bool, xr.Dataset]:
    """Scored over the time of day that was fitted (True), and over any that follows (False)."""
    return {
        is_early: rescored(comparison, scored)
        for is_early, within in ((True, early), (False, ~early))
        if (scored := within & comparison["scored"].values).any()
    }


def _error_table(parts: dict[bool, xr.Dataset]) -> pd.DataFrame:
    """Each day has a row for each part."""
    tables = []
    for is_early, part in parts.items():
        tables.append(errors_by_day(part))
        tables[-1].insert(0, "fitted", part["fitted"].values & is_early)
    return pd.concat(tables).sort_values("fitted", ascending=False, kind="stable")


def _note_shortcomings(parts: dict[bool, xr.Dataset]) -> None:
    for is_early, part in parts.items():
        when = "" if len(parts) == 1 else f"{'until' if is_early else 'after'} data.fit_until, "
        for line in shortcomings(part):
            log.warning("Note: %s%s", when, line)


def _warn_of_queued_entry(seen: Observations) -> None:
    """Such counts show what the queue let in, and a run can match them with too much capacity."""
    settings, station = seen.scenario.settings, seen.entrance
    if station is not None and settings.road.entry_queue_factor == 1:
        name = seen.names[station]
        speeds = np.array([seen.measured[day].speed[station] for day in seen.fit_days])
        if (share := np.mean(speeds < settings.detectors.queue_speed)) > _QUEUED_SHARE:
            warnings.warn(
                f"road.inflow: station {name} is in a queue {share:.0%} of the time, so its counts "
                "are not demand and the fit may overstate capacity; start the road further "
                "upstream, or set road.entry_speed and road.entry_queue_factor",
                stacklevel=3,
            )


def _fit(
    seen: Observations, tables: dict[str, Any], score: Scorer, budget: _Budget, workforce: Workforce
) -> Fit:
    parameters, settings = list(score.parameters), seen.scenario.settings
    with progress_bar("thousandths of the fit", _STEPS_SHOWN, show=workforce.progress) as report:
        score.after_each_round = lambda: report(round(_STEPS_SHOWN * budget.used))
        start = [first_guess(seen.scenario, each) for each in parameters]
        if seen.options.fit_speed_factors:  # a biased station would mislead the search
            with warnings.catch_warnings(action="ignore"):
                score.fixed = speed_factors(
                    seen, score.changes(start) | score.corrected(), workforce
                )
        found = cma.search(score, start, settings.seed, budget.allows_more)
        ranges = cma.ranges_around(score, found)
    if score.failures:
        warnings.warn(
            f"{len(score.failures)} runs of the fit failed, as with: {score.failures[0]}",
            stacklevel=3,
        )
    best: dict[str, Any] = score.changes(found.point)
    table = _parameter_table(parameters, found.point, ranges)
    if seen.options.fit_speed_factors:
        factors = speed_factors(seen, best | score.corrected(), workforce)
        best |= factors
        for path, factor in factors.items():
            table.loc[path] = [factor, np.nan, np.nan, "from free flow", ""]
    if score.matcher:
        score.matcher.learn_usual(best, workforce)
        best |= score.matcher.changes(score.matcher.matched(best, seen.days, workforce))
    comparison = comparison_of(seen, best, seen.days, SCORED_REPLICATIONS, workforce).drop_vars(
        "compared"
    )
    parts = _parts(comparison, seen.scored_by(fit_duration(settings)))
    _note_shortcomings(parts)
    return Fit(with_changes(tables, best), table, _error_table(parts), comparison, score.runs)


def fit(
    scenario: Source,
    data: Any = None,
    output: str | os.PathLike[str] | None = None,
    *,
    runs: int | None = None,
    minutes: float | None = None,
    changes: Changes = None,
    models: Iterable[Model] = (),
    workers: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: bool = True,
) -> Fit:
    """Fit the settings in a scenario's [fit] table to detector data.

    If the scenario has a `matching` table, its days are matched too, as by `match`.

    Args:
        scenario: One whose `detectors.positions` name stations of the data, with a `fit` table.
        data: Detector data as `compare` takes it; by default the scenario's `data.files`.
        output: A TOML file for the fitted scenario. Work is kept beside it until it is done, so
            that the same call goes on after an interruption.
        runs: The most runs to make; by default 200 for each setting and fitted day. With this
            budget the answer is the same for any number of workers.
        minutes: About the most time to take.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        models: Your own models that the scenario names.
        workers: The number of threads; by default one per core. With `executor`, how many it has.
        executor: Any `concurrent.futures.Executor` to do the work, such as Dask's.
        force: Whether to replace `output` whatever it holds.
        progress: Whether to show a progress bar.

    Returns:
        A `Fit`, with the fitted `scenario` as a dict, the table of `parameters` in their own units,
        the `errors` of each day in km/h and veh/h, the `comparison`, and the `runs` made.

    Examples:
        >>> found = fastlane.fit(sag, "loops.csv", runs=60)
        >>> len(found.parameters)
        3
    """
    began, workforce = time.monotonic(), Workforce(workers, executor, progress)
    path = None if output is None else safe_files.output_path(output)
    if path and path.exists() and not force:
        raise occupied(path, "exists")
    loaded, measured, counted = load_with_data(scenario, data, changes, models)
    seen, parameters = Observations(loaded, measured, counted), parameters_of(loaded)
    warn_of_settings(seen.scenario, [each.path for each in parameters], of_one_day=False)
    _warn_of_queued_entry(seen)
    tables = unfitted_tables(scenario, data, changes, loaded)
    if path:
        as_toml(tables, path)  # what cannot be written is refused before the work
    score = Scorer(seen, parameters, workforce)
    budget = _Budget(score, runs, minutes, time.monotonic() - began)
    if not path:
        return _fit(seen, tables, score, budget, workforce)
    with safe_files.exclusive(path):
        with score.kept_in(journal_path(path), _fingerprint(seen), force=force):
            found = _fit(seen, tables, score, budget, workforce)
        summary = [
            f"Fitted with {found.runs} runs.",
            found.parameters.to_string(),
            found.errors.round(3).T.to_string(),
        ]
        write_toml(found.scenario, path, summary)
        journal_path(path).unlink()
    return found
