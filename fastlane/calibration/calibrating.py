"""Fitting each follower's own parameters (Keane & Gao, section 3)."""

import contextlib
import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlane.calibration.minimising import POPULATION, minimise, on_bound
from fastlane.calibration.scores import score
from fastlane.calibration.variants import RELAXATIONS, Objective, Variant
from fastlane.engine.building.streams import stream_key
from fastlane.models.base import Model
from fastlane.models.lookup import choose_model
from fastlane.support.errors import InputError
from fastlane.support.execution import in_order
from fastlane.support.progress import progress_bar
from fastlane.support.ranges import SEED
from fastlane.trajectories.followers import Follower
from fastlane.trajectories.reading import read_trajectories
from fastlane_kernels.fitting.replay import Course

_TELLING = 1.05  # an MSE this many times the best counts as a worse fit


class BestParameters(NamedTuple):
    """The best parameters of a variant on one course."""

    values: dict[str, float]
    mse: float
    unrelaxed_mse: float


def fit_course(variant: Variant, course: Course, key: np.uint64) -> BestParameters:
    """A variant is never left worse than the simpler one that it contains."""
    objective = Objective(variant, course, POPULATION)
    if (contained := variant.contained) is None:
        values, mse = minimise(objective, variant.bounds, key)
        return BestParameters(values, mse, mse)
    simpler = fit_course(contained, course, key)
    best = variant.extended(simpler.values), simpler.mse
    if len(course.changes) and np.isfinite(simpler.mse):
        best = minimise(objective, variant.bounds, key, best)
    return BestParameters(*best, simpler.unrelaxed_mse)


def _is_determined(
    variant: Variant, course: Course, fit: BestParameters, flagged: list[str]
) -> bool:
    """Whether doing without relaxation, or halving or doubling its time, all fit worse."""
    names = [name for name in RELAXATIONS[variant.relaxation] if name != "short_headway"]
    if not names or not len(course.changes) or names[0] in flagged:
        return False
    rivals = Objective(variant, course, 2)(
        {**fit.values, names[0]: fit.values[names[0]] * np.r_[0.5, 2]}
    )
    others = [*rivals, fit.unrelaxed_mse] if variant.contained else rivals
    return bool(min(others) > _TELLING * fit.mse)


def traced(variant: Variant, course: Course, values: Mapping[str, float]) -> Any:
    """The candidates' buffers after one driver with these parameters has driven the course."""
    objective = Objective(variant, course, 1, trace=True)
    objective(values)
    return objective.replayer.candidates


def _row(variant: Variant, follower: Follower, seed: int) -> dict[str, Any]:
    course = follower.course
    fit = fit_course(variant, course, stream_key(seed, 0, "fit", str(follower.vehicle)))
    if not np.isfinite(fit.mse):
        raise InputError(
            f"model '{variant.model.name}' gives only NaN for vehicle {follower.vehicle}"
        )
    trace, added = traced(variant, course, fit.values), RELAXATIONS[variant.relaxation]
    # Without a change of leader the data says nothing at all about relaxation.
    unknown = {} if len(course.changes) else dict.fromkeys(added, np.nan)
    flagged = [name for name in on_bound(fit.values, variant.bounds) if name not in unknown]
    return {
        **follower.identity,
        "length": follower.length,
        "model": variant.model.name,
        "relaxation": variant.relaxation,
        **score(follower, trace.positions[:, 0], trace.speeds[:, 0]),
        **variant.defaults,
        **fit.values,
        **unknown,
        "on_bound": " ".join(flagged),
        "relaxation_determined": _is_determined(variant, course, fit, flagged),
    }


@dataclass(frozen=True)
class _FitBatch:
    variant: Variant
    followers: list[Follower]
    seed: int

    def __call__(self, stop: threading.Event | None = None) -> list[dict[str, Any]]:
        wanted = (follower for follower in self.followers if not (stop and stop.is_set()))
        return [_row(self.variant, follower, self.seed) for follower in wanted]


def usable_followers(data: Any) -> list[Follower]:
    """The followers in whatever `read_trajectories` takes; there must be some."""
    recording = read_trajectories(data)
    if not recording.followers:
        raise InputError(f"there is no vehicle to work with: {recording}")
    return recording.followers


def calibrate(
    data: Any,
    model: str | Model = "idm",
    *,
    relaxation: str = "keane_gao",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit a model to each vehicle, with its leaders taken from the data.

    Args:
        data: What `read_trajectories` returns, or files that it reads without options.
        model: A built-in model's name, or your own model with bounds.
        relaxation: "keane_gao", "none", "two_times", "exponential", "ska" or "leclercq_laval".
        seed: A vehicle's fit depends on this and on its own data alone.
        workers: The number of threads; by default one per core. With `executor`, how many it has.
        executor: Any `concurrent.futures.Executor` to do the work, such as Dask's.
        progress: Whether to show a progress bar.

    Returns:
        A table with a row for each vehicle: its parameters in metres and seconds, and the mean
        squared error of its position, `mse`, in m^2.

    Examples:
        >>> fastlane.calibrate(traffic, "newell", relaxation="none")["mse"].name
        'mse'
    """
    variant, seed = Variant(choose_model(model), relaxation), int(SEED.check("seed", seed))
    followers = usable_followers(data)
    batches = in_order(
        lambda start, stop: _FitBatch(variant, followers[start:stop], seed),
        range(len(followers)),
        workers=workers,
        executor=executor,
    )
    rows: list[dict[str, Any]] = []
    with (
        contextlib.closing(batches),
        progress_bar("vehicles", len(followers), show=progress) as report,
    ):
        for batch in batches:
            rows += batch
            report(len(rows))
    return pd.DataFrame(rows)
