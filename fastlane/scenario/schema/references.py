"""What a demand or a schedule may hold in place of numbers: a column of a file, or a station."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypedDict, cast

from fastlane.support.errors import InputError, require_known
from fastlane.support.keys import label
from fastlane.tables.formats import is_frame

#: The values of `Check.reads` for which a flow is read.
FLOWS = ("demand", "capacity")


class MeasuredSeries(TypedDict):
    """A table's demand or schedule. It is plain data, so that it can be stored with a result."""

    source: str
    lanes: list[list[list[float]]]  # one profile, or one for each lane from the left
    total: bool  # it is that of all lanes together
    held: bool  # it is made of intervals, and so has an end
    clock: float | None  # the time of day at which its times are 0
    in_hours: bool  # its times were numbers of hours, perhaps of the day
    gaps: list[list[float]]  # the spans of time that it lacks
    doubt: str  # why it does not go on beyond its end


class StationSeries(TypedDict):
    """A station of the detector data, with its series on each day."""

    source: str
    station: str
    by_lane: bool
    days: dict[str, MeasuredSeries]


def is_measured_series(value: object) -> bool:
    """Whether a setting is a `MeasuredSeries` or a `StationSeries`."""
    forms = (MeasuredSeries.__required_keys__, StationSeries.__required_keys__)
    return isinstance(value, Mapping) and value.keys() in forms


@dataclass(frozen=True)
class FileColumn:
    """A series in a file or a DataFrame, which has not been read yet."""

    file: Any
    options: Mapping[str, Any]  # that choose it and say what it means

    @classmethod
    def of(cls, value: Any) -> Self | None:
        """The one that a setting names, by a file alone or by a table with the key `file`."""
        is_name = isinstance(value, str) and re.search(r"\.[a-zA-Z]+$", value)
        if is_name or isinstance(value, os.PathLike) or is_frame(value):
            return cls(value, {})
        if isinstance(value, Mapping) and "file" in value:
            return cls(value["file"], value)
        return None


@dataclass(frozen=True)
class Measured:
    """A column of a file that has been read."""

    series: MeasuredSeries


@dataclass(frozen=True)
class Station:
    """The flows or speeds of a station of the detector data."""

    name: str
    by_lane: bool
    days: dict[str, MeasuredSeries] | None = None  # once it has been read

    @property
    def names(self) -> set[str]:
        """The stations that it needs."""
        return {self.name}

    @property
    def source(self) -> str:
        """Its name in messages and in a `StationSeries`."""
        return f"station {self.name} by lane" if self.by_lane else f"station {self.name}"

    @classmethod
    def parse(cls, given: Mapping[str, Any], reads: str) -> Self:
        """What was read counts only while it is of the station that is named."""
        own = [key for key in given if key not in ("source", "days")]
        require_known(own, ("station", "by_lane", "file"), "unknown key '{}'")
        named = cls(label(given["station"]), bool(given.get("by_lane", reads in FLOWS)))
        is_read = given.get("source") == named.source
        return cls(named.name, named.by_lane, given.get("days")) if is_read else named


@dataclass(frozen=True)
class Balance:
    """A ramp's flow or share, by the stations before and after it, or by an exit's own."""

    before: str
    after: str | None
    station: str | None
    every: Any  # the time for which each value holds, as written

    @property
    def names(self) -> set[str]:
        """The stations that it needs."""
        return {name for name in (self.before, self.after, self.station) if name is not None}

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """From a table such as { before = 1, after = 2 }."""
        require_known(given, ("before", "after", "station", "every"), "unknown key '{}'")
        if "before" not in given or ("after" in given) == ("station" in given):
            raise InputError(
                "needs the station before the ramp, and either the one after it or an exit's own, "
                "as in { before = 1, after = 2 } or { before = 1, station = 3 }"
            )
        after, own = (label(given[key]) if key in given else None for key in ("after", "station"))
        return cls(label(given["before"]), after, own, given.get("every"))


def reference_in(value: Any, reads: str) -> Measured | Station | Balance | None:
    """What a setting refers to, once files are read. `reads` is that of its `Check`."""
    if not isinstance(value, dict) or "file" in value:
        return None
    if value.keys() == MeasuredSeries.__required_keys__:
        return Measured(cast(MeasuredSeries, value))
    if value.keys() > MeasuredSeries.__required_keys__:
        raise InputError(
            "a table is read before the sweep, so give whole settings on the axis, as in "
            '[{ file = "a.csv", where = { day = 1 } }, { file = "a.csv", where = { day = 2 } }]'
        )
    if value.keys().isdisjoint(("station", "before")):
        return None
    if reads == "leader":
        raise InputError("a station measures a place, and no one vehicle; give points or a table")
    is_balance = reads == "share" or (reads == "demand" and "station" not in value)
    return Balance.parse(value) if is_balance else Station.parse(value, reads)
