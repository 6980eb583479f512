"""Settings that name a station of the detector data: demands and boundary speeds."""

import math
from datetime import date, timedelta
from typing import Any

import numpy as np
import xarray as xr

from fastlane.scenario.schema.data_keys import Data
from fastlane.scenario.schema.fields import clock_seconds
from fastlane.scenario.schema.references import (
    FLOWS,
    MeasuredSeries,
    Station,
    StationSeries,
)
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, require_known
from fastlane.support.keys import spelt_as
from fastlane.tables.clock import DAY, clock_text


def days_of(measured: xr.Dataset, options: Data) -> list[str]:
    """The days that are used."""
    return options.days or [str(day) for day in measured["day"].values]


def fit_days_of(measured: xr.Dataset, options: Data) -> list[str]:
    """The days that may be learnt from: unless they are stated, all but the last of several."""
    days = days_of(measured, options)
    return options.fit_days or days[:-1] or days


def during_run(measured: xr.Dataset, day: str, settings: Settings) -> xr.Dataset:
    """The intervals of one day that the run overlaps, in its own time, with NaN where they lack."""
    step, zero = float(measured["interval"][0]), 0.0
    found = measured.sel(day=day, drop=True)
    if "clock_start" in measured.coords:
        stated = clock_seconds(settings.clock_start)
        zero = float(measured["time"][0]) if stated is None else stated
    elif float(measured["time"][0]) >= settings.duration:
        raise InputError("data: its times are seconds that all lie after the end of the run")
    for later in range(1, math.ceil((zero + settings.duration) / DAY) if day else 0):
        following = str(date.fromisoformat(day) + timedelta(later))
        if following in measured["day"]:
            more = measured.sel(day=following, drop=True)
            found = xr.concat(
                [found, more.assign_coords(time=more["time"] + later * DAY)],
                "time",
                data_vars="minimal",
                coords="minimal",
                compat="override",
            )
    first = -((zero - float(measured["time"][0]) + 1e-6) % step) + 1e-6
    times = np.round(
        first + step * np.arange(math.ceil((settings.duration - first) / step - 1e-9)), 5
    )
    found = found.assign_coords(time=found["time"] - zero).drop_vars("clock_start", errors="ignore")
    found = found.reindex(time=times + 0.0, method="nearest", tolerance=step / 10)
    return found.assign_coords(interval=("time", np.full(len(times), step)))


def _at(measured: xr.Dataset, name: str) -> xr.Dataset:
    name = spelt_as(name, known := measured["detector"].values.tolist())
    require_known([name], known, "the data has no station '{}'")
    return measured.sel(detector=name)


def _series(
    found: xr.Dataset, values: list[Any], name: str, options: Data, settings: Settings
) -> MeasuredSeries:
    """Each value held over its interval. Gaps are bridged, and refused later unless allowed."""
    time, step = found["time"].values, float(found["interval"][0])
    lanes, gaps, zero = [], set[float](), clock_seconds(settings.clock_start)
    for own in values:
        known = np.isfinite(own)
        gaps |= set(time[~known].tolist()) if options.gaps is None or not known.any() else set()
        filled = np.interp(time, time[known], own[known]) if known.any() else np.zeros(len(time))
        lanes.append(
            [
                [t + after, v]
                for t, v in zip(time.tolist(), filled.round(6).tolist(), strict=True)
                for after in (0, step)
            ]
        )
    return {
        "source": name,
        "lanes": lanes if settings.road.drive_on == "right" else lanes[::-1],
        "total": False,
        "held": True,
        "clock": zero,
        "in_hours": False,
        "gaps": [[start, start + step] for start in sorted(gaps)],
        "doubt": "",
    }


def station_series(
    named: Station, reads: str, measured: xr.Dataset, settings: Settings
) -> StationSeries:
    """A station's flows or speeds on every day."""
    options, station = settings.data or Data(), _at(measured, named.name)
    is_flow, by_lane = reads in FLOWS, named.by_lane
    lanes = station["lane"][
        station["flow"].notnull().any(["day", "time"])
        | station["speed"].notnull().any(["day", "time"])
    ]
    lanes = lanes if lanes.size else station["lane"][:1]  # all of its values are gaps
    name, days = named.source, {}
    for day in days_of(measured, options):
        found = during_run(station.sel(lane=lanes), day, settings)
        values = found["flow" if is_flow else "speed"]
        if not by_lane and (is_flow or len(lanes) > 1):
            flow = found["flow"].sum("lane", min_count=1)
            density = found["density"].sum("lane", min_count=1)
            values = (flow if is_flow else flow / density.where(density > 0) / 3.6).expand_dims(
                "lane"
            )
        days[day] = _series(found, list(values.values), f"{name} {day}".strip(), options, settings)
        days[day]["total"] = is_flow and not (by_lane and bool(station["by_lane"]))
    return {"source": name, "station": named.name, "by_lane": by_lane, "days": days}


def total_of(
    measured: xr.Dataset, station: str, quantity: str, days: list[str], settings: Settings
) -> Any:
    """A station's flow or density in all lanes, for each day and interval of the run."""
    own = _at(measured, station)[[quantity]]
    return np.array(
        [during_run(own, day, settings)[quantity].sum("lane", min_count=1) for day in days]
    )


def fit_duration(settings: Settings) -> float:
    """The part of the run that may be learnt from, in seconds."""
    until = clock_seconds(settings.data.fit_until if settings.data else None)
    if until is None:
        return settings.duration
    start = clock_seconds(settings.clock_start) or 0.0
    if not settings.warm_up < (until - start) % DAY <= settings.duration:
        raise InputError(
            f"data.fit_until: must be after {clock_text(start + settings.warm_up)}, and by "
            f"{clock_text(start + settings.duration)}"
        )
    return (until - start) % DAY
