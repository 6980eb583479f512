"""From positions as they were recorded to front bumpers along the direction of travel."""

import numpy as np
import pandas as pd

from fastlane.trajectories.report import Report

#: For each point of a vehicle, the share of its length that lies ahead of it.
REFERENCES = {"front": 0.0, "centre": 0.5, "center": 0.5, "rear": 1.0}
_ALONG_AN_AXIS = 3.0  # degrees, within which the error of ignoring the angle is under 0.2%
_MOVED = 5.0  # a displacement that is more than noise, in metres or feet
_BENT = 0.01  # of a gap, from which the error of taking the road as straight is worth a warning


def _chords(rows: pd.DataFrame) -> np.ndarray:
    """Each track's moves in its first and its second half, as complex numbers."""
    tracks = rows.groupby("track")
    half = tracks.cumcount() * 2 // tracks["track"].transform("size")
    halves = rows.groupby(["track", half])[["position", "y"]]
    moves = halves.last() - halves.first()
    return np.asarray(moves["position"] + 1j * moves["y"])


def along_the_road(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Replace x and y by the position along a straight road, which lies as the vehicles move."""
    position = rows["position"].to_numpy(copy=True)
    for chosen in rows.groupby("group").indices.values():
        part = rows.iloc[chosen]
        chords = _chords(part)
        angle = float(np.angle((chords**2).sum())) / 2  # squared, so that both directions agree
        if abs(np.degrees(angle)) > _ALONG_AN_AXIS:
            position[chosen] = part["position"] * np.cos(angle) + part["y"] * np.sin(angle)
            report.note(f"its road runs at {np.degrees(angle):.0f} degrees to its x axis")
        long = chords[abs(chords) > 10 * _MOVED]
        lost = np.quantile(1 - abs(np.cos(np.angle(long) - angle)), 0.9) if len(long) else 0.0
        if lost > _BENT:
            report.warn(
                f"its road is not straight, so gaps are too short by up to {lost:.0%} or more; use "
                "a straight part, or name a column of distance along the road as position"
            )
    return rows.drop(columns="y").assign(position=position)


def facing_forward(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Negate the positions of those who drive towards lower ones, and keep them apart.

    Adds `backward`. A vehicle that hardly moves goes the way of its lane.
    """
    step = rows.groupby("track")["position"].diff().fillna(0)
    moved = step.groupby(rows["track"]).transform("sum")
    lane = step.groupby([rows["group"], rows.get("lane", rows["group"])]).transform("sum")
    with_lane = lane.groupby(rows["track"]).transform("sum")
    backward = moved.where(moved.abs() > _MOVED, with_lane) < 0
    if not backward.any():
        return rows.assign(backward=False)
    report.note("positions decrease along some directions of travel, and are negated there")
    for name in {"position", "leader_position"} & set(rows):
        rows = rows.assign(**{name: rows[name].where(~backward, -rows[name])})
    for name in {"speed", "leader_speed"} & set(rows):
        rows = rows.assign(**{name: rows[name].where(~backward, rows[name].abs())})
    group = (2 * rows["group"] + backward).rank(method="dense").astype(int) - 1
    return rows.assign(backward=backward, group=group)


def to_front_bumpers(rows: pd.DataFrame, reference: str) -> pd.DataFrame:
    """`reference` is one of REFERENCES, or "left edge" for the end with the lower position."""
    ahead = ~rows["backward"] if reference == "left edge" else REFERENCES[reference]
    for owner in ("", "leader_"):
        if {f"{owner}position", f"{owner}length"} <= set(rows) and reference != "front":
            front = rows[f"{owner}position"] + ahead * rows[f"{owner}length"]
            rows = rows.assign(**{f"{owner}position": front})
    return rows.drop(columns="backward")
