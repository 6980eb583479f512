"""The part of a run that is shown: its samples, with each vehicle's gap."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastlane.models.base import Model
from fastlane.models.controllers import NO_CONTROLLER
from fastlane.scenario.loading import Changes, Source, is_dataset, stored_attributes
from fastlane.scenario.scenario import settings_of
from fastlane.scenario.schema.settings import Settings
from fastlane.storage.opening import open_result
from fastlane.studies.excerpt import record_excerpt
from fastlane.studies.single_run import RunRequest
from fastlane.support.errors import InputError

_FINEST = 0.5  # s between samples ...
_COARSEST = 1.0  # ... or this, where that would make too many
_ROUNDING = 1e-6  # s


@dataclass(frozen=True)
class Clip:
    """Samples in the order of a result, with their `frame`, which counts from `start`."""

    settings: Settings
    samples: pd.DataFrame
    start: float
    end: float
    interval: float
    is_cut_short: bool  # it had too many samples to reach the end that was asked for


def _periods_in(seconds: float, period: float) -> int:
    """How many whole periods fit into a time, but at least one."""
    return max(int(seconds / period + _ROUNDING), 1)


def _recorded(source: Any) -> xr.Dataset | None:
    """The result itself, if it has the trajectories."""
    attrs = stored_attributes(source)
    if not (attrs and attrs.get("sample_interval")):
        return None
    result = source if is_dataset(source) else open_result(source)
    return result if "trajectory_time" in result else None


def _gaps(samples: pd.DataFrame, settings: Settings) -> pd.Series:
    """To the vehicle ahead in the same lane; NaN for the first, unless the road is a ring."""
    rears = (samples["position"] - samples["length"]).groupby([samples["frame"], samples["lane"]])
    ahead = rears.shift()
    if settings.road.ring:
        ahead = ahead.fillna(rears.transform("last") + settings.road.length)
    return ahead - samples["position"]


def _settings_to_draw(result: xr.Dataset) -> Settings:
    """Without the closures and limits that Python may have set at times of its own."""
    tables = json.loads(result.attrs["scenario"])
    kinds = {"closure": "closures", "limit": "speed_limits"}
    for kind, name in json.loads(result.attrs.get("taken_over", "[]")):
        tables.get(kinds.get(kind), {}).pop(name, None)
    if tables.get("controller", {}).get("name", NO_CONTROLLER) != NO_CONTROLLER:
        tables |= {table: {} for table in kinds.values()}
    return settings_of(tables)


def _cut(result: xr.Dataset, start: float, end: float, most_samples: int) -> Clip:
    settings = _settings_to_draw(result)
    times, period = result["trajectory_time"].values, float(result.attrs["sample_interval"])
    first, last = np.searchsorted(times, [start - _ROUNDING, end + _ROUNDING])
    if first == last:
        raise InputError(f"no vehicle was recorded between {start:g} and {end:g} s")
    ticks = np.rint((times[first:last] - times[first]) / period).astype(np.int64)
    for wanted in (_FINEST, _COARSEST):
        every = _periods_in(wanted, period)
        kept = np.flatnonzero(ticks % every == 0)
        if len(kept) <= most_samples:
            break
    if is_cut_short := len(kept) > most_samples:
        kept = kept[ticks[kept] < max(ticks[kept[most_samples]], 1)]  # in whole frames
    part = result.isel(sample=slice(first, first + kept[-1] + 1))
    samples = pd.DataFrame(
        {
            str(name).removeprefix("trajectory_"): values.values[kept]
            for name, values in part.items()
            if values.dims == ("sample",)
        }
    ).assign(frame=ticks[kept] // every)
    samples["gap"] = _gaps(samples, settings)
    shown = samples["time"].iloc[[0, -1]].tolist()
    return Clip(settings, samples, shown[0], shown[1], every * period, is_cut_short)


def clip_of(
    source: Source,
    changes: Changes,
    replication: int | None,
    models: Iterable[Model],
    window: tuple[float, float],
    most_samples: int,
    progress: bool,
) -> Clip:
    """From a result's own trajectories if they will do, and else from a new run."""
    start, end = window
    if not changes and replication is None and (result := _recorded(source)) is not None:
        return _cut(result, start, end, most_samples)
    if "steered" in (stored_attributes(source) or {}):
        raise InputError(
            "this run was steered from Python, so it cannot be made again; "
            "give the Simulation sample_interval=0.5, and view its result as it is"
        )
    request = RunRequest(
        source, changes=changes, replication=replication, trajectories=True, models=models
    )
    settings = request.scenario.settings
    if start >= settings.duration:
        raise InputError(f"window: starts after the run, which ends at {settings.duration:g} s")
    request.sample_every = _periods_in(_FINEST, settings.dt)
    period, end = request.sample_every * settings.dt, min(end, settings.duration)
    enough = most_samples * _periods_in(_COARSEST, period) * 5 // 4
    result = record_excerpt(request, start, end, enough, progress)
    return _cut(result.assign_attrs(sample_interval=period), start, end, most_samples)
