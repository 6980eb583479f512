"""Reading trajectories, whatever their layout."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.scenario.loading import is_dataset
from fastlane.scenario.schema.behaviour import VEHICLE_LENGTH
from fastlane.support.errors import InputError, suggestion
from fastlane.support.ranges import Range
from fastlane.tables.containers import explained
from fastlane.trajectories import bumpers, links, tracks
from fastlane.trajectories.followers import Follower, followers_of
from fastlane.trajectories.report import Report
from fastlane.trajectories.sources import RawTable, tables_of
from fastlane.trajectories.unit_finding import METRES, pace_ratio, to_si

_USUAL_FRAME_RATE = 10.0  # Hz, as in NGSIM


@dataclass(frozen=True, repr=False)
class Recording:
    """Trajectories in metres and seconds, ready to be fitted."""

    followers: list[Follower]
    rows: pd.DataFrame  # every row that was kept
    dropped: pd.DataFrame  # every row and vehicle that was not, with the reason
    notes: list[str]  # the layouts and units that were found

    def __repr__(self) -> str:
        changing = sum(len(follower.course.changes) > 0 for follower in self.followers)
        lines = [f"{len(self.followers):,} followers, {changing:,} of them with a change of leader"]
        for reason, cases in self.dropped.groupby("reason", sort=False):
            vehicles = f", vehicles: {len(cases):,}" if cases["line"].isna().all() else ""
            lines.append(f"  {reason} (rows: {cases['rows'].sum():,}{vehicles})")
        return "\n".join(lines)


class _Stated(NamedTuple):
    """What the user has said; see `read_trajectories`."""

    units: str | None
    vehicle_length: float | None
    frame_rate: float | None
    reference: str | None


def _with_lengths(rows: pd.DataFrame, vehicle_length: float | None, report: Report) -> pd.DataFrame:
    name = "leader_length" if "leader_length" in rows else "length"
    if "gap" in rows:  # it is to the leader's rear, whatever its length
        lengths = rows.get("length", vehicle_length or np.nan)
        leader = rows["leader"].where(rows["leader"] > 0, 1) if "leader" in rows else 1
        ahead = {"leader_position": rows["position"] + rows["gap"], "leader_length": 0.0}
        return rows.drop(columns="gap").assign(length=lengths, leader=leader, lane=0, **ahead)
    lacking = rows[name] <= 0 if name in rows else pd.Series(True, rows.index)
    how = "with --vehicle-length METRES (vehicle_length= in Python)"
    if not lacking.any():
        if vehicle_length is not None:
            report.note("has lengths of its own, which are used")
        return rows
    share = f"{lacking.mean():.0%} of its rows lack a length"
    if vehicle_length is not None:
        report.note(f"{share}, and get {vehicle_length:g} m")
    elif lacking.all():
        raise InputError(
            f"has no vehicle lengths, which gaps depend on. Give one for all {how}; 4.5 suits cars"
        )
    else:
        vehicle_length = rows[name][~lacking].median()
        report.warn(f"{share}, and get the others' {vehicle_length:.1f} m; give another {how}")
    return rows.assign(**{name: rows.get(name, lacking * 0.0).mask(lacking, vehicle_length)})


def _warn_of_frame_rate(rows: pd.DataFrame, report: Report) -> None:
    """For frames at an assumed rate, which only speeds in the same units can confirm."""
    if "speed" not in rows or abs(pace_ratio(rows) - 1) > 0.08:
        report.warn(
            f"its frames are taken to come {_USUAL_FRAME_RATE:g} times a second, which nothing in "
            "it confirms; give the rate with --frame-rate (frame_rate= in Python)"
        )


def _in_si(table: RawTable, stated: _Stated) -> tuple[pd.DataFrame, float]:
    """Front bumpers along the road in metres, on common steps; and the time step."""
    rows, layout, report, _ = table
    rate = stated.frame_rate or layout.frame_rate
    by_frames = "frame" in rows and not {"time", "time_ms"} & set(rows)
    rows, dt = tracks.into_tracks(rows, rate or _USUAL_FRAME_RATE, report)
    report.note(f"its rows are {dt:g} s apart")
    if "y" in rows:
        rows = bumpers.along_the_road(rows, report)
    if "link" in rows:
        rows = links.joined_links(rows, report)
    converted = to_si(
        rows, layout.units, "m" if table.simulated else stated.units, layout.sizes, report
    )
    if by_frames and not rate:
        _warn_of_frame_rate(rows, report)
    rows = bumpers.facing_forward(converted, report)
    rows = _with_lengths(rows, stated.vehicle_length, report)
    reference = stated.reference or layout.reference
    if reference is None and layout.titles.get("length", "").casefold() == "width":
        report.warn("its positions may be edges of boxes, as in highD; say with --reference")
    point = reference or "front; if they are not, say so with --reference"
    report.note(f"positions are taken as those of each vehicle's {point}")
    rows = bumpers.to_front_bumpers(rows, reference or "front")
    return tracks.on_common_steps(rows, dt, report), dt


def _assumption(table: RawTable) -> str:
    """For a message about a table whose layout was only a guess."""
    if table.layout.titles or table.simulated:
        return ""
    return (
        f". It has no headings, and was taken for {table.layout.name} by its number of columns; "
        "if it is something else, add a row of headings"
    )


def read_trajectories(
    files: Any,
    *,
    columns: Mapping[str, str] | None = None,
    units: str | None = None,
    vehicle_length: float | None = None,
    ramp_lanes: Collection[int] | None = None,
    frame_rate: float | None = None,
    reference: str | None = None,
) -> Recording:
    """Read NGSIM, highD, exiD, TGSIM, SUMO, Vissim, another table, or a run with trajectories.

    Args:
        files: One or several paths, DataFrames or results. A file may be text (plain, .gz or .zip),
            Parquet, Excel or MATLAB.
        columns: The heading for each role that is not recognised: `{"position": "x"}`.
        units: "m" or "ft", for positions, where the layout's own are not right.
        vehicle_length: In metres, for files that give none.
        ramp_lanes: The lanes from which vehicles count as merging; 7 in NGSIM.
        frame_rate: Frames per second, where time is in frames and the layout does not say.
        reference: The point of a vehicle that a position is of: "front", "centre" or "rear".

    Returns:
        The `followers` that can be fitted, the `rows` that were kept and those `dropped`, and
        `notes` on what each column, unit and layout was taken to be.

    Examples:
        >>> len(fastlane.read_trajectories(traffic).followers) > 10
        True
    """
    if isinstance(files, Recording):
        return files
    if units not in (None, *METRES):
        raise InputError(f"units: cannot be {units!r}; {suggestion(str(units), METRES)}")
    if vehicle_length is not None:
        vehicle_length = VEHICLE_LENGTH.check("vehicle_length", vehicle_length)
    if frame_rate is not None:
        frame_rate = Range(0.5, 1000, "Hz").check("frame_rate", frame_rate)
    if reference not in (None, *bumpers.REFERENCES):
        known = suggestion(str(reference), bumpers.REFERENCES)
        raise InputError(f"reference: cannot be {reference!r}; {known}")
    stated = _Stated(units, vehicle_length, frame_rate, reference)
    single = (
        is_dataset(files)
        or isinstance(files, str | pd.DataFrame)
        or not isinstance(files, Iterable)
    )
    followers, kept, reports = list[Follower](), [], list[Report]()
    for number, source in enumerate([files] if single else files, 1):
        for table in tables_of(source, number, columns or {}):
            if table.report.file in (report.file for report in reports):
                raise InputError(f"{table.report.file}: is given twice")
            with explained(table.report.file, _assumption(table)):
                rows, dt = _in_si(table, stated)
            ramps = table.layout.ramp_lanes if ramp_lanes is None else ramp_lanes
            followers += followers_of(rows, dt, ramps, table.report)
            shown = ["site", "period", "vehicle", "time", "lane", "position", "speed", "length"]
            kept.append(rows.reindex(columns=shown).assign(file=table.report.file))
            reports.append(table.report)
    if not reports:
        raise InputError("no trajectory files were given")
    return Recording(
        followers,
        pd.concat(kept, ignore_index=True),
        pd.concat([report.table() for report in reports], ignore_index=True),
        [note for report in reports for note in report.notes],
    )
