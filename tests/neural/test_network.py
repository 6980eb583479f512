import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import fastlane
from fastlane.calibration.network_scores import drive
from fastlane.models.drivers import typical_driver
from fastlane.models.network import COMPANION, NetworkModel, read_network
from fastlane.neural import examples, training
from fastlane.neural.batching import Seats
from fastlane.trajectories.followers import Follower
from tests.helpers import cli, merge
from tests.neural.test_batching import InTurn

closed_loop = pytest.importorskip("fastlane.neural.closed_loop", reason="needs the neural extra")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("network")]  # they share JAX's compilations


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("network")


@pytest.fixture(scope="module")
def recording(folder):
    scenario = merge(duration=300, arrivals="poisson", relaxation_time=12)
    return fastlane.read_trajectories(fastlane.run(scenario, folder / "run.h5", trajectories=True))


@pytest.fixture(scope="module")
def weights(folder):
    """From 400 batches on `recording`. A new training would depend on the processor."""
    return Path(shutil.copy(Path(__file__).with_name("trained.h5"), folder / "model.h5"))


def driven_by(weights, **changes):
    return merge(
        relaxation_time=12, vehicles={"car": {"model": "lstm", "weights": weights}}, **changes
    )


@pytest.mark.long
def test_a_short_training_beats_constant_speed_by_far(folder, recording):
    done = cli("train", folder / "run.h5", "-o", folder / "new.h5", "--batches", 200)
    assert done.returncode == 0, done.stderr
    assert "constant_speed, on the held-out vehicles" in done.stdout
    scores = fastlane.calibration.evaluate(folder / "new.h5", recording)
    assert scores["held_out"].mean() == pytest.approx(0.15, abs=0.01)
    mse = scores.query("held_out").groupby("model")["mse"].mean()
    assert mse["lstm"] < mse["constant_speed"] / 100


def in_jax(network, followers: list[Follower]):
    companion = typical_driver(COMPANION, network.companion, 1.0, network.dt)
    rows = [examples.as_example(f, network.relaxation_time, companion) for f in followers]
    return rows, closed_loop.Physics(
        network.arrays["scaling"], network.dt, companion.driver.jam_gap, 0.6, 1.5
    )


def test_jax_in_batches_agrees_with_numba_in_one_go(weights, recording):
    """So state is carried within a vehicle, and reset between vehicles."""
    network = read_network(weights)
    merging = [f for f in recording.followers if f.course.changes["merge"].any()][:2]
    followers = merging + [f for f in recording.followers if len(f.course.changes) > 1][:6]
    rows, physics = in_jax(network, followers)
    seats, rng, carry = Seats.empty(3), InTurn(), closed_loop.Carry.blank(3)
    errors = {}
    while rng.drawn < len(followers) + 3:
        batch = seats.next_batch(rows, 70, rng)
        carry, found = closed_loop.roll_out(
            network.arrays, physics, carry, batch, np.ones((70, 1, 1))
        )
        for seat, number in enumerate(seats.example):
            for step in np.flatnonzero(batch.mask[:, seat]):
                errors[number, seats.step[seat] - 70 + step] = float(found[step, seat])
    assert len(merging) == 2
    for number, follower in enumerate(followers[:5]):
        expected = drive(network, follower.course)[0] - follower.course.position
        np.testing.assert_allclose(
            [errors[number, k] for k in range(len(expected))], expected, atol=2e-3
        )


def test_padding_adds_nothing_to_the_loss(weights, recording):
    network, follower = read_network(weights), min(recording.followers, key=lambda f: len(f.speed))
    rows, physics = in_jax(network, [follower])
    batch = Seats.empty(1).next_batch(rows, 500, InTurn())
    assert batch.mask.mean() < 0.5
    _, (_, mse) = closed_loop.loss(
        network.arrays, physics, closed_loop.Carry.blank(1), batch, np.ones((500, 1, 1))
    )
    expected = np.mean((drive(network, follower.course)[0] - follower.course.position) ** 2)
    assert float(mse) == pytest.approx(expected, rel=1e-3)


