"""A scenario's runs beside its detector data."""

import os
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.corridor import criteria
from fastlane.corridor.corrections import net_correction
from fastlane.corridor.observations import Observations, Readings
from fastlane.corridor.trials import KIND, Outcome, Trial, outcomes_of
from fastlane.corridor.verdict import shortcomings
from fastlane.corridor.with_data import load_with_data
from fastlane.models.base import Model
from fastlane.scenario.checks.unlikely import warn_of_settings
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.paths import plain
from fastlane.scenario.schema.matching_keys import Matching
from fastlane.storage import ownership, safe_files
from fastlane.storage.hdf5 import write_dataset
from fastlane.studies.choosing import model_keys
from fastlane.studies.runner import Workforce
from fastlane.support import limits
from fastlane.support.cautions import LARGE_BACKLOG, RAMP_BACKLOG, log
from fastlane.support.errors import InputError, first_unknown, occupied
from fastlane.support.keys import label
from fastlane.support.progress import progress_bar
from fastlane.support.ranges import Range

SCORED_REPLICATIONS = 5
_UNITS = {"flow": "veh/h", "speed": "m/s"}
_LOSSES = {
    "missed_exits": "share of exits missed",
    "unserved": "share of the demand that did not enter",
    "interventions": "speeds capped by the collision guard, per vehicle",
    "ramp_backlog": "most vehicles that waited at a ramp without a meter",
    "hard_braking": "spells of braking beyond 6 m/s^2, per vehicle",
}


def _series(kind: str, readings: Sequence[Readings], dims: dict[str, int]) -> dict[str, Any]:
    found = {}
    for field, values in zip(Readings._fields, zip(*readings, strict=True), strict=True):
        inner = ("detector", "lane", "time") if "lane" in field else ("detector", "time")
        array = np.reshape(values, (*dims.values(), *values[0].shape))
        name = f"{kind} {field.replace('_', ' ')}"
        found[f"{kind}_{field}"] = labelled(
            array, _UNITS[field.rpartition("_")[2]], name, *dims, *inner
        )
    return found


def _errors(found: xr.Dataset, fit_days: list[str]) -> dict[str, xr.DataArray]:
    """Of the scored intervals; each is that of single runs, averaged over the replications."""
    errors = {}
    found = found.isel(time=found["scored"].values)
    for name, units in _UNITS.items():
        real, run, at = found[f"measured_{name}"], found[f"simulated_{name}"], found[f"{name}_at"]
        lanes = found[f"simulated_lane_{name}"] - found[f"measured_lane_{name}"]
        each = {
            "error": criteria.rmse((run - real).where(at), "detector", "time"),
            "error_by_lane": criteria.rmse(lanes.where(at), "detector", "lane", "time"),
            "error_of_mean": criteria.rmse(
                (run.mean("replication", skipna=False) - real).where(at), "detector", "time"
            ),
            **{
                f"error_of_{kind}": criteria.rmse((forecast - real).where(at), "detector", "time")
                for kind, forecast in criteria.forecasts(real, fit_days).items()
            },
            "error_at_station": criteria.rmse(run - real, "time"),
            "error_in_lane": criteria.rmse(lanes, "time"),
            "bias_at_station": (run - real).sum("time", min_count=1)
            / (run - real).count("time").clip(min=1),
        }
        for key, values in each.items():
            mean = (
                values.mean("replication", skipna=False) if "replication" in values.dims else values
            )
            errors[f"{name}_{key}"] = labelled(mean, units, f"{name} {key.replace('_', ' ')}")
        met = criteria.fhwa(run.mean("replication", skipna=False), real, found["measured_speed"])
        errors[f"{name}_fhwa"] = labelled(met.where(at), "1", f"FHWA criteria met by the {name}")
    geh = criteria.geh(found["simulated_flow"], found["measured_flow"])
    counted, over = geh.where(found["flow_at"]), ["detector", "hour", "replication"]
    share = (counted < criteria.GOOD_GEH).sum(over) / counted.count(over).where(
        counted.count(over) > 0
    )
    errors["geh"] = labelled(geh.mean("replication", skipna=False), "1", "GEH of the hourly flow")
    errors["geh_share"] = labelled(share, "1", "share of hourly flows with a GEH under 5")
    return errors


def rescored(comparison: xr.Dataset, scored: Any) -> xr.Dataset:
    """A comparison with its errors taken over other intervals."""
    found = comparison.drop_dims("hour", errors="ignore").assign_coords(scored=("time", scored))
    fit_days = found["day"].values[found["fitted"].values].tolist()
    return found.assign(_errors(found, fit_days))


