"""Reading trajectories, whatever their layout."""

import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.data import text_table, tracks
from fastlane.data.followers import Follower, followers_of
from fastlane.data.layouts import recognise
from fastlane.data.report import Report
from fastlane.data.units import METRES, to_si
from fastlane.scenario.behaviour import VEHICLE_LENGTH
from fastlane.scenario.loading import is_dataset
from fastlane.storage.reading import is_result, open_result
from fastlane.support.errors import InputError, suggestion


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


class _Table(NamedTuple):
    rows: pd.DataFrame
    units: str
    ramp_lanes: Collection[int]
    report: Report
    simulated: bool = False


def _own_output(result: Any, name: str) -> _Table:
    from fastlane.analysis.logs import trajectories

    rows = trajectories(result)[["vehicle", "time", "position", "speed", "lane", "length"]]
    road = json.loads(result.attrs["scenario"])["road"]
    if road["ring"]:
        raise InputError("is a ring road, whose positions wrap round; use an open road")
    report = Report(name)
    report.note("is fastlane's own output")
    ramps = range(road["lanes"], np.iinfo(np.int16).max)
    return _Table(rows.astype({"length": float, "lane": int}), "m", ramps, report, simulated=True)


def _text(name: str, opener: text_table.Opener, mapping: Mapping[str, str]) -> _Table:
    report, shape = Report(name), text_table.shape_of(opener)
    layout = recognise(shape, mapping)
    report.note(f"is read as {layout.name}")
    labels = {"vehicle", "lane", "site", "direction"} & layout.columns.keys()
    text = {role for role in labels if layout.columns[role] in shape.wordy or role == "site"}
    text |= {"leader"} & layout.columns.keys() if "vehicle" in text else set()
    rows = text_table.read_columns(opener, shape, layout.columns, text, report)
    if "leader_position" in rows:  # pairs have no clock: a line is a frame, unless it is blank
        frames = rows.index.union(pd.Index(report.table()["line"].astype(int)))
        rows["frame"] = frames.get_indexer(rows.index)
    return _Table(rows, layout.units, layout.ramp_lanes, report)


def _tables(source: Any, number: int, mapping: Mapping[str, str]) -> Iterator[_Table]:
    if is_dataset(source):
        yield _own_output(source, f"result {number}")
        return
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"trajectories are a file or a run's result, not {type(source).__name__}")
    path = Path(source).expanduser()
    with text_table.explained(path):
        if is_result(path):
            yield _own_output(open_result(path), str(path))
            return
        for name, opener in text_table.members(path):
            with text_table.explained(name):
                yield _text(name, opener, mapping)


def _in_si(table: _Table, units: str | None, vehicle_length: float | None) -> tuple[Any, float]:
    report = table.report
    rows, dt = tracks.into_tracks(table.rows, report)
    rows = to_si(rows, table.units, "m" if table.simulated else units, report)
    travelled = rows.groupby("track")["position"].diff().groupby(rows["group"]).transform("sum")
    if (travelled < 0).any():
        report.note("positions decrease along some directions of travel, and are negated there")
        rows = rows.assign(position=rows["position"].where(travelled >= 0, -rows["position"]))
        rows["speed"] = rows["speed"].where(travelled >= 0, rows["speed"].abs())
    if "length" not in rows and "leader_length" not in rows:
        if vehicle_length is None:
            raise InputError(
                "has no vehicle lengths, which gaps depend on. Give one for all with "
                "--vehicle-length METRES (vehicle_length= in Python); 4.5 suits cars"
            )
        rows["length"] = vehicle_length
    return tracks.on_common_steps(rows, dt, report), dt


def read_trajectories(
    files: Any,
    *,
    columns: Mapping[str, str] | None = None,
    units: str | None = None,
    vehicle_length: float | None = None,
    ramp_lanes: Collection[int] | None = None,
) -> Recording:
    """Read NGSIM in any of its layouts, another table, or a fastlane run with trajectories.

    Args:
        files: One or several paths (plain, .gz or .zip) or results.
        columns: The heading for each role that is not recognised: `{"position": "x"}`.
        units: "m" or "ft", for positions, where the layout's own are not right.
        vehicle_length: In metres, for files that give none.
        ramp_lanes: The lanes from which vehicles count as merging; 7 in NGSIM.
    """
    if isinstance(files, Recording):
        return files
    if units not in (None, *METRES):
        raise InputError(f"units: cannot be {units!r}; {suggestion(str(units), METRES)}")
    if vehicle_length is not None:
        vehicle_length = VEHICLE_LENGTH.check("vehicle_length", vehicle_length)
    single = (
        is_dataset(files)
        or isinstance(files, str | pd.DataFrame)
        or not isinstance(files, Iterable)
    )
    followers, kept, reports = list[Follower](), [], list[Report]()
    for number, source in enumerate([files] if single else files, 1):
        for table in _tables(source, number, columns or {}):
            if table.report.file in (report.file for report in reports):
                raise InputError(f"{table.report.file}: is given twice")
            with text_table.explained(table.report.file):
                rows, dt = _in_si(table, units, vehicle_length)
            ramps = table.ramp_lanes if ramp_lanes is None else ramp_lanes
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
