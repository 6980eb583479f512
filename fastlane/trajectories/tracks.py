"""From raw rows to tracks: unbroken runs of one vehicle, on a common grid in time."""

import numpy as np
import pandas as pd

from fastlane.support.errors import InputError
from fastlane.trajectories.report import Report

GROUP = ["site", "period", "direction"]  # vehicles of different groups never meet
_MOST_PERIODS = 12


def _complete(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    for name in ("direction", "site"):  # the portal leaves them blank where they do not apply
        blank = 0 if name in rows and rows[name].dtype.kind == "f" else ""
        rows[name] = rows[name].fillna(blank) if name in rows else blank
    rows["site"] = rows["site"].astype(str).str.lower().astype(object)
    for name in rows.columns.intersection(["run", "link"]):
        if rows[name].isna().all():
            rows = rows.drop(columns=name)
        elif rows[name].isna().any():  # a vehicle that is only ever on one needs no telling
            own = rows.groupby("vehicle")[name]
            rows[name] = rows[name].fillna(
                own.transform("first").where(own.transform("nunique") == 1)
            )
    for name in rows.columns.drop("leader", errors="ignore"):
        unreadable = rows[name].isna() if rows[name].dtype.kind != "f" else ~np.isfinite(rows[name])
        if unreadable.all():
            raise InputError(f"its column for {name} holds no numbers")
        rows = report.without(rows, unreadable, f"{name} is missing or not a number")
    for name in ("vehicle", "lane", "frame"):
        if name in rows and rows[name].dtype.kind == "f":
            fractional = (rows[name] % 1 != 0) | (rows[name].abs() > 2**53)
            if fractional.mean() > 0.5:
                raise InputError(f"its column for {name} does not hold whole numbers")
            rows = report.without(rows, fractional, f"{name} is not a whole number")
            rows = rows.astype({name: np.int64})
    return rows


def _with_time(rows: pd.DataFrame, frame: float, report: Report) -> pd.DataFrame:
    """Adds `time` in seconds, and `period`: NGSIM's frames start again in each recording.

    `frame` is the time between two frames.
    """
    period = pd.Series(0, rows.index)
    if "time_ms" in rows and "frame" in rows:
        repeats = [rows.duplicated(["site", "vehicle", c]).mean() for c in ("time_ms", "frame")]
        if repeats[0] > max(repeats[1], 0.5):
            report.note("its global times are rounded, as by a spreadsheet; frames are used")
            rows = rows.drop(columns="time_ms")
        else:
            began = (rows["time_ms"] - 1000 * frame * rows["frame"]).round().groupby(rows["site"])
            steady = began.transform("nunique") <= _MOST_PERIODS
            steady &= (
                began.transform("nunique") < rows.groupby("site")["frame"].transform("nunique") / 4
            )
            period = (began.rank(method="dense") - 1).where(steady, 0).astype(int)
            if not steady.all():
                report.note("its frames disagree with its global times; the times are used")
    if "time" not in rows:
        if "time_ms" in rows:
            rows["time"] = (
                rows["time_ms"] - rows["time_ms"].groupby([rows["site"], period]).transform("min")
            ) / 1000
        else:
            rows["time"] = rows["frame"] * frame
    if "run" in rows:
        whole = rows["run"].dtype.kind == "f" and (rows["run"] % 1 == 0).all()
        run = rows["run"].astype(int) if whole else pd.factorize(rows["run"], sort=True)[0]
        period = run * (period.max() + 1) + period
    return rows.drop(columns=["time_ms", "frame", "run"], errors="ignore").assign(period=period)


def _without_repeats(rows: pd.DataFrame, report: Report) -> pd.DataFrame:
    key = ["group", "vehicle", "time"]
    if not rows.duplicated(key).any():
        return rows
    rows = report.without(rows, rows.duplicated(), "repeats an earlier row")
    clashing = rows.duplicated(key, keep=False)
    if clashing.mean() > 0.2:
        raise InputError(
            f"{clashing.mean():.0%} of its rows share their vehicle and time with a different row. "
            "If it mixes sites or runs, name their column with --column site=HEADING or run=HEADING"
        )
    return report.without(rows, clashing, "another row has this vehicle and time, and differs")


def into_tracks(
    rows: pd.DataFrame, frame_rate: float, report: Report
) -> tuple[pd.DataFrame, float]:
    """Rows sorted by group, vehicle and time and numbered by `track`; and the time step."""
    rows = _with_time(_complete(rows, report), 1 / frame_rate, report)
    rows["group"] = rows.groupby(GROUP).ngroup()
    rows = _without_repeats(rows, report).sort_values(["group", "vehicle", "time"])
    same = (rows["group"].diff() == 0) & (rows["vehicle"] == rows["vehicle"].shift())
    steps = rows["time"].diff().where(same)
    if steps.isna().all():
        raise InputError("has no vehicle with more than one row")
    dt = float(steps.round(5).mode()[0])
    if not 0.001 <= dt <= 2:
        raise InputError(f"its rows are {dt:g} s apart, not 0.001 to 2 s; times must be in seconds")
    continues = steps < 1.5 * dt
    if gaps := int((same & ~continues).sum()):
        report.note(f"tracks are split at {gaps} gaps in time")
    return rows.assign(track=(~continues).cumsum()), dt


def on_common_steps(rows: pd.DataFrame, dt: float, report: Report) -> pd.DataFrame:
    """Adds `step`. Tracks sampled at other moments are interpolated, so that leaders line up."""
    origin = rows.groupby("group")["time"].transform("min")
    exact = (rows["time"] - origin) / dt
    if (exact - exact.round()).abs().max() < 0.02:
        return rows.assign(step=exact.round().astype(np.int64))
    report.note(
        f"vehicles are not sampled at the same moments; all are interpolated every {dt:g} s"
    )
    span = exact.groupby(rows["track"]).agg(["min", "max"])
    first = np.ceil(span["min"].to_numpy() - 1e-6).astype(np.int64)
    counts = np.maximum(np.floor(span["max"].to_numpy() + 1e-6).astype(np.int64) - first + 1, 0)
    steps = np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    # Tracks are laid end to end on one axis, so that a single interpolation does them all.
    stride = exact.max() + 2
    known = (exact + stride * rows["track"]).to_numpy()
    wanted = steps + stride * np.repeat(span.index.to_numpy(), counts)
    before = np.searchsorted(known, wanted + 1e-5) - 1
    smooth = {name: np.interp(wanted, known, rows[name]) for name in ("position", "speed")}
    return rows.iloc[before].assign(
        step=steps, time=origin.to_numpy()[before] + steps * dt, **smooth
    )
