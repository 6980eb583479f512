"""Scoring a trained network beside its baselines, without JAX."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fastlane.calibration.calibrating import traced, usable_followers
from fastlane.calibration.network_inputs import common_step, held_out, relaxation_terms
from fastlane.calibration.scores import score
from fastlane.calibration.variants import Variant
from fastlane.models.drivers import Floats, typical_driver
from fastlane.models.network import COMPANION, NETWORK, Network, packed, read_network
from fastlane.storage.opening import read_attributes
from fastlane.support.errors import InputError
from fastlane.trajectories.followers import fingerprint
from fastlane_kernels.fitting.replay import Course
from fastlane_kernels.fitting.roll_out import roll_out


def drive(network: Network, course: Course) -> Floats:
    """The positions and the speeds of the network alone on a course."""
    companion = typical_driver(COMPANION, network.companion, 1.0, network.dt)
    terms = relaxation_terms(course, network.relaxation_time, companion)
    states = np.empty((2, len(course.position)))
    roll_out(packed([network], 1), companion.driver, course, terms, states)
    return states


def evaluate(weights: str | os.PathLike[str], data: Any) -> pd.DataFrame:
    """Score a trained network on measured trajectories, beside two simpler forecasts.

    Args:
        weights: The file that `train` wrote.
        data: What `read_trajectories` returns, or files that it reads without options.

    Returns:
        A table for `measures`, with a row for each vehicle and `model`: "lstm", the one "idm" that
        was fitted to its training vehicles, and "constant_speed". The error `mse` is in m^2.
        `held_out` is false only for the vehicles that the network was trained on.

    Examples:
        >>> weights = "trained.h5"  # from the example of `train`
        >>> bool(fastlane.calibration.evaluate(weights, traffic)["held_out"].any())
        True
    """
    network, followers = read_network(Path(weights)), usable_followers(data)
    if abs(common_step(followers) - network.dt) > 1e-9:
        raise InputError(f"the trajectories must have the network's time step, {network.dt:g} s")
    attrs = read_attributes(Path(weights), holding="relaxation_time")
    trained_here = attrs["data"] == fingerprint(followers)
    testing = held_out(len(followers), int(attrs["seed"])) if trained_here else None
    idm = dict(zip(COMPANION.parameters, network.companion, strict=True))
    idm["relaxation_time"] = network.relaxation_time
    rows = []
    for number, follower in enumerate(followers):
        course = follower.course
        trace = traced(Variant(COMPANION, "keane_gao"), course, idm)
        steady = np.full(len(course.position), course.first_speed)
        predictions: dict[str, Any] = {
            NETWORK: drive(network, course),
            COMPANION.name: (trace.positions[:, 0], trace.speeds[:, 0]),
            "constant_speed": (course.position[0] + course.dt * (steady.cumsum() - steady), steady),
        }
        known = follower.identity | {"held_out": testing is None or bool(testing[number])}
        rows += [
            known | {"model": name} | score(follower, *states)
            for name, states in predictions.items()
        ]
    return pd.DataFrame(rows)
