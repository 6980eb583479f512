"""Finding the units of a table by comparing its speeds with its changes in position."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fastlane.support.errors import InputError
from fastlane.support.units import FOOT, SIZES
from fastlane.trajectories.report import Report

METRES = {"m": 1.0, "ft": FOOT}
_SPEED_UNITS = {name: SIZES["m/s"][name] for name in ("m/s", "ft/s", "km/h", "mph")}
_ALIKE_WITHIN = 0.25  # measured speeds are often smoothed differently from positions
_UNLIKE_WITHIN = 0.04  # ft/s and km/h are only 9% apart
_USUAL_LENGTHS = (1.6, 7.5)  # m, for the median vehicle
_FASTEST = 60.0  # m/s


def pace_ratio(rows: pd.DataFrame) -> float:
    """How many times as fast positions change as speeds say."""
    rows = rows.reset_index(drop=True)  # a line may hold several vehicles
    moving = rows["track"].diff() == 0
    travelled = rows["position"].diff()[moving].groupby(rows["track"]).sum().abs().sum()
    by_speed = (rows["speed"].abs().rolling(2).mean() * rows["time"].diff())[moving].sum()
    return 1.0 if by_speed == 0 == travelled else float(travelled / max(by_speed, 1e-9))


def _unit_pair(ratio: float, expected: str, stated: bool, speed: str | None) -> tuple[str, str]:
    """The units of position and of speed. `speed` is the one that its heading names."""
    if speed:
        for position in [expected] if stated else [expected, *METRES]:
            if abs(ratio * METRES[position] / _SPEED_UNITS[speed] - 1) < _ALIKE_WITHIN:
                return position, speed
    elif abs(ratio - 1) < _ALIKE_WITHIN:
        return expected, f"{expected}/s"
    for position in [expected] if stated else [expected, *METRES]:
        for name, factor in _SPEED_UNITS.items():
            if not speed and abs(ratio * METRES[position] / factor - 1) < _UNLIKE_WITHIN:
                return position, name
    raise InputError(
        f"its positions change {ratio:.3g} times as fast as its speeds say, which fits no units "
        f"that are known{f' with positions in {expected}' if stated else ''}. Check that times are "
        "in seconds; for frames, give their rate with --frame-rate (frame_rate= in Python)"
    )


def _named(known: Mapping[str, float], size: float | None) -> str | None:
    return next((name for name in known if size and math.isclose(known[name], size)), None)


def to_si(
    rows: pd.DataFrame,
    expected: str,
    stated: str | None,
    sizes: Mapping[str, float],
    report: Report,
) -> pd.DataFrame:
    """Rows, sorted into tracks, in metres and m/s.

    `stated` is the user's unit of position, and `sizes` are those of the units in the headings.
    """
    if "position" in sizes and not stated and not (stated := _named(METRES, sizes["position"])):
        rows, stated = rows.assign(position=rows["position"] * sizes["position"]), "m"
        report.note(f"its unit of position is {sizes['position']:g} m")
    position, named_speed = stated or expected, _named(_SPEED_UNITS, sizes.get("speed"))
    if "speed" in rows:
        position, speed = _unit_pair(pace_ratio(rows), position, stated is not None, named_speed)
        stated = stated or named_speed
    else:
        speed, steps = f"{position}/s", rows.groupby("track")[["position", "time"]].diff()
        forward = (steps["position"] / steps["time"]).groupby(rows["track"]).shift(-1)
        rows = rows.assign(speed=forward.groupby(rows["track"]).ffill().fillna(0))
        report.note("has no speeds; they are taken from the positions")
    length = speed.removesuffix("/s") if speed.endswith("/s") else position
    length = _named(METRES, sizes.get("length")) or length
    report.note(f"positions are in {position}, speeds in {speed} and lengths in {length}")
    factors = {"position": METRES[position], "speed": _SPEED_UNITS[speed], "length": METRES[length]}
    rows = rows.assign(
        **{
            name: rows[name] * factor
            for role, factor in factors.items()
            for name in (role, f"leader_{role}")
            if name in rows
        }
    )
    if "gap" in rows:
        rows["gap"] *= METRES[position]
    # Feet and metres look alike where both columns have the same unit, but sizes give them away.
    lengths = rows.get("length", rows.get("leader_length"))
    typical = (
        np.nan if lengths is None or not (lengths > 0).any() else lengths[lengths > 0].median()
    )
    odd_length = typical < _USUAL_LENGTHS[0] or typical > _USUAL_LENGTHS[1]
    fastest = rows["speed"].abs().quantile(0.95)
    if not stated and (odd_length or fastest > _FASTEST):
        sign = (
            f"vehicles are {typical:.1f} m long"
            if odd_length
            else f"speeds reach {fastest:.0f} m/s"
        )
        raise InputError(
            f"if positions are in {position}, as its layout suggests, then {sign}. Say which with "
            "--units m or --units ft (units= in Python)"
        )
    return rows
