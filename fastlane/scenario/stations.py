"""Settings that name a station of the detector data: demands, boundary speeds and exit shares."""

import math
import warnings
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import xarray as xr

from fastlane.scenario.data_keys import Data, label
from fastlane.scenario.demand import mean_flow
from fastlane.scenario.fields import TIME, clock_seconds
from fastlane.scenario.measured import DEMAND_KEYS, MeasuredSeries, StationSeries, station_source
from fastlane.scenario.road import OffRamp, OnRamp
from fastlane.scenario.schema import Settings
from fastlane.scenario.series.clock import DAY, clock_text
from fastlane.support.errors import InputError, suggestion

_SHARE_KEYS = ("before", "after", "station", "every")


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


def _at(measured: xr.Dataset, station: Any) -> xr.Dataset:
    names, name = [str(each) for each in measured["detector"].values], label(station)
    if name not in names:
        raise InputError(f"the data has no station '{name}'; {suggestion(name, names)}")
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
    key: str, given: Mapping[str, Any], measured: xr.Dataset, settings: Settings
) -> StationSeries:
    """A station's flows or speeds on every day."""
    known = ("station", "by_lane")
    for unknown in given.keys() - {*known, "source", "days"}:
        raise InputError(f"unknown key '{unknown}'; {suggestion(unknown, [*known, 'file'])}")
    options, station = settings.data or Data(), _at(measured, given["station"])
    is_flow = key in (*DEMAND_KEYS, "capacity")
    by_lane = bool(given.get("by_lane", is_flow))
    lanes = station["lane"][
        station["flow"].notnull().any(["day", "time"])
        | station["speed"].notnull().any(["day", "time"])
    ]
    name, days = station_source(label(given["station"]), by_lane), {}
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
    return {"source": name, "station": label(given["station"]), "by_lane": by_lane, "days": days}


def flow_of(measured: xr.Dataset, station: Any, days: list[str], settings: Settings) -> Any:
    """A station's total flow, for each day and interval of the run."""
    own = _at(measured, station)
    return np.array(
        [during_run(own, day, settings)["flow"].sum("lane", min_count=1) for day in days]
    )


def ramp_flow(
    data: Mapping[str, Any],
    table: str,
    name: str,
    measured: xr.Dataset,
    days: list[str],
    settings: Settings,
) -> Any:
    """A ramp's demand: its station's flows, or else its mean."""
    given = data[table][name]["inflow"]
    if isinstance(given, Mapping) and "station" in given:
        return flow_of(measured, given["station"], days, settings)
    return mean_flow(getattr(settings, table)[name].inflow, settings.duration)


def _position(settings: Settings, station: Any) -> float:
    if label(station) not in settings.named_detectors:
        raise InputError(f"station {label(station)} needs a place in detectors.positions")
    return settings.named_detectors[label(station)]


def _passing_and_leaving(
    name: str,
    given: Mapping[str, Any],
    data: Mapping[str, Any],
    measured: xr.Dataset,
    settings: Settings,
) -> tuple[Any, Any]:
    days = fit_days_of(measured, settings.data or Data())
    opens, closes = next(ramp.extent[1:3] for _, own, ramp in settings.ramps if own == name)
    start = _position(settings, given["before"])
    end = _position(settings, given["after"]) if "after" in given else closes
    if not start <= opens < closes <= end + settings.detectors.length:
        raise InputError(
            f"before and after must be stations on either side of {opens:g}-{closes:g} m"
        )
    passing, joining = flow_of(measured, given["before"], days, settings), 0.0
    for table, other, ramp in settings.ramps:
        if start < ramp.extent[1] < end:
            if other != name and not isinstance(ramp, OnRamp):
                raise InputError(
                    f"{table}.{other} is between the same stations, so their counts cannot tell "
                    "the two apart"
                )
            if not isinstance(ramp, OffRamp):
                flow = ramp_flow(data, table, other, measured, days, settings)
                passing, joining = (
                    (passing + flow, joining)
                    if ramp.extent[2] <= opens
                    else (passing, joining + flow)
                )
    if "station" in given:
        return passing, flow_of(measured, given["station"], days, settings)
    return passing, passing + joining - flow_of(measured, given["after"], days, settings)


def exit_share(
    name: str,
    given: Mapping[str, Any],
    data: Mapping[str, Any],
    measured: xr.Dataset,
    settings: Settings,
) -> float | list[list[float]]:
    """An exit's share on the days that may be learnt from, by its own counts or by the balance."""
    for unknown in given.keys() - set(_SHARE_KEYS):
        raise InputError(f"unknown key '{unknown}'; {suggestion(unknown, _SHARE_KEYS)}")
    if "before" not in given or ("after" in given) == ("station" in given):
        raise InputError(
            "needs the station before the exit, and either the one after it or the exit's own, "
            "as in { before = 1, after = 2 } or { before = 1, station = 3 }"
        )
    passing, leaving = _passing_and_leaving(name, given, data, measured, settings)
    time = during_run(measured, str(measured["day"].values[0]), settings)["time"].values.clip(0)
    usable = np.isfinite(passing + leaving) & (time < fit_duration(settings))
    every = TIME.check("every", given.get("every", 0)) or math.inf
    shares = []
    for period in np.unique(time // every):
        within = usable & (time // every == period)
        if passing[within].sum() > 0:
            shares.append(
                [
                    float(time[time // every == period][0]),
                    float(leaving[within].sum() / passing[within].sum()),
                ]
            )
    if not shares:
        raise InputError("its stations have no counts during the run")
    if (lowest := min(share for _, share in shares)) < -0.01:
        warnings.warn(
            f"exit '{name}': the counts give it a share of {lowest:.0%}, so 0 is used; a "
            "station may miscount",
            stacklevel=2,
        )
    shares = [[start, round(min(max(share, 0.0), 1.0), 4)] for start, share in shares]
    return shares if "every" in given else shares[0][1]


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
