"""Lanes and ramps between the stations of a chain."""

import math
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from fastlane.drafting.station_list import OFF, ON, Site
from fastlane.drafting.trust import Evidence
from fastlane.scenario.inputs.balances import stored_flow
from fastlane.support.errors import InputError
from fastlane_kernels.road.clearance import CLEARANCE

BEFORE_FIRST, AFTER_LAST, DETECTOR = 200, 100, 20  # m
_MERGE, _DIVERGE, _APPROACH, _RUN_OUT = 250, 200, 200, 100  # m
_TAPER = 20  # m before a station, in which lanes end and no ramp is open
_ROOM_FOR_BOTH = 500.0  # m
_LANE_FLOW = 2300.0  # veh/h, which no lane exceeds for long
_AFTER_DROP = 1950.0  # veh/h, which none exceeds just after another has ended
_WORTH_A_RAMP = 0.01  # of the flow
_ONE_LANE, _OWN_LANE = 1500.0, 600.0  # veh/h on a ramp
_EVERY = "15 min"


class Roadway:
    """`tables` has the road's features by table and name, and `comments` a line for some."""

    def __init__(
        self, evidence: Evidence, chain: list[Site], days: Sequence[str], within: slice
    ) -> None:
        self._evidence, self._days, self._within, self._chain = evidence, days, within, chain
        self.notes: list[str] = []
        self.lanes: list[int] = []
        for site in chain:
            self.lanes.append(self._lanes_at(site, self.lanes[-1] if self.lanes else 0))
        self.tables: dict[str, dict[str, Any]] = {}
        self.comments: dict[tuple[str, str], str] = {}
        self.uncounted: list[float] = []  # the places of the ramps that are balances
        self._lane_gone = -math.inf  # where the last lane that ended is out of the way

    def place(self, site: Site) -> int:
        """A station's position on the scenario's road."""
        return round(site.position - self._chain[0].position) + BEFORE_FIRST

    def _values(self, quantity: str, site: Site) -> Any:
        return self._evidence.of(quantity, [site], self._days)[0][:, self._within]

    def _lanes_at(self, site: Site, upstream: int) -> int:
        if not (listed := site.lanes or self._evidence.lanes(site)):
            raise InputError(
                f"stations: nothing says how many lanes {site.name} has; give a list with a "
                "column of lanes"
            )
        peak = np.nanquantile(self._evidence.quarters(self._values("flow", site)), 0.98)
        needed = max(math.ceil(peak / _LANE_FLOW), min(math.ceil(peak / _AFTER_DROP), upstream))
        if needed > listed:
            self.notes.append(
                f"{site.name} counts {peak:,.0f} veh/h, so it has {needed} lanes, not {listed}."
            )
        return max(listed, needed)

    def _add(self, table: str, name: str, keys: dict[str, Any], comment: str = "") -> Any:
        self.tables.setdefault(table, {})[name] = keys
        self.comments[table, name] = comment
        return keys

    def _on_ramp(self, name: str, at: float, end: float, inflow: Any, peak: float) -> Any:
        keys = {"start": max(round(at) - _APPROACH, 0), "merge_start": round(at)}
        keys |= {"merge_end": round(min(at + _MERGE, end)), "inflow": inflow}
        keys |= {"lanes": 2} if peak > _ONE_LANE else {}
        return self._add("on_ramps", name, keys, f"up to {peak:,.0f} veh/h")

    def _exit(self, name: str, start: float, at: float, share: Any, peak: float) -> Any:
        keys = {"diverge_start": round(max(at - _DIVERGE, start)), "diverge_end": round(at)}
        keys |= {"end": round(at) + _RUN_OUT, "exit_share": share}
        keys |= {"lanes": 2} if peak > _ONE_LANE else {}
        return self._add("off_ramps", name, keys, f"up to {peak:,.0f} veh/h")

    def lay_out(self, counted: Sequence[Site], listed: Sequence[Site], to_end: bool) -> None:
        """`counted` are the ramps with sound counts, and `listed` all that the list has. Unless it
        is laid out `to_end`, the road is plain from the last station but one."""
        for number, (before, after) in enumerate(pairwise(self._chain[: None if to_end else -1])):
            own, others = (
                [site for site in sites if before.position <= site.position < after.position]
                for sites in (counted, listed)
            )
            ramps = self._ramps(before, after, own, [site for site in others if site not in own])
            if self.lanes[number + 1] == self.lanes[number]:
                self._widen_for(ramps, number)
            self._change_lanes(before, after, self.lanes[number], self.lanes[number + 1], ramps)

    def _widen_for(self, ramps: list[tuple[float, Any]], number: int) -> None:
        """In a queue a merge lets in only part of a lane's flow, which a busy ramp exceeds."""
        if any(peak > _ONE_LANE and "inflow" in keys for peak, keys in ramps):
            lanes = self.lanes[number]
            for later in takewhile(
                lambda k: self.lanes[k] == lanes, range(number + 1, len(self.lanes))
            ):
                self.lanes[later] += 1
            self.notes.append(
                f"So much traffic joins after {self._chain[number].name} that it gets a lane of "
                "its own, which the list does not have."
            )

    def _ramps(
        self, before: Site, after: Site, counted: list[Site], listed: list[Site]
    ) -> list[tuple[float, dict[str, Any]]]:
        """Those between two stations, each with its highest flow."""
        start, end = self.place(before) + DETECTOR, self.place(after)
        narrows = self.lanes[self._chain.index(after)] < self.lanes[self._chain.index(before)]
        end -= _TAPER * narrows
        densities = [self._values("density", site) for site in (before, after)]
        flow, found = self._values("flow", before), []
        net = self._values("flow", after) - flow
        net += stored_flow(densities[0], densities[1], end - start, self._evidence.interval)
        room = min((end - start) / 2, _DIVERGE)

        def clipped(position: float, kind: str) -> float:
            low, high = (start, end - room) if kind == ON else (start + room, end)
            return min(max(position, low), high)

        # Only one exit between two stations can have its share worked out.
        exits = [site for site in counted if site.kind == OFF]
        counted = [site for site in counted if site.kind == ON or exits == [site]]
        for site in counted:
            own, at = self._values("flow", site), clipped(self.place(site), site.kind)
            peak, net = (
                np.nanmax(self._evidence.quarters(own)),
                net - own * (1 if site.kind == ON else -1),
            )
            if site.kind == ON:
                keys = self._on_ramp(site.name, at, end, {"station": site.name}, peak)
            else:
                share = {"before": before.name, "station": site.name, "every": _EVERY}
                keys = self._exit(site.name, start, at, share, peak)
            found.append((peak, keys))

        net = np.nan_to_num(self._evidence.quarters(net))
        sizes = {OFF: np.maximum(-net, 0), ON: np.maximum(net, 0)}
        kinds = [k for k, size in sizes.items() if size.mean() > _WORTH_A_RAMP * np.nanmean(flow)]
        if len(kinds) == 2 and end - start < _ROOM_FOR_BOTH:
            kinds = [max(kinds, key=lambda kind: sizes[kind].sum())]
        if OFF in kinds and any(site.kind == OFF for site in counted):
            kinds.remove(OFF)
            self.notes.append(
                f"About {sizes[OFF].mean():,.0f} veh/h more vanish after {before.name} than its "
                "exit counts, and the road keeps them."
            )
        balance = {"before": before.name, "after": after.name, "every": _EVERY}
        for kind in kinds:
            part = {OFF: 0.4, ON: 0.55}[kind] if len(kinds) == 2 else {OFF: 0.7, ON: 0.2}[kind]
            known = [self.place(site) for site in listed if site.kind == kind]
            usual = start + part * (end - start)
            at, peak = clipped(np.median(known) if known else usual, kind), sizes[kind].max()
            self.uncounted.append(at)
            if kind == ON:
                keys = self._on_ramp(f"in after {_plain(before)}", at, end, balance, peak)
                keys["backlog"] = False
            else:
                keys = self._exit(f"out after {_plain(before)}", start, at, balance, peak)
            found.append((peak, keys))
        return found

    def _change_lanes(
        self, before: Site, after: Site, lanes: int, then: int, ramps: list[tuple[float, Any]]
    ) -> None:
        """A busy ramp brings or takes a lane, and any others begin or end by themselves."""
        start, end, name = self.place(before) + DETECTOR, self.place(after), _plain(before)
        if then > lanes:
            entries = [each for each in ramps if "inflow" in each[1] and each[0] > _OWN_LANE]
            busiest = max(entries, key=lambda each: each[0], default=(0, None))[1]
            if busiest and busiest["start"] >= self._lane_gone and then == lanes + 1:
                busiest["adds_lane"] = True
                return
            for lane in range(lanes, then):
                position = round(min(max(start, self._lane_gone), end - 10)) + lane - lanes
                self._add("lane_additions", f"lane {lane} after {name}", {"position": position})
        elif then < lanes:
            exits = [each for each in ramps if "exit_share" in each[1] and each[0] > _OWN_LANE]
            busiest = max(exits, key=lambda each: each[0], default=(0, None))[1]
            if busiest and len(ramps) == 1 and then == lanes - 1:
                busiest |= {"takes_lane": True, "end": busiest["diverge_end"] + DETECTOR}
                self._lane_gone = busiest["end"] + CLEARANCE
                return
            for lane in range(lanes - 1, then - 1, -1):
                keys = {"lane": lane, "position": end - _TAPER + lanes - lane}
                self._add("lane_drops", f"lane {lane} after {name}", keys)
                self._lane_gone = keys["position"] + CLEARANCE


def _plain(site: Site) -> str:
    """A station's name with only what that of a ramp may hold."""
    return "".join(each if each.isalnum() else "_" for each in site.name)[:40]
