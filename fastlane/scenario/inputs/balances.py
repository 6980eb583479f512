"""Flows that nobody counted, from the stations on either side of a ramp.

What enters between two stations is what the second counts more than the first, plus the growth of
the number of vehicles between them. Without that last term, a queue that clears would come back as
a ramp's demand.
"""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fastlane.scenario.geometry.flows import mean_flow
from fastlane.scenario.inputs.stations import during_run, fit_days_of, fit_duration, total_of
from fastlane.scenario.paths import value_at
from fastlane.scenario.schema.data_keys import Data
from fastlane.scenario.schema.features import Ramp
from fastlane.scenario.schema.fields import TIME, Points
from fastlane.scenario.schema.references import Balance, Station, reference_in
from fastlane.scenario.schema.schedules import share_at
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, require_known
from fastlane.support.keys import spelt_as

_USUAL_PERIOD = 900.0  # s, for which an on-ramp's flow holds


def stored_flow(density: Any, next_density: Any, length: float, interval: float) -> Any:
    """The veh/h by which the vehicles between two stations grow; 0 without densities."""
    vehicles = (density + next_density) / 2 * length / 1000
    if vehicles.shape[-1] < 2:
        return np.zeros_like(vehicles)
    return np.nan_to_num(np.gradient(vehicles, axis=-1) * 3600 / interval)


