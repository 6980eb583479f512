"""Day matching: correcting the flows that nobody measured, until one station's speed is right.

A real bottleneck carries more on some days than on others, and any such error piles up as queue.
Where the simulated queue is too long at the station, more traffic leaves a little earlier.
One station says nothing while the queue is short of it. So a fit finds the corrections that its
days need by all their stations, and matching starts from their mean.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from fastlane.corridor.observations import Observations, Readings
from fastlane.corridor.trials import Outcome, Trial, outcomes_of
from fastlane.scenario.inputs.stations import fit_duration
from fastlane.scenario.schema.features import Ramp
from fastlane.scenario.schema.matching_keys import Matching
from fastlane.scenario.schema.schedules import share_at
from fastlane.scenario.schema.settings import Settings
from fastlane.studies.runner import Workforce
from fastlane.support.errors import InputError
from fastlane.support.progress import progress_bar

_FREE = 0.8  # of the station's free speed, above which a speed says nothing of the queue
_LEAD, _SMOOTHING = 600.0, 450.0  # s
_GAIN = 0.15  # of the flow, for an error as large as that speed, in the first round
_FLOW_WEIGHT = 3.0
_QUEUE_WEIGHT = 2.5  # the tail of a queue is wrong at only some of the stations at a time
_LARGEST = 0.3  # of the flow
_FIRST_REPLICATION = 4_000_000  # neither searched nor scored

Corrections = dict[str, Any]  # by day, in veh/h for each interval


def _whole(flows: Any) -> list[int]:
    return [round(flow) for flow in map(float, flows)]


class Matcher:
    """What is needed to match the days of some observations."""

    def __init__(self, seen: Observations) -> None:
        self._keys = keys = seen.scenario.settings.matching or Matching()
        self._seen, self.rounds = seen, keys.rounds
        self._station = seen.names.index(name := seen.matching_station(keys))
        self._stations = np.union1d(np.flatnonzero(seen.speed_at), self._station)
        speeds = np.hstack([seen.measured[day].speed for day in seen.fit_days])
        self._caps = _FREE * pd.DataFrame(speeds).quantile(0.9, axis=1).to_numpy()[:, None]
        flows = np.array([seen.measured[day].flow for day in seen.fit_days])
        if not np.isfinite(flows).any():
            raise InputError("matching: needs counts at some station, to know the road's flow")
        ramps = keys.ramps or seen.uncounted_ramps(after=seen.positions[self._station])
        if not ramps:
            raise InputError(
                f"matching.ramps: every ramp beyond station {name} is counted, or there is none, "
                "so nothing can be corrected; name the ramps, or add an exit before the bottleneck"
            )
        self.table: dict[str, Any] = {
            "station": name,
            "ramps": ramps,
            "rounds": keys.rounds,
            "clock_start": seen.scenario.settings.clock_start,
            "every": seen.interval,
            "flow": keys.flow or float(round(np.nanmean(flows))),
        }
        self._usual = np.zeros(len(seen.time))
        if keys.usual:
            starts = keys.starts(len(keys.usual), seen.scenario.settings.clock_start)
            self._usual = np.interp(seen.time, starts, keys.usual, left=0, right=0)

    def changes(self, corrections: Corrections) -> dict[str, Any]:
        """To a scenario, so that it has these corrections. They name the days, since the first
        is the one that a run simulates unless it is told otherwise."""
        written = {day: _whole(values) for day, values in corrections.items()}
        table = {key: value for key, value in self.table.items() if value is not None}
        table |= {"usual": _whole(self._usual)} if self._usual.any() else {}
        days = {"data.days": self._seen.days} if self._seen.days[0] else {}
        return {"matching": table | {"corrections": written}, **days}

    def earlier(self, redone: Sequence[str]) -> Corrections:
        """Those that the scenario has for other days."""
        keys = self._keys
        kept = {day: each for day, each in (keys.corrections or {}).items() if day not in redone}
        if kept and (keys.every, keys.clock_start) != (
            self.table["every"],
            self.table["clock_start"],
        ):
            raise InputError(
                "matching.corrections: are for another clock_start or interval, so match all days"
            )
        return kept

    def blank(self, days: Iterable[str]) -> Corrections:
        """None at all."""
        return {day: np.zeros(len(self._seen.time)) for day in days}

    def _too_slow(self, run: Readings, day: str) -> Any:
        """For each station and interval, by what share of the station's cap a run is."""
        real = self._seen.measured[day].speed[:, : run.speed.shape[1]]
        apart = np.minimum(real, self._caps) - np.minimum(run.speed, self._caps)
        return np.nan_to_num(apart / self._caps)

    def error(self, outcome: Outcome, day: str) -> Any:
        """For each interval, by what share a run is too slow at the matched station.

        Deep in a queue the speed says little. Counted vehicles that the queue keeps from entering
        the road then show that it carries too few.
        """
        run, real, seen = self._seen.simulated(outcome, day), self._seen.measured[day], self._seen
        error = self._too_slow(run, day)[self._station]
        if seen.entrance is not None and not seen.scenario.settings.road.backlog:
            lacking = real.flow[seen.entrance, : len(error)] - run.flow[seen.entrance]
            error += _FLOW_WEIGHT * np.nan_to_num(lacking) / self.table["flow"]
        return np.pad(error, (0, len(seen.time) - len(error)))

    def _queue_error(self, outcome: Outcome, day: str) -> Any:
        """The like at the scored stations too, in the time that may be fitted."""
        seen = self._seen
        error = self._too_slow(seen.simulated(outcome, day), day)[self._stations].mean(0)
        error = np.pad(error, (0, len(seen.time) - len(error)))
        return _QUEUE_WEIGHT * error * (seen.time < fit_duration(seen.scenario.settings))

    def improved(self, values: Any, error: Any, gain: float) -> Any:
        """One day's corrections after a run, or several, with a mean `error`."""
        time, flow = self._seen.time, self.table["flow"]
        smooth = gaussian_filter1d(error, _SMOOTHING / self._seen.interval, mode="constant")
        more = _GAIN * gain * flow * np.interp(time + _LEAD, time, smooth, right=0)
        return np.clip(values + more, -_LARGEST * flow, _LARGEST * flow)

    def _rounds(
        self,
        changes: Mapping[str, Any],
        found: Corrections,
        error: Callable[[Outcome, str], Any],
        workforce: Workforce,
    ) -> Corrections:
        """Each has a new replication and a lower gain, so that the result suits any replication."""
        with progress_bar("rounds of matching", self.rounds, show=workforce.progress) as report:
            for number in range(self.rounds):
                trials = [
                    Trial({**changes, **self.changes({day: own})}, day, _FIRST_REPLICATION + number)
                    for day, own in found.items()
                ]
                outcomes = outcomes_of(self._seen.scenario, trials, workforce)
                for day, outcome in zip(found, outcomes, strict=True):
                    if isinstance(outcome, Exception):
                        raise outcome
                    gain = 1 / math.sqrt(1 + number)
                    found[day] = self.improved(found[day], error(outcome, day), gain)
                report(number + 1)
        return found

    def learn_usual(self, changes: Mapping[str, Any], workforce: Workforce) -> None:
        """Find what the fitted days need on average, with some settings changed. That suits other
        days only once a fit has given the road its usual capacity."""
        blank = self.blank(self._seen.fit_days)
        needed = self._rounds(changes, blank, self._queue_error, workforce)
        self._usual = np.mean(list(needed.values()), 0)

    def matched(
        self, changes: Mapping[str, Any], days: Sequence[str], workforce: Workforce
    ) -> Corrections:
        """The corrections of some days, with some settings changed."""
        return self._rounds(changes, dict.fromkeys(days, self._usual), self.error, workforce)


def net_correction(settings: Settings, time: Any) -> Any:
    """About the veh/h that leave in addition at some times. A ramp cannot carry less than nothing,
    so this may be nearer to zero than the scenario's corrections."""
    net, flow = np.zeros(len(time)), (settings.matching and settings.matching.flow) or 0.0

    def leaving(ramp: Ramp) -> Any:
        points = ramp.inflow if isinstance(ramp.inflow, list) else [[0, ramp.inflow]]
        shares = np.array([share_at(ramp.exit_share, each) for each in time])
        return flow * shares - np.interp(time, *np.transpose(points))

    for ramp, plain in zip(settings.ramps, settings.replaced("matching", None).ramps, strict=True):
        if ramp != plain:
            net += leaving(ramp) - leaving(plain)
    return net
