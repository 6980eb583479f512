"""Matching the days of a scenario to their data, and keeping the corrections in it."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from fastlane.corridor.comparing import SCORED_REPLICATIONS, chosen_days, comparison_of
from fastlane.corridor.corrections import Matcher
from fastlane.corridor.error_tables import errors_by_day
from fastlane.corridor.fitted_file import as_toml, unfitted_tables, write_toml
from fastlane.corridor.observations import Observations
from fastlane.corridor.verdict import shortcomings
from fastlane.corridor.with_data import load_with_data
from fastlane.models.base import Model
from fastlane.scenario.checks.unlikely import warn_of_settings
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.paths import with_changes
from fastlane.storage import safe_files
from fastlane.studies.runner import Workforce
from fastlane.support.cautions import log
from fastlane.support.errors import occupied


@dataclass(frozen=True)
class MatchedDays:
    """The result of `fastlane.match`."""

    scenario: dict[str, Any]  # with the corrections; it runs and sweeps as it is
    errors: pd.DataFrame  # of new replications, with the size of the corrections
    comparison: xr.Dataset  # as from `compare`


def match(
    scenario: Source,
    data: Any = None,
    output: str | os.PathLike[str] | None = None,
    *,
    days: Sequence[Any] | None = None,
    changes: Changes = None,
    models: Iterable[Model] = (),
    workers: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: bool = True,
) -> MatchedDays:
    """Correct the flows that nobody measured, until each day's queue is as the data has it.

    Each day starts from any `matching.usual` that a fit has found, and is run `matching.rounds`
    times. Only the speed at `matching.station` is looked at, and that station is then left out of
    the scores.

    Args:
        scenario: One whose `detectors.positions` name stations of the data.
        data: Detector data as `compare` takes it; by default the scenario's `data.files`.
        output: A TOML file for the scenario with its corrections.
        days: The dates to match; by default all of `data.days`. Others keep their corrections.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        models: Your own models that the scenario names.
        workers: The number of threads; by default one per core. With `executor`, how many it has.
        executor: Any `concurrent.futures.Executor` to do the work, such as Dask's.
        force: Whether to replace `output` whatever it holds.
        progress: Whether to show a progress bar.

    Returns:
        The `scenario` as a dict, the `errors` of each day in km/h and veh/h, and the `comparison`.

    Examples:
        >>> out = {"diverge_start": 900, "diverge_end": 1100, "end": 1200, "exit_share": 0.02}
        >>> changes = {"off_ramps.out": out, "matching.station": "A"}
        >>> found = fastlane.match(sag, "loops.csv", changes=changes)
        >>> found.scenario["matching"]["ramps"]
        ['out']
    """
    workforce = Workforce(workers, executor, progress)
    path = None if output is None else safe_files.output_path(output)
    if path and path.exists() and not force:
        raise occupied(path, "exists")
    loaded, measured, counted = load_with_data(scenario, data, changes, models)
    seen = Observations(loaded, measured, counted)
    warn_of_settings(seen.scenario, of_one_day=False)
    wanted, matcher = chosen_days(seen, days), Matcher(seen)
    tables = unfitted_tables(scenario, data, changes, loaded)
    if path:
        as_toml(tables, path)  # what cannot be written is refused before the work
    corrected = matcher.changes(matcher.earlier(wanted) | matcher.matched({}, wanted, workforce))
    comparison = comparison_of(seen, corrected, wanted, SCORED_REPLICATIONS, workforce)
    for line in shortcomings(comparison):
        log.warning("Note: %s", line)
    comparison = comparison.isel(day=comparison["compared"].values).drop_vars("compared")
    found = MatchedDays(with_changes(tables, corrected), errors_by_day(comparison), comparison)
    if path:
        with safe_files.exclusive(path):
            write_toml(found.scenario, path, ["Matched.", found.errors.round(3).T.to_string()])
    return found
