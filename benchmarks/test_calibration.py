import dataclasses
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import differential_evolution

import fastlane
from benchmarks.processes import seconds_for
from fastlane.calibration.variants import Objective, Variant
from fastlane.models.builtin import BUILT_IN
from tests.trajectories import traffic


def real(pattern):
    if "FASTLANE_NGSIM" not in os.environ:
        pytest.skip("FASTLANE_NGSIM does not name a folder with the real trajectory samples")
    files = sorted(Path(os.environ["FASTLANE_NGSIM"]).glob(pattern))
    recording = fastlane.read_trajectories(files)
    return dataclasses.replace(
        recording, followers=[f for f in recording.followers if len(f.course.changes)]
    )


def scipy_mse(follower, seed):
    variant = Variant(BUILT_IN["idm"], "keane_gao")
    objective, names = Objective(variant, follower.course, 1), list(variant.bounds)
    bounds = list(variant.bounds.values())
    return differential_evolution(
        lambda x: objective(dict(zip(names, x, strict=True)))[0], bounds, rng=seed
    ).fun


def test_beside_scipy(once, report):
    recording, ours, theirs = real("recon_pairs/*.txt"), [], []
    fastlane.calibrate(recording)

    def one_seed(seed):
        return (
            seconds_for(
                lambda: ours.extend(fastlane.calibrate(recording, seed=seed, workers=1)["mse"])
            ),
            seconds_for(lambda: theirs.extend(scipy_mse(f, seed) for f in recording.followers)),
        )

    our_time, their_time = np.sum(once(lambda: [one_seed(seed) for seed in range(5)]), axis=0)
    report("calibration per vehicle (ms)", 1000 * our_time / len(ours))
    report("times as fast as SciPy's differential_evolution", their_time / our_time, ">= 5")
    report("mean MSE, fastlane (m^2)", np.mean(ours), "<= SciPy's")
    report("mean MSE, SciPy (m^2)", np.mean(theirs))


def test_2000_one_minute_trajectories(once, report):
    """Real followers, all with changes of leader, repeated under new ids and so with new seeds."""
    recording = real("recon_pairs/*.txt")
    minutes = np.mean([len(f.speed) for f in recording.followers]) / 600
    count = int(np.ceil(2000 / minutes))
    copies = [dataclasses.replace(recording.followers[n % 9], vehicle=n) for n in range(count)]
    fastlane.calibrate(recording)
    many = dataclasses.replace(recording, followers=copies)
    seconds = once(lambda: seconds_for(lambda: fastlane.calibrate(many, workers=2)))
    report(
        f"2,000 minutes of trajectories, as {count:,} vehicles, on two cores (s)", seconds, "< 120"
    )


def test_a_million_rows(once, report, tmp_path):
    table = traffic.portal()
    copies = -(-1_000_000 // len(table))
    large = pd.concat(table.assign(Location=f"site {n}") for n in range(copies)).sample(
        frac=1, random_state=0
    )
    large = large.assign(
        **{name: large[name].map("{:,}".format) for name in ("Local_Y", "Global_Time")}
    )
    large.to_csv(
        tmp_path / "large.csv.gz", index=False, compression={"method": "gzip", "compresslevel": 1}
    )
    seconds = once(
        lambda: seconds_for(lambda: fastlane.read_trajectories(tmp_path / "large.csv.gz"))
    )
    report("reading a million rows of a portal export (s)", seconds, "< 10")
