"""How well a simulated follower matches the measured one: the measures of Tables 1 and 2."""

from typing import Any

import numpy as np
import pandas as pd

from fastlane.models.drivers import Floats
from fastlane.trajectories.followers import Follower

NEAR = 10.0  # s after a change of leader
MANY_CHANGES = 3
_PLAUSIBLE = (-6.0, 4.0)  # m/s^2


def score(follower: Follower, positions: Floats, speeds: Floats) -> dict[str, Any]:
    """One follower's row. `mse_near_changes` holds a number per change, separated by spaces."""
    course, dt = follower.course, follower.course.dt
    squared = (positions - course.position) ** 2
    near = [
        squared[step + 1 : step + 1 + round(NEAR / dt)].mean() for step in course.changes["step"]
    ]
    measured, simulated = np.diff(follower.speed) / dt, np.diff(speeds) / dt
    lowest, highest = (
        min(_PLAUSIBLE[0], 1.1 * measured.min()),
        max(_PLAUSIBLE[1], 1.1 * measured.max()),
    )
    return {
        "mse": float(squared.mean()),
        "duration": round((len(squared) - 1) * dt, 6),
        "leader_changes": len(course.changes),
        "merged": follower.merged,
        "mse_near_changes": " ".join(f"{value:.6g}" for value in near),
        "realistic": bool(lowest <= simulated.min() and simulated.max() <= highest),
    }


def measures(fits: pd.DataFrame) -> pd.DataFrame:
    """Sum up the errors of many fits, in groups by their changes of leader.

    Args:
        fits: The table from `fastlane.calibrate`.

    Returns:
        A row for each group, with the count, mean, median and standard deviation of the mean
        squared error (m^2), and the share of its vehicles whose accelerations are realistic.

    Examples:
        >>> list(fastlane.calibration.measures(fits).columns)
        ['count', 'mean', 'median', 'std', 'realistic']
    """
    changing = fits[fits["leader_changes"] > 0]
    groups = {
        "with leader changes": changing,
        "many changes": changing[changing["leader_changes"] >= MANY_CHANGES],
        "merges": fits[fits["merged"]],
        "no change": fits[fits["leader_changes"] == 0],
    }
    samples = {name: group["mse"] for name, group in groups.items()}
    near = [float(value) for text in changing["mse_near_changes"] for value in str(text).split()]
    samples["near changes"] = pd.Series(near, dtype=float)
    table = pd.DataFrame(
        {name: mse.agg(["count", "mean", "median", "std"]) for name, mse in samples.items()}
    ).T
    table["realistic"] = pd.Series(
        {name: group["realistic"].mean() for name, group in groups.items()}
    )
    return table.astype({"count": int})
