"""Where each main lane exists, given the drops, the additions and the ramps that bring or take one.

Lanes are numbered from the left over the whole road. A lane that begins after the right one has
ended gets that one's number.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from fastlane.scenario.schema.features import LaneAddition, LaneDrop, Ramp
from fastlane_kernels.road.clearance import CLEARANCE

if TYPE_CHECKING:
    from fastlane.scenario.schema.settings import Settings


class Absence(NamedTuple):
    """A stretch on which the road does not have a lane."""

    lane: int
    start: float
    end: float
    ended_by: str | None  # the path of a table, such as "lane_drops.narrowing"
    begun_by: str | None


class _Change(NamedTuple):
    position: float
    begins: bool
    path: str
    lane: int | None  # None for the one on the right
    reach: float  # of a ramp: its other end


def _changes(settings: "Settings") -> Iterator[_Change]:
    for path, drop in settings.parts(LaneDrop):
        yield _Change(drop.position, False, path, drop.lane, drop.position)
    for path, new in settings.parts(LaneAddition):
        yield _Change(new.position, True, path, None, new.position)
    for path, ramp in settings.parts(Ramp):
        if ramp.is_main_lane and ramp.is_entry:
            yield _Change(ramp.open_from, True, path, None, ramp.start)
        elif ramp.is_main_lane:
            yield _Change(ramp.open_to, False, path, None, ramp.end)


class LaneLayout:
    """The main lanes of a road. If `problems` has any, the rest is incomplete."""

    def __init__(self, settings: "Settings") -> None:
        self.lanes = settings.road.lanes  # that exist anywhere
        self.lane_of: dict[str, int] = {}  # by the path of what begins or ends it
        self.absences: list[Absence] = []
        self.problems: list[str] = []
        self._present, self._ended = list(range(self.lanes)), dict[int, _Change]()
        for change in sorted(_changes(settings), key=lambda each: each[:2]):
            (self._begin if change.begins else self._end)(change)
        self.absences += [
            Absence(lane, end.position, math.inf, end.path, None)
            for lane, end in self._ended.items()
        ]

    def _begin(self, change: _Change) -> None:
        lane = self.lane_of[change.path] = self._present[-1] + 1
        end = self._ended.pop(lane, None)
        if end and change.reach < end.reach + CLEARANCE:
            self.problems.append(
                f"{change.path}: must start at or after {end.reach + CLEARANCE:g} m, which is "
                f"{CLEARANCE:g} m beyond the end of {end.path}, whose lane it brings back"
            )
        start, path = (end.position, end.path) if end else (-math.inf, None)
        self.absences.append(Absence(lane, start, change.position, path, change.path))
        self._present.append(lane)
        self.lanes = max(self.lanes, lane + 1)

    def _end(self, change: _Change) -> None:
        present = self._present
        lane = self.lane_of[change.path] = present[-1] if change.lane is None else change.lane
        if len(present) > 1 and lane in (present[0], present[-1]):
            present.remove(lane)
            self._ended[lane] = change
        elif change.lane is None:
            self.problems.append(f"{change.path}.takes_lane: the road has no other lane there")
        else:
            self.problems.append(
                f"{change.path}.lane: must be an outer lane, and not the only one, of the "
                f"lanes there: {present}"
            )

    def lanes_at(self, position: float) -> list[int]:
        """The lanes that the road has at a position, their two ends included."""
        absent = {each.lane for each in self.absences if each.start < position < each.end}
        return [lane for lane in range(self.lanes) if lane not in absent]

    def is_on_road(self, lane: Any, position: Any) -> Any:
        """For arrays of lane numbers as in trajectories, whether each is a main lane there."""
        found = lane < self.lanes
        for each in self.absences:
            found &= ~((lane == each.lane) & (each.start < position) & (position < each.end))
        return found

    def beside(self, ramp: Ramp) -> int:
        """The main lane that a ramp joins or leaves."""
        return self.lane_of.get(ramp.path, self.lanes_at(ramp.open_from + 1e-6)[-1])
