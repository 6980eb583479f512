"""The trajectory behind one fit, beside the measured one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fastlane.analysis.labels import labelled
from fastlane.calibration.calibrating import traced, usable_followers
from fastlane.calibration.variants import Variant
from fastlane.models.base import Model
from fastlane.models.lookup import choose_model
from fastlane.support.errors import InputError
from fastlane_kernels.driving.absence import FAR


def replay(data: Any, fit: Mapping[str, Any], model: Model | None = None) -> xr.Dataset:
    """Drive one fitted vehicle again behind its measured leaders.

    Args:
        data: The trajectories that were fitted.
        fit: One row of the fits, such as `fits.iloc[0]`.
        model: The model, if it is your own.

    Returns:
        The measured and the fitted speeds (m/s) and gaps (m) over `time`. `relaxed_gap` is the
        measured gap plus the fit's relaxation terms.

    Examples:
        >>> fastlane.calibration.replay(traffic, fits.iloc[0])["fitted_speed"].dims
        ('time',)
    """
    matching = [
        follower
        for follower in usable_followers(data)
        if str(follower.vehicle) == str(fit["vehicle"]) and follower.start_time == fit["start_time"]
    ]
    if len(matching) > 1:
        where = (fit["file"], fit["period"])
        matching = [follower for follower in matching if (follower.file, follower.period) == where]
    if not matching:
        raise InputError(f"vehicle {fit['vehicle']} of this fit is not in the data")
    follower, variant = matching[0], Variant(choose_model(model or fit["model"]), fit["relaxation"])
    course, values = follower.course, {k: float(np.nan_to_num(fit[k])) for k in variant.bounds}
    trace = traced(variant, course, values)

    steps = np.arange(len(course.position))
    rear = np.where(course.leader_rear < FAR, course.leader_rear, np.nan)
    age = (steps - course.changes["step"][:, None]) * course.dt
    time = 0.0 if variant.relaxation == "ska" else values.get("relaxation_time", 0.0)
    weights = np.where((age > 0) & (age < time), 1 - age / max(time, course.dt), 0)
    if variant.relaxation == "exponential" and time > 0:
        weights = np.where(age > 0, np.exp(-np.abs(age) / time), 0)
    gap = rear - course.position
    series = {
        "measured_speed": labelled(follower.speed, "m/s", "measured speed", "time"),
        "fitted_speed": labelled(trace.speeds[:, 0], "m/s", "fitted speed", "time"),
        "measured_gap": labelled(gap, "m", "measured gap", "time"),
        "fitted_gap": labelled(rear - trace.positions[:, 0], "m", "fitted gap", "time"),
        "relaxed_gap": labelled(
            gap + trace.gap_amounts[:, 0] @ weights, "m", "relaxed gap", "time"
        ),
        "leader_changes": labelled(
            np.isin(steps, course.changes["step"]), "1", "last step with a leader", "time"
        ),
    }
    times = labelled(follower.start_time + steps * course.dt, "s", "time", "time")
    return xr.Dataset(series, {"time": times}, {"vehicle": str(follower.vehicle)})
