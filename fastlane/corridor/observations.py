"""The measurements that runs are scored against, in the scenario's own lanes and intervals."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fastlane.corridor.trials import Outcome
from fastlane.scenario.inputs import stations
from fastlane.scenario.inputs.resolving import stations_in
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.data_keys import Data
from fastlane.scenario.schema.matching_keys import Matching
from fastlane.scenario.schema.references import Balance, Station
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, first_unknown, require_known
from fastlane.support.keys import spelt_as

_SURELY_SEEN = 5  # vehicles in an interval; a run that has none there counts as standing
_ECHO = 100.0  # m; a station nearer to the road's start only repeats the entry speed
_QUEUED, _OFTEN = 0.55, 0.1  # of a station's highest speed, and of its intervals

#: What the settings that stations gave had named, by path.
Counted = Mapping[str, Station | Balance]


class Readings(NamedTuple):
    """In veh/h and m/s, by station and interval; the last two by lane as well."""

    flow: Any
    speed: Any
    lane_flow: Any
    lane_speed: Any


def _chosen(key: str, stated: list[str] | None, names: list[str], usual: list[str]) -> Any:
    stated = None if stated is None else [spelt_as(name, names) for name in stated]
    require_known(
        stated or (), names, f"{key}: '{{}}' must be in the data and in detectors.positions"
    )
    return np.isin(names, usual if stated is None else stated)


def _readings(lane_flow: Any, lane_density: Any, lane_speed: Any) -> Readings:
    known = np.isfinite(lane_flow).any(1)
    flow = np.where(known, np.nansum(lane_flow, 1), np.nan)
    density = np.nansum(lane_density, 1)
    return Readings(
        flow, flow / np.where(density > 0, density, np.nan) / 3.6, lane_flow, lane_speed
    )


class Observations:
    """`scenario` is the given one with just these stations, and with the data's interval."""

    def __init__(self, scenario: Scenario, measured: xr.Dataset, counted: Counted) -> None:
        settings, step = scenario.settings, float(measured["interval"][0])
        self.options = options = settings.data or Data()
        places = {n: x for n, x in settings.named_detectors.items() if n in measured["detector"]}
        self.names = sorted(places, key=places.__getitem__)
        if not self.names:
            known = ", ".join(measured["detector"].values[:12])
            raise InputError(
                f"detectors.positions: must name stations of the data, which has: {known}"
            )
        self.positions = np.array([places[name] for name in self.names])
        boundaries = stations_in({"road": scenario.data["road"]})
        given = {spelt_as(name, places) for _, named in boundaries for name in named.names}
        self._counted = [tuple(path.rsplit(".", 1)) for path in counted]
        self._own_counts = {
            path.rpartition(".")[0]
            for path, named in counted.items()
            if isinstance(named, Station) or named.station
        }
        demand = counted.get("road.inflow")
        source = spelt_as(demand.name, places) if isinstance(demand, Station) else None
        #: The place among `names` of the station that gives the road's demand, if one does.
        self.entrance = self.names.index(source) if source in self.names else None
        inner = [name for name in self.names if name not in given]
        self.speed_at = _chosen("data.speed_at", options.speed_at, self.names, inner)
        self.flow_at = _chosen("data.flow_at", options.flow_at, self.names, inner)
        _chosen("data.speed_factors", list(options.speed_factors or ()), self.names, [])
        self.days, self.fit_days = (
            stations.days_of(measured, options),
            stations.fit_days_of(measured, options),
        )
        if (day := first_unknown(self.fit_days, self.days)) is not None:
            raise InputError(f"data.fit_days: {day} is not among data.days")
        detectors: dict[str, Any] = {
            "interval": step,
            "length": settings.detectors.length,
            "queue_speed": settings.detectors.queue_speed,
        }
        meters = {ramp.meter.detector or "" for ramp in settings.ramps if ramp.meter}
        kept = [*self.names, *sorted(meters - {"", *self.names})]
        detectors["positions"] = {name: settings.detector_positions[name] for name in kept}
        self.scenario = scenario.changed({"detectors": detectors, "sweep": None})
        self.lanes = np.array([len(settings.layout.lanes_at(x)) for x in self.positions])
        own = measured.sel(detector=self.names)
        self._lane_of = self._match_lanes(own, settings)
        by_day = {day: stations.during_run(own, day, settings) for day in self.days}
        self.time, self.interval = by_day[self.days[0]]["time"].values, step
        if abs(self.time[0]) > 1e-3:
            raise InputError(
                "clock_start: must be the start of one of the data's intervals, not "
                f"{-self.time[0]:g} s into it"
            )
        self.scored = (self.time >= settings.warm_up - 1e-6) & (
            self.time + step <= settings.duration + 1e-6
        )
        self.measured = {day: self._in_lanes(found, settings) for day, found in by_day.items()}
        for day, found in self.measured.items():
            values = np.r_[found.speed[self.speed_at], found.flow[self.flow_at]]
            if not np.isfinite(values[:, self.scored]).any():
                when = f" on {day}" if day else ""
                raise InputError(
                    f"data: has nothing to score after the warm-up{when}; see "
                    "clock_start, data.days, and that some station is not a boundary"
                )

    def matching_station(self, keys: Matching) -> str:
        """The one that is stated, or else the first that queues reach."""
        if keys.station is not None:
            return self.names[
                int(_chosen("matching.station", [keys.station], self.names, []).argmax())
            ]
        speeds = np.hstack([self.measured[day].speed[:, self.scored] for day in self.fit_days])
        for name, position, own in zip(self.names, self.positions, speeds, strict=True):
            is_slow = own < _QUEUED * np.fmax.reduce(own)
            if position >= _ECHO and is_slow.mean() >= _OFTEN:
                return name
        raise InputError(
            "matching: no station is often in a queue, so name one as matching.station"
        )

    def uncounted_ramps(self, after: float) -> list[str]:
        """The names of those beyond a position that have no station of their own."""
        counted = self._own_counts
        ramps = self.scenario.settings.ramps
        return [r.name for r in ramps if r.open_from > after and r.path not in counted]

    def _match_lanes(self, measured: xr.Dataset, settings: Settings) -> list[dict[int, int]]:
        """For each station, the road's lane for each of its own; none if it has only totals."""
        matches: list[dict[int, int]] = []
        for name, position in zip(self.names, self.positions, strict=True):
            station, road = measured.sel(detector=name), settings.layout.lanes_at(position)
            has = (station["flow"].notnull() | station["speed"].notnull()).any(["day", "time"])
            own = station["lane"].values[has.values].tolist() if station["by_lane"] else []
            if measured.attrs["lanes"] == "as in the scenario" and set(road) <= set(own):
                own = road  # a result lists lanes that are not there as empty
            if own and len(own) != len(road):
                warnings.warn(
                    f"station {name} has {len(own)} lanes and the road {len(road)}, so only its "
                    "totals are scored",
                    stacklevel=4,
                )
            matches.append(dict(zip(own, road, strict=True)) if len(own) == len(road) else {})
        return matches

    def _in_lanes(self, found: xr.Dataset, settings: Settings) -> Readings:
        flow, density, speed = (found[name].values for name in ("flow", "density", "speed"))
        totals = _readings(flow, density, speed)
        lone = (np.isfinite(speed).any(2).sum(1) == 1)[:, None] & np.isnan(totals.speed)
        by_lane = np.full((2, len(self.names), settings.layout.lanes, len(self.time)), np.nan)
        for station, lanes in enumerate(self._lane_of):
            for own, lane in lanes.items():
                by_lane[:, station, lane] = flow[station, own], speed[station, own]
        # A station that gives one speed and no counts has that speed.
        return Readings(
            totals.flow, np.where(lone, np.fmax.reduce(speed, 1), totals.speed), *by_lane
        )

    def scored_by(self, until: float) -> Any:
        """For each interval, whether it is scored and has ended by a time."""
        return self.scored & (self.time + self.interval <= until + 1e-6)

    def simulated(self, outcome: Outcome, day: str) -> Readings:
        """What the stations would have read in a run. A lane that is empty has the road's speed."""
        count, intervals = len(self.names), outcome.flow.shape[-1]
        factors = np.array([outcome.speed_factors.get(name, 1.0) for name in self.names])
        flow, density = outcome.flow[:count], outcome.density[:count] / factors[:, None, None]
        found = _readings(flow, density, flow / np.where(density > 0, density, np.nan) / 3.6)
        vehicles = self.measured[day].flow[:, :intervals] * self.interval / 3600
        speed = np.where(np.isnan(found.speed) & ~(vehicles < _SURELY_SEEN), 0.0, found.speed)
        # A lane that is seldom used may be empty by chance, and then says nothing of its speed.
        in_lane = self.measured[day].lane_flow[..., :intervals] * self.interval / 3600
        if_empty = np.where((in_lane < _SURELY_SEEN) & (speed > 0)[:, None], np.nan, speed[:, None])
        lane_speed = np.where(np.isnan(found.lane_speed), if_empty, found.lane_speed)
        return Readings(found.flow, speed, flow, lane_speed)

    def score(self, outcome: Outcome, day: str, until: float) -> float:
        """The square of a run's error, in (km/h)^2: what a fit makes small."""
        run, real = self.simulated(outcome, day), self.measured[day]
        within = np.flatnonzero(self.scored_by(until))
        speed = run.lane_speed[..., within] - real.lane_speed[..., within]
        for station, lanes in enumerate(self._lane_of):
            if not lanes:
                speed[station, : self.lanes[station]] = (
                    run.speed[station, within] - real.speed[station, within]
                )
        flow = (run.flow[:, within] - real.flow[:, within]) / self.lanes[:, None]
        parts = [3.6 * speed[self.speed_at], self.options.flow_weight * flow[self.flow_at]]
        squares = [
            np.mean(part[np.isfinite(part)] ** 2) for part in parts if np.isfinite(part).any()
        ]
        lost = 100 * self.options.loss_weight * np.array(self._losses(outcome))
        return float(sum(squares) + (lost**2).sum())

    def _losses(self, outcome: Outcome) -> tuple[float, float]:
        """The shares of missed exits and of unserved demand, as far as they go against the data.

        Vehicles that a station counted did enter or leave. Of a demand or a share that is merely
        stated, the real road may have left just as much unserved.
        """
        entries = {path for path, key in self._counted if key in ("inflow", "lane_inflow")}
        counts_exits = any(key == "exit_share" for _, key in self._counted)
        unserved = sum(share for path, share in outcome.not_entered.items() if path in entries)
        return outcome.missed_exits * counts_exits, unserved
