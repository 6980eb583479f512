"""Which stations and days can be believed."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import xarray as xr

from fastlane.detector_data.faults import stuck_lanes
from fastlane.drafting.station_list import MAIN, OFF, ON, Site
from fastlane.support.errors import InputError

_MOSTLY = 0.8  # of a station's intervals on a day must have been observed
_SPARE_DAYS = 0.2  # of the days, which a station may lose before it is left out
_WORTH = 0.2  # of the flow: the ramps that a station may call for only to undo them again
_SHORTEST = 150.0  # m between two stations of the chain, which a ramp needs
_MOST_SKIPPED = 2  # in a row; more that agree with each other have a real ramp at either end
_PEAK = 0.9  # the quantile of the day that counts as a peak
_SLOW = 0.6  # of a station's free speed
_FASTER, _SOME_TIME = 1.4, 0.03
_MOST_DAYS = 20


class Evidence:
    """Totals over the lanes by day, station and interval."""

    def __init__(self, measured: xr.Dataset) -> None:
        self.names, self.days = (list(map(str, measured[k].values)) for k in ("detector", "day"))
        self.time, self.interval = measured["time"].values, float(measured["interval"][0])
        self.on_clock = "clock_start" in measured.coords
        flow, density = (measured[k].sum("lane", min_count=1).values for k in ("flow", "density"))
        self._values = {"flow": flow, "density": density}
        self._values["speed"] = flow / np.where(density > 0, density, np.nan) / 3.6
        seen = np.isfinite(flow).astype(float)
        if "observed" in measured:
            seen *= np.nan_to_num(measured["observed"].values, nan=1)
        hours = np.isfinite(flow).any(1, keepdims=True)  # a day's download may be shorter
        self._observed = seen.sum(2) / np.maximum(hours.sum(2), 1)
        self._stuck = stuck_lanes(measured)[0].any(2)
        lanes = measured["flow"].notnull().any(["day", "time"]).sum("lane")
        self._lanes = np.where(measured["by_lane"], lanes, 0)

    def of(self, quantity: str, sites: Sequence[Site], days: Sequence[str]) -> Any:
        """Flows (veh/h), densities (veh/km) or speeds (m/s), by station, day and interval."""
        rows = np.ix_([self.days.index(day) for day in days], [self._place(s) for s in sites])
        return self._values[quantity][rows].swapaxes(0, 1)

    def slowness(self, sites: Sequence[Site], days: Sequence[str]) -> Any:
        """Whether traffic is in a queue, by station, day and interval."""
        speed = self.of("speed", sites, days)
        return speed < _SLOW * np.nanquantile(speed, 0.9, axis=(1, 2), keepdims=True)

    def quarters(self, values: Any) -> Any:
        """From days and intervals to the mean of each quarter hour, which hides chance."""
        values = np.ma.masked_invalid(values).mean(-2)
        width = min(max(round(900 / self.interval), 1), count := values.shape[-1])
        whole = values[..., : count // width * width]
        return whole.reshape(*values.shape[:-1], -1, width).mean(-1).filled(np.nan)

    def _place(self, site: Site) -> int:
        return self.names.index(site.name)

    def lanes(self, site: Site) -> int:
        """Those that the data has of a station; 0 if it has only totals."""
        return int(self._lanes[self._place(site)])

    def sound_days(self, site: Site) -> set[str]:
        """Those on which it was mostly observed, and no lane of a main station was stuck."""
        place = self._place(site)
        is_stuck = self._stuck[:, place] & (site.kind == MAIN)  # a ramp is often empty at night
        is_sound = (self._observed[:, place] >= _MOSTLY) & ~is_stuck
        return {day for day, sound in zip(self.days, is_sound, strict=True) if sound}

    def fault(self, site: Site, days: Sequence[str]) -> str | None:
        """Why a station cannot be used, if it cannot."""
        if site.health < 0.5:
            return "the list gives a poor health"
        if len(set(days) - self.sound_days(site)) > _SPARE_DAYS * len(days):
            return "values are imputed, missing or stuck on too many days"
        flow, speed = (self.of(quantity, [site], days) for quantity in ("flow", "speed"))
        if not np.nansum(flow):
            return "nothing is counted"
        return "there are no speeds" if site.kind == MAIN and np.isnan(speed).all() else None


def candidate_days(evidence: Evidence, wanted: Sequence[str] | None, notes: list[str]) -> list[str]:
    """Those that the user names, or else the weekdays."""
    if wanted:
        return list(wanted)
    days = [day for day in evidence.days if not day or date.fromisoformat(day).weekday() < 5]
    if days and len(days) < len(evidence.days):
        notes.append("Saturdays and Sundays are left out.")
    if len(days := days or evidence.days) > _MOST_DAYS:
        notes.append(f"Only the last {_MOST_DAYS} days are used; choose others with data.days.")
    return days[-_MOST_DAYS:]


def sound_sites(
    evidence: Evidence, sites: Sequence[Site], days: Sequence[str], distrusted: dict[str, str]
) -> list[Site]:
    """The stations on the road and its ramps that have data and no fault."""
    found = []
    for site in sites:
        if site.name in evidence.names and site.kind in (MAIN, ON, OFF):
            if fault := evidence.fault(site, days):
                distrusted[site.name] = fault
            else:
                found.append(site)
    return found


def _is_far_faster(speeds: Any, slow: Any, k: int) -> bool:
    """Whether station `k` is, while both its neighbours are in a queue."""
    if (queued := slow[k - 1] & slow[k + 1] & np.isfinite(speeds[k])).mean() <= _SOME_TIME:
        return False
    before, own, after = np.median(speeds[k - 1 : k + 2, queued], 1)
    return bool(own > _FASTER * max(before, after))


def missed_queues(evidence: Evidence, sites: Sequence[Site], days: Sequence[str]) -> dict[str, str]:
    """By day, a station that often reads free flow between two queued neighbours."""
    speeds, slow = evidence.of("speed", sites, days), evidence.slowness(sites, days)
    return {
        day: sites[k].name
        for at, day in enumerate(days)
        for k in range(1, len(sites) - 1)
        if _is_far_faster(speeds[:, at], slow[:, at], k)
        and slow[k, at, slow[k - 1, at] & slow[k + 1, at]].mean() < _MOSTLY
    }


def without_fast_lanes(
    evidence: Evidence, sites: Sequence[Site], days: Sequence[str], distrusted: dict[str, str]
) -> list[Site]:
    """A station that is far faster than both its neighbours in a queue sees another roadway too."""
    main = [site for site in sites if site.kind == MAIN]
    speeds, slow = evidence.of("speed", main, days), evidence.slowness(main, days)
    for k in range(1, len(main) - 1):
        if _is_far_faster(speeds, slow, k):
            distrusted[main[k].name] = "it is far faster than its neighbours in a queue"
    return [site for site in sites if site.name not in distrusted]


def balanced_chain(
    evidence: Evidence,
    sites: Sequence[Site],
    listed: Sequence[Site],
    days: Sequence[str],
    *,
    counts_at_end: bool = True,
) -> tuple[list[Site], dict[str, float]]:
    """The main stations whose counts agree best, and by what share each other one is off.

    Every difference between neighbours that counted ramps do not explain needs a ramp. A station
    that counts wrongly needs two, one of which only undoes the other. So the chain is the one with
    the most stations for the least such flow at its peak. A ramp that is `listed` counts half.
    """
    main = [site for site in sites if site.kind == MAIN]
    if len(main) < 3:
        raise InputError("the data needs at least three sound stations on the road, with speeds")
    flows = evidence.quarters(evidence.of("flow", sites, days))
    signs = np.array([{MAIN: 0, ON: 1, OFF: -1}[site.kind] for site in sites])
    unexplained = (flows - np.nancumsum(signs[:, None] * flows, 0))[signs == 0]
    busy = np.nanmedian(np.nanquantile(flows[signs == 0], _PEAK, 1))

    def cost(first: int, last: int) -> float:
        if last == len(main) - 1 and not counts_at_end:
            return 0.0
        step, start, end = unexplained[last] - unexplained[first], main[first], main[last]
        kinds = {site.kind for site in listed if start.position <= site.position < end.position}
        is_listed = (ON if np.nansum(step) > 0 else OFF) in kinds
        return float(np.nanquantile(abs(step), _PEAK) / busy * (0.5 if is_listed else 1))

    chains: list[tuple[float, list[int]]] = []  # the best that ends at each station
    for last, site in enumerate(main):
        longer = [
            (worth - cost(chain[-1], last), chain)
            for worth, chain in chains
            if site.position - main[chain[-1]].position >= _SHORTEST
        ]
        worth, chain = max(longer[-1 - _MOST_SKIPPED :], default=(0.0, []))
        chains.append((worth + _WORTH, [*chain, last]))
    chain, places = chains[-1][1], np.array([site.position for site in main])
    counting, means = chain if counts_at_end else chain[:-1] or chain, np.nanmean(unexplained, 1)
    off = (means - np.interp(places, places[counting], means[counting])) / np.nanmean(
        flows[signs == 0]
    )
    others = (k for k in range(chain[0], chain[-1]) if k not in chain)
    return [main[k] for k in chain], {main[k].name: float(off[k]) for k in others}