def test_an_interrupted_training_resumes_to_the_same_weights(recording, tmp_path, monkeypatch):
    few = fastlane.read_trajectories(fastlane.run(merge(duration=60), trajectories=True))
    monkeypatch.setattr(training, "steps_of_batch", lambda *_: 20)
    fastlane.train(few, tmp_path / "whole.h5", batches=12)
    learn, calls = closed_loop.learn, []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return learn(*arguments)

    monkeypatch.setattr(training, "_CHECKPOINT_PERIOD", 0)
    monkeypatch.setattr(closed_loop, "learn", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fastlane.train(few, tmp_path / "parts.h5", batches=12)
    with pytest.raises(fastlane.InputError, match="different study"):
        fastlane.train(few, tmp_path / "parts.h5", batches=12, seed=1)
    fastlane.train(few, tmp_path / "parts.h5", batches=12)
    assert len(calls) == 13
    assert len({NetworkModel.of(read_network(path)).key for path in tmp_path.iterdir()}) == 1


def test_it_drives_the_merge_for_an_hour_without_a_collision(weights):
    result = fastlane.run(driven_by(weights))
    assert result["collisions"] == 0
    assert result["min_gap"] >= 0
    assert result["exited"] > 2000
    assert result["lane_changes"] > 700


def test_in_the_simulator_it_drives_as_in_a_replay(weights, tmp_path):
    """Lane-change questions must leave its memory alone, and a reused row must start blank."""
    with h5py.File(shutil.copy(weights, tmp_path), "r+") as file:
        file["scaling"][2:, :3] = [[-1e6] * 3, [1e6] * 3]  # never out of range
    network = read_network(tmp_path / "model.h5")
    tactics = {"tactical_acceleration": 0, "tactical_deceleration": 0}
    scenario = driven_by(
        tmp_path / "model.h5", duration=400, main_flow=1100, ramp_flow=300, lane_change=tactics
    )
    recording = fastlane.read_trajectories(fastlane.run(scenario, trajectories=True))
    followers = [f for f in recording.followers if f.course.position[0] == 0 and f.start_time > 90]
    assert len(followers) > 100
    assert sum(len(follower.course.changes) > 0 for follower in followers) > 10
    for follower in followers:
        np.testing.assert_allclose(drive(network, follower.course)[1], follower.speed, 0, 1e-3)


def test_without_a_leader_the_companion_drives(weights):
    lone = {"duration": 110, "main_flow": 0, "ramp_flow": 60.5, "road__lanes": 1}
    idm = dict(zip(COMPANION.parameters, read_network(weights).companion, strict=True))
    found = fastlane.run(driven_by(weights, **lone), trajectories=True)
    assert found["exited"] == 1
    assert found.equals(fastlane.run(merge(vehicles={"car": idm}, **lone), trajectories=True))


def test_a_scenario_file_names_it_and_needs_no_jax(weights, merge_file):
    shutil.copy(weights, merge_file.parent)
    merge_file.write_text(
        merge_file.read_text() + '[vehicles.car]\nmodel = "lstm"\nweights = "model.h5"'
    )
    code = (
        "import sys; sys.modules['jax'] = None\n"
        "import fastlane\n"
        f"scenario = {str(merge_file)!r}\n"
        "result = fastlane.sweep(scenario, changes={'duration': 60}, replications=1)\n"
        "print(int(result['status'].max()), result.attrs['models'])\n"
        "fastlane.train('data.csv', 'model.h5')"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    model = pickle.loads(pickle.dumps(NetworkModel.of(read_network(weights))))
    assert done.stdout == f"0 {json.dumps({str(merge_file.with_name('model.h5')): model.key})}\n"
    assert "pip install '.[neural]'" in done.stderr


def test_what_would_be_silently_wrong_is_refused(weights, folder, recording):
    for scenario, message in (
        (driven_by(weights, dt=0.1), "dt: must be 0.25 s"),
        (driven_by(folder / "run.h5"), "of another kind"),
        (driven_by(folder / "absent.h5"), "vehicles.car.weights: .* cannot be read"),
        (merge(vehicles={"car": {"model": "lstm"}}), "go together"),
    ):
        with pytest.raises(fastlane.InputError, match=message):
            fastlane.run(scenario)