def comparison_of(
    seen: Observations, changes: Changes, days: list[str], replications: int, workforce: Workforce
) -> xr.Dataset:
    """Make the runs, with some settings changed, and score them."""
    trials = [Trial(changes or {}, day, number) for day in days for number in range(replications)]
    outcomes: list[Outcome] = []
    with progress_bar("runs", len(trials), show=workforce.progress) as report:
        for outcome in outcomes_of(seen.scenario, trials, workforce):
            if isinstance(outcome, Exception):
                raise outcome
            outcomes.append(outcome)
            report(len(outcomes))
    runs = [
        seen.simulated(outcome, trial.day) for outcome, trial in zip(outcomes, trials, strict=True)
    ]
    sizes = {"day": len(days), "replication": replications}
    simulated = _series("simulated", runs, sizes)
    for name, long_name in _LOSSES.items():
        values = np.reshape([getattr(outcome, name) for outcome in outcomes], (len(days), -1))
        simulated[name] = labelled(values.mean(1), "1", long_name, "day")
    if (backlog := float(simulated["ramp_backlog"].max())) > LARGE_BACKLOG:
        warnings.warn(RAMP_BACKLOG.format("", f"{backlog:,.0f}"), stacklevel=3)
    scenario, speed_at = seen.scenario.changed(changes or {}), seen.speed_at
    keys = scenario.settings.matching or Matching()
    matched = [day for day in days if day in (keys.corrections or ())]
    if matched:
        speed_at = speed_at & (np.array(seen.names) != seen.matching_station(keys))
        on_days = (scenario.changed({"data.day": day or None}).settings for day in days)
        net = np.array([net_correction(settings, seen.time) for settings in on_days])
        simulated["correction"] = labelled(
            net, "veh/h", "traffic that matching takes off", "day", "time"
        )
        size = abs(net[:, seen.scored]).mean(1) / keys.flow
        simulated["correction_share"] = labelled(size, "1", "its mean size over the flow", "day")
    # The days that are not simulated still show how much one day differs from another.
    measured = _series("measured", list(seen.measured.values()), {"day": len(seen.days)})
    found = xr.Dataset(measured, {"day": seen.days}).merge(
        xr.Dataset(simulated, {"day": days}), join="left"
    )
    found = found.assign_coords(
        detector=seen.names,
        lane=np.arange(found.sizes["lane"]),
        replication=np.arange(replications),
        time=("time", seen.time, {"units": "s", "long_name": "start of the interval"}),
        interval=("time", np.full(len(seen.time), seen.interval), {"units": "s"}),
        position=("detector", seen.positions, {"units": "m"}),
        lanes=("detector", seen.lanes),
        speed_at=("detector", speed_at),
        flow_at=("detector", seen.flow_at),
        fitted=("day", np.isin(seen.days, seen.fit_days)),
        matched=("day", np.isin(seen.days, matched)),
        compared=("day", np.isin(seen.days, days)),
    )
    found.attrs = ownership.signed(KIND, scenario=scenario.resolved(), models=model_keys(scenario))
    return rescored(found, seen.scored)


def chosen_days(seen: Observations, days: Sequence[Any] | None) -> list[str]:
    """Those that the user asks for, in the order of the data."""
    wanted = [label(day) for day in plain([days] if isinstance(days, str) else days or seen.days)]
    if (day := first_unknown(wanted, seen.days)) is not None:
        raise InputError(f"day: must be one of {', '.join(seen.days) or 'no dates'}, not {day}")
    return [day for day in seen.days if day in wanted]


def require_replaceable(path: Path, *, force: bool) -> None:
    """A comparison is quickly made again, but nothing else may be overwritten unasked."""
    from fastlane.storage.opening import is_result, read_attributes

    if (
        path.exists()
        and not force
        and not (is_result(path) and read_attributes(path)["kind"] == KIND)
    ):
        raise occupied(path, "holds something else")


def compare(
    scenario: Source,
    data: Any = None,
    output: str | os.PathLike[str] | None = None,
    *,
    days: Sequence[Any] | None = None,
    replications: int = 5,
    changes: Changes = None,
    models: Iterable[Model] = (),
    workers: int | None = None,
    executor: Executor | None = None,
    force: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Simulate each day of some detector data, and score the runs after their warm-up.

    Args:
        scenario: Its `detectors.positions` name stations of the data.
        data: A file, a DataFrame, a list of them, or a dataset from `read_detectors`. By default it
            is the scenario's `data.files`.
        output: An HDF5 file to write.
        days: The dates to simulate; by default all of `data.days`.
        replications: The runs for each day.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        models: Your own models that the scenario names.
        workers: The number of threads; by default one per core. With `executor`, how many it has.
        executor: Any `concurrent.futures.Executor` to do the work, such as Dask's.
        force: Whether to replace `output` whatever it holds.
        progress: Whether to show a progress bar.

    Returns:
        The `measured_` and `simulated_` `flow` (veh/h) and `speed` (m/s), by station and by lane,
        and for each day their errors, such as `speed_error`. The manual lists them all.

    Examples:
        >>> scores = fastlane.compare(sag, "loops.csv", replications=2)
        >>> scores["speed_error"].attrs["units"]
        'm/s'
    """
    replications = int(
        Range(1, limits.REPLICATIONS, whole=True).check("replications", replications)
    )
    workforce = Workforce(workers, executor, progress)
    path = None if output is None else safe_files.output_path(output)
    if path:
        require_replaceable(path, force=force)
    seen = Observations(*load_with_data(scenario, data, changes, models))
    warn_of_settings(seen.scenario, of_one_day=False)
    found = comparison_of(seen, None, chosen_days(seen, days), replications, workforce)
    for line in shortcomings(found):
        log.warning("Note: %s", line)
    found = found.isel(day=found["compared"].values).drop_vars("compared")
    if path:
        with safe_files.exclusive(path), safe_files.replacing_hdf5(path) as file:
            write_dataset(file, found)
    return found
