"""A road as shapes to draw. Lanes lie in rows, counted from the fast lane outwards."""

import math
from typing import Any, NamedTuple

from fastlane.scenario.schema.features import (
    Closure,
    LaneDrop,
    SpeedLimit,
    Zone,
    name_in,
)
from fastlane.scenario.schema.schedules import steps_of
from fastlane.scenario.schema.settings import Settings


class Stretch(NamedTuple):
    """A part of one row, in metres."""

    row: int
    start: float
    end: float


class Geometry:
    """The pavement, the solid lines and the named places of a road."""

    def __init__(self, settings: Settings) -> None:
        self._settings, layout = settings, settings.layout
        self.length, self.main_lanes = settings.road.length, layout.lanes
        self.mirrored = settings.road.drive_on == "left"
        #: For each lane number of the trajectories.
        self.row_of = list(range(layout.lanes))
        self.main_stretches = [each for lane in self.row_of for each in self._main_lane(lane)]
        self.pavement = self.main_stretches.copy()
        #: Each lies between its row and the one before.
        self.solid_lines = [
            Stretch(row, *span) for span in settings.solid_lines for row in range(1, layout.lanes)
        ]
        for _, zone in settings.parts(Zone):
            if zone.is_partly_solid and not zone.classes:
                rows = zone.between[1:] if zone.between else range(1, layout.lanes)
                self.solid_lines += [Stretch(row, zone.start, zone.end) for row in rows]
        self.names = [(drop.position, name_in(path)) for path, drop in settings.parts(LaneDrop)]
        self._add_ramps()
        self.rows = 1 + max(each.row for each in self.pavement)

    def _main_lane(self, lane: int) -> list[Stretch]:
        gone = sorted(
            (each.start, each.end) for each in self._settings.layout.absences if each.lane == lane
        )
        edges = [0.0, *(edge for span in gone for edge in span), self.length]
        spans = zip(edges[::2], edges[1::2], strict=True)
        return [Stretch(lane, start, end) for start, end in spans if start < end]

    def _pave(self, row: int, start: float, end: float) -> int:
        """In the first free row from `row` on, since the stretches of ramps may overlap."""
        while any(s.row == row and s.start < end and start < s.end for s in self.pavement):
            row += 1
        self.pavement.append(Stretch(row, start, end))
        return row

    def _add_ramps(self) -> None:
        layout, second_lanes = self._settings.layout, []
        for ramp in self._settings.ramps:
            start, opens, closes, end = ramp.start, ramp.open_from, ramp.open_to, ramp.end
            row = layout.beside(ramp)
            if ramp.is_main_lane:
                own_part = (closes, end) if ramp.is_exit else (start, opens)
                self.pavement.append(Stretch(row, *own_part))
                self.solid_lines.append(Stretch(row, *own_part))
            else:
                row = self._pave(row + 1, start, end)
                self.solid_lines += [Stretch(row, start, opens), Stretch(row, closes, end)]
            self.row_of.append(row)
            self.names.append((start, ramp.name))
            if ramp.lanes == 2:
                ends_early = ramp.is_entry and not ramp.is_main_lane
                second_lanes.append((row + 1, start, ramp.taper[1] if ends_early else end))
        self.row_of += [self._pave(*lane) for lane in second_lanes]

    def marks(self) -> list[dict[str, Any]]:
        """Closures, zones and limits: each has a `label` on some `rows` for a span of time (s)."""
        settings, everywhere = self._settings, list(range(self.rows))
        ramp_rows = {
            ramp.name: self.row_of[lane]
            for lane, ramp in enumerate(settings.ramps, self.main_lanes)
        }

        def mark(kind: str, label: str, place: Any, rows: list[int], *times: float) -> Any:
            span = [min(time, settings.duration) for time in times or (0, math.inf)]
            where = {"start": place.start, "end": place.end, "rows": rows, "times": span}
            return {"kind": kind, "label": label, **where}

        found = [
            mark("zone", name_in(path), zone, everywhere) for path, zone in settings.parts(Zone)
        ]
        for path, zone in settings.parts(SpeedLimit):
            rows = [*(zone.lanes or ()), *(ramp_rows[ramp] for ramp in zone.ramps or ())]
            steps = steps_of(zone.limit)
            whom = f" for {', '.join(zone.classes)}" if zone.classes else ""
            ends = [*(time for time, _ in steps[1:]), math.inf]
            found += [
                mark(
                    "limit",
                    f"{name_in(path)}: {3.6 * limit:.0f} km/h{whom}",
                    zone,
                    rows or everywhere,
                    time,
                    end,
                )
                for (time, (limit, *_)), end in zip(steps, ends, strict=True)
                if limit < math.inf
            ]
        return found + [
            mark("closure", name_in(path), shut, [shut.lane], shut.start_time, shut.end_time)
            for path, shut in settings.parts(Closure)
        ]
