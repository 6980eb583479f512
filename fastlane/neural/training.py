"""Training the network, with checkpoints."""

import importlib.util
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fastlane.calibration.calibrating import usable_followers
from fastlane.calibration.network_inputs import common_step, held_out
from fastlane.calibration.network_scores import evaluate
from fastlane.engine.building.streams import stream_key
from fastlane.models.drivers import typical_driver
from fastlane.models.network import COMPANION, Network, write_network
from fastlane.neural import examples
from fastlane.neural.batching import VEHICLES, Seats, steps_of_batch
from fastlane.storage import ownership, safe_files
from fastlane.storage.journal import journal_path
from fastlane.support.errors import InputError, SimulationError
from fastlane.support.progress import progress_bar
from fastlane.support.ranges import RELAXATION_TIME, SEED, Range
from fastlane.trajectories.followers import Follower, fingerprint
from fastlane.trajectories.reading import read_trajectories
from fastlane_kernels.driving.lstm import UNITS

if TYPE_CHECKING:
    from fastlane.neural.closed_loop import Learner

_CHECKPOINT_PERIOD = 5.0  # s


def require_jax() -> None:
    """Say how to get what training needs."""
    if not all(importlib.util.find_spec(name) for name in ("jax", "optax")):
        raise InputError(
            "training needs JAX and optax: install the extra, with pip install '.[neural]' in "
            "fastlane's source folder"
        )


def _save(
    path: Path, attrs: Mapping[str, Any], done: int, seats: Seats, learner: "Learner"
) -> None:
    with safe_files.replacing_hdf5(path) as file:
        file.attrs.update({**attrs, "batches_done": done})
        for number, values in enumerate([*seats, *learner.arrays()]):
            file[str(number)] = np.asarray(values)


def _restore(path: Path, learner: "Learner") -> tuple[int, Seats, "Learner"]:
    with safe_files.open_hdf5(path) as file:
        example, step, *arrays = (file[str(number)][...] for number in range(len(file)))
        return int(file.attrs["batches_done"]), Seats(example, step), learner.with_arrays(arrays)


def _fit(
    followers: list[Follower], attrs: Mapping[str, Any], checkpoint: Path, progress: bool
) -> Network:
    from fastlane.neural.closed_loop import DROPOUT, Learner, Physics, learn

    seed, batches, relaxation_time = attrs["seed"], attrs["batches"], attrs["trained_relaxation"]
    dt, course = common_step(followers), followers[0].course
    companion = examples.fit_companion(followers, relaxation_time, seed)
    typical = typical_driver(COMPANION, tuple(companion), 1.0, dt)
    rows = [examples.as_example(follower, relaxation_time, typical) for follower in followers]
    scaling = examples.input_scaling(rows)
    physics = Physics(
        scaling, dt, typical.driver.jam_gap, course.safeguard_headway, course.safeguard_time
    )

    done, seats = 0, Seats.empty()
    learner = Learner.new(int(stream_key(seed, 0, "weights")) >> 33, VEHICLES)
    if checkpoint.exists():
        done, seats, learner = _restore(checkpoint, learner)
    saved = time.monotonic()
    with progress_bar("batches", batches, show=progress, done=done) as report:
        for number in range(done, batches):
            rng = np.random.default_rng([seed, number])
            batch = seats.next_batch(rows, steps_of_batch(number, batches), rng)
            kept = rng.random((*batch.mask.shape, UNITS), np.float32) >= DROPOUT
            learner, mse = learn(learner, physics, batch, kept)
            if not np.isfinite(mse):
                raise SimulationError(f"training diverged in batch {number}; try another seed")
            report(number + 1)
            if time.monotonic() - saved >= _CHECKPOINT_PERIOD:
                _save(checkpoint, attrs, number + 1, seats, learner)
                saved = time.monotonic()
    weights = {name: np.asarray(values) for name, values in learner.weights.items()}
    return Network(weights | {"scaling": scaling, "companion": companion}, dt, relaxation_time)


def train(
    data: Any,
    output: str | os.PathLike[str],
    *,
    relaxation_time: float = 12.0,
    seed: int = 0,
    batches: int = 4000,
    force: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Train the paper's LSTM on 85% of the vehicles. The same call resumes after a stop.

    Args:
        data: What `read_trajectories` returns, or files that it reads without options.
        output: The HDF5 file to write the network to.
        relaxation_time: In seconds; 0 trains without relaxation.
        seed: Of the split, the first weights, the batches and the dropout.
        batches: How many to train on; they grow from 50 to 500 steps.
        force: Whether to replace `output` whatever it holds.
        progress: Whether to show a progress bar.

    Returns:
        The table of `calibration.evaluate` for the other 15% of the vehicles.

    Examples:
        >>> scores = fastlane.train(traffic, "trained.h5", batches=1)
        >>> sorted(set(scores["model"]))
        ['constant_speed', 'idm', 'lstm']
    """
    require_jax()
    options = {
        "trained_relaxation": RELAXATION_TIME.check("relaxation_time", relaxation_time),
        "seed": SEED.check("seed", seed),
        "batches": Range(1, 10_000_000, whole=True).check("batches", batches),
    }
    recording = read_trajectories(data)
    followers = usable_followers(recording)
    common_step(followers)
    testing = held_out(len(followers), int(options["seed"]))
    attrs = ownership.signed("network", data=fingerprint(followers), **options)
    path = safe_files.output_path(output)
    with safe_files.exclusive(path):
        if (claimed := ownership.claim(path, attrs, force=force)) is not None:
            training = [f for f, held in zip(followers, testing, strict=True) if not held]
            try:
                network = _fit(training, claimed, journal_path(path), progress)
            except BaseException as error:
                error.add_note("Repeat the command to go on from the last checkpoint.")
                raise
            with safe_files.replacing_hdf5(path) as file:
                write_network(file, network, attrs)
            journal_path(path).unlink(missing_ok=True)
    return evaluate(path, recording).query("held_out").reset_index(drop=True)