class Counts:
    """The flows along a scenario's road, in veh/h by day and interval of its run."""

    def __init__(
        self,
        tables: Mapping[str, Any],
        measured: xr.Dataset,
        settings: Settings,
        days: list[str] | None = None,
    ) -> None:
        """By default the days are those that may be learnt from."""
        self._tables, self._measured, self._settings = tables, measured, settings
        self._days = days or fit_days_of(measured, settings.data or Data())
        self._time = during_run(measured, self._days[0], settings)["time"].values.clip(0)

    def at(self, station: str, quantity: str = "flow") -> Any:
        """A station's total over its lanes."""
        return total_of(self._measured, station, quantity, self._days, self._settings)

    def _position(self, station: str) -> float:
        places = self._settings.named_detectors
        if (station := spelt_as(station, places)) not in places:
            raise InputError(f"station {station} needs a place in detectors.positions")
        return places[station]

    def _written(self, ramp: Ramp, key: str, reads: str) -> Any:
        return reference_in(value_at(self._tables, [*ramp.path.split("."), key]), reads)

    def entering(self, ramp: Ramp) -> Any:
        """An on-ramp's demand: its station's flows, its balance, or else its mean."""
        named = self._written(ramp, "inflow", "demand")
        if isinstance(named, Station):
            return self.at(named.name)
        if isinstance(named, Balance):
            times, flows = np.transpose(self.inflow(ramp, named))
            return np.interp(self._time + 1e-6, times, flows)
        return mean_flow(ramp.inflow, self._settings.duration)

    def _between(self, own: Ramp, named: Balance) -> tuple[list[Ramp], Any]:
        """The other ramps between a balance's stations, and the net flow that enters there."""
        start = self._position(named.before)
        end = own.open_to if named.after is None else self._position(named.after)
        if not start <= own.open_from < own.open_to <= end + self._settings.detectors.length:
            raise InputError(
                "before and after must be stations on either side of "
                f"{own.open_from:g}-{own.open_to:g} m"
            )
        others = [r for r in self._settings.ramps if start < r.open_from < end and r is not own]
        if named.after is None:
            return others, None
        first, second = (self.at(name, "density") for name in (named.before, named.after))
        stored = stored_flow(first, second, end - start, float(self._measured["interval"][0]))
        return others, self.at(named.after) - self.at(named.before) + stored

    def _means(self, flows: Any, among: Any, every: float) -> Points:
        """For each period that has counts, its start and the ratio of two sums over it."""
        flows, among, time = *np.broadcast_arrays(flows, among), self._time
        usable = np.isfinite(flows + among) & (time < fit_duration(self._settings))
        found = []
        for period in np.unique(time // every):
            within = usable & (time // every == period)
            if among[within].sum() > 0:
                start = float(time[time // every == period][0])
                found.append([start, float(flows[within].sum() / among[within].sum())])
        if not found:
            raise InputError("its stations have no counts during the run")
        return found

    def _refuse_twin(self, other: Ramp) -> None:
        raise InputError(
            f"{other.path} is between the same stations, so their counts cannot tell the two apart"
        )

    def inflow(self, own: Ramp, named: Balance) -> Points:
        """An on-ramp's demand. Beside an exit that is a balance too, it is what enters on net."""
        others, net = self._between(own, named)
        # Of the flow at the second station, `rest` is there anyway, and a `part` of the ramp's.
        rest, part, is_net = self.at(named.before), np.zeros(len(self._time)), False
        for ramp in sorted([*others, own], key=lambda each: each.open_from):
            share = self._written(ramp, "exit_share", "share") if ramp.is_exit else None
            if isinstance(share, Balance) and share.station:
                rest = rest - self.at(share.station)
            elif isinstance(share, Balance):
                is_net = True
            elif ramp.is_exit:
                staying = 1 - np.array([share_at(ramp.exit_share, time) for time in self._time])
                rest, part = rest * staying, part * staying
            if ramp is own:
                part = part + 1
            elif ramp.is_entry:
                if isinstance(self._written(ramp, "inflow", "demand"), Balance):
                    self._refuse_twin(ramp)
                rest = rest + self.entering(ramp)
        entering = (self.at(named.before) + net - rest) / np.where(part > 0, part, np.nan)
        every = TIME.check("every", named.every or _USUAL_PERIOD)
        flows = self._means(entering, 1.0, every)
        usual = np.nanmean(self.at(named.before))
        if (lowest := min(flow for _, flow in flows)) < -0.05 * usual and not is_net:
            _warn_of_negative(f"on-ramp '{own.name}'", f"a flow of {lowest:,.0f} veh/h")
        held = [[start, float(round(max(flow, 0)))] for start, flow in flows]
        ends = [*(start for start, _ in held[1:]), self._settings.duration]
        return [
            [at, flow] for (start, flow), end in zip(held, ends, strict=True) for at in (start, end)
        ]

    def exit_share(self, own: Ramp, named: Balance) -> float | Points:
        """An exit's share, by its own counts or by the balance."""
        others, entering = self._between(own, named)
        passing, joining = self.at(named.before), 0.0
        for ramp in [*others, own]:
            if ramp.is_exit and ramp is not own:
                self._refuse_twin(ramp)
            if ramp.is_entry:
                joining = joining + (flow := self.entering(ramp))
                passing = passing + flow * (ramp.open_to <= own.open_from)
        leaving = self.at(named.station) if named.station else joining - entering
        shares = self._means(leaving, passing, TIME.check("every", named.every or 0) or math.inf)
        if (lowest := min(share for _, share in shares)) < -0.05:
            _warn_of_negative(f"exit '{own.name}'", f"a share of {lowest:.0%}")
        shares = [[start, round(min(max(share, 0.0), 1.0), 4)] for start, share in shares]
        return shares[0][1] if named.every is None else shares

    def value_of(self, path: str, named: Balance) -> float | Points:
        """That of the setting at a path, such as "on_ramps.a.inflow"."""
        *_, name, key = path.split(".")
        ramps = {ramp.name: ramp for ramp in self._settings.ramps}
        if key not in ("inflow", "exit_share") or path.startswith("road."):
            raise InputError("a balance of two stations gives only the flow of a ramp between them")
        require_known([name], ramps, "the scenario itself has no ramp '{}'")
        return (self.inflow if key == "inflow" else self.exit_share)(ramps[name], named)


def _warn_of_negative(ramp: str, what: str) -> None:
    warnings.warn(
        f"{ramp}: the counts give it {what}, so 0 is used; a station may miscount", stacklevel=2
    )
