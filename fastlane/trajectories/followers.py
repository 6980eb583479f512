"""Followers: for each vehicle, the longest stretch over which its leaders are known."""

import hashlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastlane.models.replaying import make_course
from fastlane.trajectories.report import Report
from fastlane_kernels.driving.absence import FAR
from fastlane_kernels.fitting.replay import CHANGE, Course

SHORTEST = 10.0  # s
_NONE, _UNKNOWN = -1, -2  # in place of the leader's row

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Follower:
    """One vehicle's measured trajectory, and its leaders'."""

    vehicle: int | str
    file: str
    site: str
    period: int
    start_time: float
    length: float  # NaN where only its leaders' are known
    merged: bool  # whether it came from an on-ramp within this stretch
    speed: NDArray[np.float64]
    course: Course

    @property
    def identity(self) -> dict[str, Any]:
        """What tells it from every other follower."""
        return {
            name: getattr(self, name)
            for name in ("vehicle", "file", "site", "period", "start_time")
        }


def fingerprint(followers: Iterable[Follower]) -> str:
    """A hash of the followers' trajectories."""
    digest = hashlib.sha256()
    for follower in followers:
        course = follower.course
        digest.update(repr((follower.vehicle, follower.merged, course.dt)).encode())
        for values in (follower.speed, course.position, course.leader_rear, course.leader_speed):
            digest.update(values.tobytes())
    return digest.hexdigest()[:32]


def _neighbours(rows: pd.DataFrame) -> tuple[Indices, Indices]:
    """The row ahead of, and the row behind, each row in its lane."""
    group, step, lane = rows["group"], rows["step"], pd.factorize(rows["lane"])[0]
    order = np.lexsort((rows["position"], lane, step, group))
    together = np.all([np.diff(np.asarray(key)[order]) == 0 for key in (group, step, lane)], axis=0)
    ahead, behind = np.full((2, len(rows)), _NONE)
    ahead[order[:-1][together]] = order[1:][together]
    behind[order[1:][together]] = order[:-1][together]
    return ahead, behind


def _named_leaders(rows: pd.DataFrame) -> Indices:
    """The rows of the leaders that the table names."""
    vehicles = pd.Index(rows["vehicle"].unique())
    own, named = vehicles.get_indexer(rows["vehicle"]), vehicles.get_indexer(rows["leader"])
    moment = rows.groupby(["group", "step"]).ngroup().to_numpy() * len(vehicles)
    found = pd.Index(moment + own).get_indexer(moment + named)
    found[(named < 0) | (found < 0)] = _UNKNOWN
    found[(named < 0) & rows["leader"].isin([0, -1, "0", "-1"]).to_numpy()] = _NONE
    position = rows["position"].to_numpy()
    found[(found >= 0) & (position[found] <= position)] = _UNKNOWN
    return np.asarray(found)


