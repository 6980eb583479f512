"""The rows of each table in a source, by role, as they were recorded."""

import io
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.scenario.loading import is_dataset
from fastlane.storage.opening import is_result, open_result
from fastlane.support.errors import InputError
from fastlane.tables import containers, formats, text_table
from fastlane.tables.clock import DAY, parse_stamp
from fastlane.tables.containers import explained
from fastlane.trajectories import links
from fastlane.trajectories.layouts import TableLayout, recognise
from fastlane.trajectories.report import Report


class RawTable(NamedTuple):
    """One table."""

    rows: pd.DataFrame
    layout: TableLayout
    report: Report
    simulated: bool = False


def _own_output(result: Any, name: str) -> RawTable:
    from fastlane.analysis.vehicle_tables import trajectories

    rows = trajectories(result)[["vehicle", "time", "position", "speed", "lane", "length"]]
    if json.loads(result.attrs["scenario"]).get("road", {}).get("ring"):
        raise InputError("is a ring road, whose positions wrap round; use an open road")
    report = Report(name)
    report.note("is fastlane's own output")
    ramps = tuple(
        range(int(result["lane"].max()) + 1, int(np.max(rows["lane"].to_numpy(), initial=0)) + 1)
    )
    layout = TableLayout("fastlane", {}, "m", ramps)
    return RawTable(rows.astype({"length": float, "lane": int}), layout, report, simulated=True)


def _text_roles(layout: TableLayout, shape: text_table.Shape) -> set[str]:
    labels = {"vehicle", "lane", "site", "direction", "run", "link", "time"} & layout.columns.keys()
    text = {role for role in labels if layout.columns[role] in shape.wordy or role == "site"}
    if layout.name == "SUMO":  # where 1.1 and 1.10 are two vehicles
        text |= {"vehicle", "lane"} & layout.columns.keys()
    return text | ({"leader"} & layout.columns.keys() if "vehicle" in text else set())


def _seconds(cells: pd.Series) -> pd.Series:
    """Dates and times of day, counted from the first."""
    stamps = {cell: parse_stamp(cell) for cell in cells.dropna().unique()}
    known = {cell: stamp for cell, stamp in stamps.items() if stamp and stamp.seconds is not None}
    if len({stamp[:2] for stamp in known.values()}) > 1 and any(
        stamp.day_first != stamp.month_first for stamp in known.values()
    ):
        raise InputError(
            "its dates could have the day or the month first; write them as 2024-03-04"
        )
    days = {
        cell: (s.day_first or s.month_first or date.min).toordinal() for cell, s in known.items()
    }
    first = min(days.values(), default=0)
    seconds = {cell: (days[cell] - first) * DAY + (s.seconds or 0) for cell, s in known.items()}
    times = cells.map(seconds).astype(float)
    return (times - times.min()).round(6)


def _one_follower_a_row(platoon: pd.DataFrame) -> pd.DataFrame:
    """A platoon's way may be curved, so positions are the distances that are driven."""
    followers, steps = [], platoon["time"].diff().fillna(0)
    for number in (int(role.split()[1]) for role in platoon if role.startswith("gap ")):
        own = {role: platoon[f"{role} {number}"] for role in ("speed", "leader_speed", "gap")}
        speed = own["speed"].where(own["speed"].abs() < math.inf).interpolate()
        position = (steps * speed.rolling(2).mean()).fillna(0).cumsum()
        labels = {"vehicle": float(number), "leader": number - 1.0, "time": platoon["time"]}
        followers.append(pd.DataFrame(labels | own | {"position": position}))
    return pd.concat(followers)


def _text(member: containers.Member, mapping: Mapping[str, str]) -> RawTable:
    report, shape = Report(member.name), text_table.shape_of(member.opener)
    layout = recognise(shape, mapping)
    report.note(f"is read as {layout.name}")
    roles = (
        f"{r} = {layout.titles.get(r) or f'column {n + 1}'}" for r, n in layout.columns.items()
    )
    report.note(f"its columns are {', '.join(roles)}")
    text = _text_roles(layout, shape)
    rows = text_table.read_columns(member.opener, shape, layout.columns, text, report.drop_lines)
    if "time" in rows:
        rows["time"] = (
            _seconds(rows["time"]) if "time" in text else rows["time"] * layout.sizes.get("time", 1)
        )
    if "gap 2" in rows:
        rows = _one_follower_a_row(rows)
        report.note("its positions are those that its speeds add up to")
    if "leader_position" in rows:  # pairs have no clock: a line is a frame, unless it is blank
        frames = rows.index.union(pd.Index(report.table()["line"].astype(int)))
        rows["frame"] = frames.get_indexer(rows.index)
    if "lane" in text and "link" not in rows and layout.name in ("SUMO", "Vissim"):
        rows = links.split_lane_names(rows, "_" if layout.name == "SUMO" else "-")
    if member.frame_rate:
        layout = replace(layout, frame_rate=member.frame_rate)
    return RawTable(rows, layout, report)


def tables_of(source: Any, number: int, mapping: Mapping[str, str]) -> Iterator[RawTable]:
    """Those of a file, a DataFrame or a result, which is source `number` among the user's."""
    if is_dataset(source):
        yield _own_output(source, f"result {number}")
        return
    if formats.is_frame(source):
        opener = partial(io.BytesIO, formats.frame_as_text(source))
        with explained(f"table {number}"):
            yield _text(containers.Member(f"table {number}", opener), mapping)
        return
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"trajectories are a file, a DataFrame or a run's result, not {kind}")
    path = Path(source).expanduser()
    with explained(path):
        if is_result(path):
            yield _own_output(open_result(path), str(path))
        elif not containers.META_FILE.search(path.name):  # it is read with its tracks
            for member in containers.members(path):
                with explained(member.name):
                    yield _text(member, mapping)