def _with_leaders(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Adds the `leader_` columns that a file of pairs has already."""
    rows = rows.assign(lane=rows.get("lane", 0))
    ahead, behind = _neighbours(rows)
    if "leader" in rows:
        ahead = _named_leaders(rows)
    else:
        report.note("leaders are derived from lanes and positions")
    same_track = (rows["track"].diff() == 0).to_numpy()
    earlier = np.where((ahead >= 0) & same_track[ahead], ahead - 1, _NONE)  # the leader, a step ago

    def of(name: str, found: Indices) -> Any:
        return np.where(found >= 0, rows[name].to_numpy(float)[found], np.nan)

    changed_lane = same_track & (rows["lane"] != rows["lane"].shift()).to_numpy()
    return rows.assign(
        leader=np.where(ahead >= 0, pd.factorize(rows["vehicle"])[0][ahead], ahead),
        leader_position=of("position", ahead),
        leader_speed=of("speed", ahead),
        leader_length=of("length", ahead),
        leader_position_before=of("position", earlier),
        leader_speed_before=of("speed", earlier),
        leader_changed_lane=(ahead >= 0) & changed_lane[ahead],
        follower_position=of("position", behind),
    )


def _changes(part: dict[str, Any], dt: float) -> Any:
    """The changes of leader, each with the new leader as it was in the last step before."""
    last = np.flatnonzero(np.diff(part["leader"]) != 0)
    new = {name: values[last + 1] for name, values in part.items()}
    speed = np.where(
        np.isnan(new["leader_speed_before"]), new["leader_speed"], new["leader_speed_before"]
    )
    front = new["leader_position_before"]
    front = np.where(np.isnan(front), new["leader_position"] - speed * dt, front)
    changes = np.zeros(len(last), CHANGE)
    changes["step"], changes["merge"] = last, part["leader"][last] == _NONE
    changes["rear"], changes["speed"] = front - new["leader_length"], speed
    changes["length"] = new["leader_length"]
    # The spacing that was split is the new follower's: another vehicle's, or this one's own.
    own, position = new["lane"] != part["lane"][last], part["position"][last]
    with np.errstate(divide="ignore", invalid="ignore"):
        changes["share"] = np.where(
            own,
            (new["leader_position"] - new["position"])
            / (new["leader_position"] - new["follower_position"]),
            (front - position) / (part["leader_position"][last] - position),
        )
    return changes


def _stretches(columns: dict[str, Any]) -> pd.DataFrame:
    """The start and the end of each vehicle's longest run of rows with a known leader."""
    known, same_track = columns["leader"] >= 0, np.diff(columns["track"], prepend=-1) == 0
    continues = known & same_track & np.roll(known, 1)
    starts = np.flatnonzero(known & ~continues)
    ends = np.flatnonzero(known & ~np.roll(continues, -1)) + 1
    # A vehicle that gets its first leader by a lane change relaxes from the step before.
    by_lane_change = (columns["lane"][starts] != columns["lane"][starts - 1]) | columns[
        "leader_changed_lane"
    ][starts]
    starts -= same_track[starts] & (columns["leader"][starts - 1] == _NONE) & by_lane_change
    runs = pd.DataFrame({"owner": columns["owner"][starts], "start": starts, "end": ends})
    longest_first = runs.iloc[np.argsort(starts - ends, kind="stable")]
    return longest_first.drop_duplicates("owner").set_index("owner")


def followers_of(
    rows: pd.DataFrame, dt: float, ramp_lanes: Collection[Any], report: Report
) -> Iterator[Follower]:
    """The vehicles that can be fitted; the others, and unused rows, go into the report."""
    if "leader_position" in rows:
        unknown = dict.fromkeys(
            ("leader_position_before", "leader_speed_before", "follower_position"), np.nan
        )
        rows = rows.assign(
            **unknown,
            leader_changed_lane=False,
            leader=rows["leader"].where(rows["leader"] > 0, _UNKNOWN),
        )
    else:
        rows = _with_leaders(rows, report)
    rows = rows.assign(owner=rows.groupby(["group", "vehicle"]).ngroup())
    columns = {name: values.to_numpy() for name, values in rows.items()}
    stretches = _stretches(columns).to_dict("index")
    _, first_rows, sizes = np.unique(columns["owner"], return_index=True, return_counts=True)
    vehicles = rows["vehicle"].iloc[first_rows].tolist()
    for owner, (vehicle, size) in enumerate(zip(vehicles, sizes.tolist(), strict=True)):
        start, end = stretches.get(owner, {"start": 0, "end": 0}).values()
        if (end - start - 1) * dt < SHORTEST - 1e-9:
            reason = f"has a known leader for less than {SHORTEST:g} s on end"
            report.skip(
                vehicle, size, f"vehicle skipped: {reason if end else 'has no leader in the data'}"
            )
            continue
        if end - start < size:
            report.skip(
                vehicle,
                size - (end - start),
                "outside the vehicle's longest stretch with a known leader",
            )
        part = {name: values[start:end] for name, values in columns.items()}
        rear = np.nan_to_num(part["leader_position"] - part["leader_length"], nan=FAR)
        speed = np.nan_to_num(part["leader_speed"])
        course = make_course(
            dt, max(part["speed"][0], 0), part["position"], rear, speed, _changes(part, dt)
        )
        merged = part["lane"][0] in ramp_lanes and part["lane"][-1] != part["lane"][0]
        where = (
            report.file,
            part["site"][0],
            int(part["period"][0]),
            round(float(part["time"][0]), 6),
        )
        length = float(part["length"][0]) if "length" in part else np.nan
        yield Follower(vehicle, *where, length, bool(merged), part["speed"].copy(), course)
