import dataclasses
import tomllib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fastlane
from fastlane import calibration, plots
from fastlane.calibration.calibrating import traced
from fastlane.calibration.scores import score
from fastlane.calibration.variants import Variant
from fastlane.models.builtin import BUILT_IN
from fastlane.models.replaying import make_course
from fastlane_kernels.fitting.replay import CHANGE
from tests.helpers import MODELS, cli, merge, only
from tests.own_models import my_idm
from tests.trajectories import traffic

TRUTH = {"max_speed": 31, "time_headway": 1.1, "jam_gap": 2.6, "max_acceleration": 1.4}


def pure_following(vehicles, arrivals="uniform", flows=(1700, 770), **relaxation):
    """Traffic without tactics or lane ends, which a replay knows nothing of."""
    ramp = {"start": 0, "merge_start": 150, "merge_end": 2400, "inflow": flows[1]}
    scenario = merge(dt=0.1, duration=240, vehicles=vehicles, relaxation=relaxation)
    scenario["road"] = scenario["road"] | {"length": 2500, "inflow": flows[0]}
    scenario["on_ramps"] = {"merge": ramp}
    scenario["lane_change"] = {
        "tactical_acceleration": 0,
        "tactical_deceleration": 0,
        "threshold": 0.2,
    }
    scenario |= {"arrivals": arrivals, "precision": "double"}  # as a replay computes
    result = fastlane.run(scenario, trajectories=True)
    recording = fastlane.read_trajectories(result)
    kept = [f for f in recording.followers if len(f.course.changes) and len(f.speed) > 500]
    return dataclasses.replace(recording, followers=kept)


@pytest.mark.parametrize(
    ("model", "kind", "relaxation"),
    [
        *((model, "keane_gao", {"time": 7}) for model in MODELS),
        ("idm", "two_times", {"time": 12, "speed_time": 3}),
        ("idm", "exponential", {"time": 9, "shape": "exponential"}),
        ("idm", "ska", {"time": 9, "method": "ska", "short_headway": 0.6}),
    ],
)
def test_a_replay_with_the_true_parameters_is_the_simulation(model, kind, relaxation):
    vehicles = {"a": {}, "b": {}} if kind == "ska" else only(model)
    demands = [(300, 100), (1700, 770)]  # for merges without a leader, and for stacked terms
    recordings = (pure_following(vehicles, "poisson", flows, **relaxation) for flows in demands)
    followers = [follower for recording in recordings for follower in recording.followers]
    values = {name: p.default for name, p in BUILT_IN[model].parameters.items()}
    values |= relaxation | {"relaxation_time": relaxation["time"]}
    exact = [
        follower.course.changes
        for follower in followers
        if traced(Variant(BUILT_IN[model], kind), follower.course, values).squared_error[0] < 1e-15
    ]
    # The others met the ramp's end or the collision guard.
    assert len(exact) >= 0.85 * len(followers) > 10
    assert any(changes["merge"].any() for changes in exact)
    assert any((np.diff(changes["step"]) < 70).any() for changes in exact)  # stacked terms


@pytest.mark.long
def test_known_parameters_are_recovered():
    recording = pure_following({"car": TRUTH}, time=7)
    fits = fastlane.calibrate(recording)
    assert fits["merged"].any()
    assert fits["mse"].median() < 1e-6
    assert fits["relaxation_determined"].mean() > 0.9
    assert ((fits["relaxation_time"] / 7 - 1).abs() < 0.02).mean() > 0.85
    tables = calibration.vehicle_class(fits)
    assert tables["relaxation"] == pytest.approx({"time": 7}, rel=0.002)
    assert tables["vehicles"]["calibrated"].pop("model") == "idm"
    expected = TRUTH | {"length": 3, "comfortable_deceleration": 1.5}
    assert tables["vehicles"]["calibrated"] == pytest.approx(expected, rel=0.01)
    assert fastlane.run(merge(duration=60) | tables)["entered"] > 0


@pytest.fixture(scope="module")
def recording():
    found = fastlane.read_trajectories(traffic.simulated())
    return dataclasses.replace(found, followers=found.followers[:12])


def test_a_variant_is_never_worse_than_the_one_it_contains(recording):
    kinds = ("none", "keane_gao", "two_times", "ska")
    fits = {kind: fastlane.calibrate(recording, "newell", relaxation=kind) for kind in kinds}
    for richer, simpler in (("keane_gao", "none"), ("two_times", "keane_gao"), ("ska", "none")):
        assert (fits[richer]["mse"] <= fits[simpler]["mse"]).all()
        assert (fits[richer]["mse"] < fits[simpler]["mse"]).any()
    steady = fits["keane_gao"].query("leader_changes == 0")
    assert len(steady) > 0
    assert steady["relaxation_time"].isna().all()
    assert not steady["relaxation_determined"].any()


def test_a_fit_depends_on_the_seed_and_the_vehicle_alone(recording):
    fits = fastlane.calibrate(recording, workers=1)
    with ThreadPoolExecutor(3) as pool:
        last = fastlane.calibrate(
            dataclasses.replace(recording, followers=recording.followers[7:]), executor=pool
        )
    pd.testing.assert_frame_equal(last, fits[7:].reset_index(drop=True), check_exact=True)
    assert not fastlane.calibrate(recording, seed=1).equals(fits)


@pytest.mark.slow
def test_a_users_model_and_a_parameter_on_its_bound():
    fits = fastlane.calibrate(pure_following({"car": {"max_speed": 39}}, time=7), my_idm)
    assert fits["on_bound"].str.contains("v0").mean() > 0.8
    assert (fits["a"] == 1.1).all()  # it has no bounds, so it is not fitted


def test_leclercq_laval_opens_the_gap_at_its_speed_difference():
    time = 0.1 * np.arange(300)
    rear = np.r_[32.0, 12 + 20 * time[1:]]  # from equilibrium to 20 m less
    changes = np.array([(0, 12, 20, False, 17 / 37, 5)], CHANGE)
    course = make_course(0.1, 20, 20 * time, rear, 20 + 0 * time, changes)
    values = {"max_speed": 35, "time_headway": 1.5, "jam_gap": 2, "speed_difference": 1.0}
    trace = traced(Variant(BUILT_IN["newell"], "leclercq_laval"), course, values)
    np.testing.assert_allclose(trace.speeds[1:200], 19)
    np.testing.assert_allclose(trace.speeds[220:], 20)
    assert rear[-1] - trace.positions[-1, 0] == pytest.approx(32)


def test_the_measures(recording):
    follower = next(
        f
        for f in recording.followers
        if len(f.course.changes) == 1 and f.course.changes["step"][0] + 101 < len(f.speed)
    )
    step, error = follower.course.changes["step"][0], np.zeros(len(follower.speed))
    error[step + 1 : step + 51] = 2
    row = score(follower, follower.course.position + error, follower.speed)
    assert (row["mse"], row["mse_near_changes"], row["realistic"]) == (
        pytest.approx(200 / len(error)),
        "2",
        True,
    )
    assert not score(follower, follower.course.position, follower.speed + error)["realistic"]
    rows = [(1, 0, False, "", True), (2, 1, True, "8", True), (7, 3, False, "1 2 9", False)]
    columns = ["mse", "leader_changes", "merged", "mse_near_changes", "realistic"]
    found = calibration.measures(pd.DataFrame(rows, columns=columns))
    assert found["count"].tolist() == [2, 1, 1, 1, 4]
    assert found["mean"].tolist() == [4.5, 7, 2, 1, 5]
    assert found.loc["with leader changes", "realistic"] == 0.5


def test_the_command_and_the_plots(tmp_path):
    data, out = tmp_path / "data.csv", tmp_path / "fits.csv"
    traffic.original().to_csv(data, index=False)
    done = cli("calibrate", data, "--model", "newell", "-o", out)
    assert done.returncode == 0, done.stderr
    fits = pd.read_csv(out)
    np.testing.assert_allclose(fits["mse"], fastlane.calibrate(data, "newell")["mse"])
    assert "vehicle skipped" in (tmp_path / "fits.dropped.csv").read_text()
    pasted = tomllib.loads(
        done.stdout.partition("# The median")[2].partition("\n")[2].partition("Wrote")[0]
    )
    assert pasted == calibration.vehicle_class(fits)
    assert "already complete" in cli("calibrate", data, "--model", "newell", "-o", out).stdout
    assert "--force" in cli("calibrate", data, "-o", out).stderr

    row = fits.loc[fits["relaxation_determined"].idxmax()]
    fit = calibration.replay(data, row)
    assert ((fit["fitted_gap"] - fit["measured_gap"]) ** 2).mean() == pytest.approx(
        row["mse"], rel=0.02
    )
    assert abs(fit["relaxed_gap"].diff("time")).max() < abs(fit["measured_gap"].diff("time")).max()
    for plot in (plots.fitted_speed, plots.speed_against_gap, plots.relaxed_gap):
        assert plot(fit, ax=Figure().add_subplot()).get_ylabel().endswith(("(m/s)", "(m)"))


def newell_with(name):
    scope = {}
    exec(f"def mine(gap, v, u, {name}=1.0): return min(max(gap - 2, 0) / {name}, 35)", scope)
    return fastlane.model(order=1, bounds={name: (0.2, 4)})(scope["mine"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "relaxation", "column"),
    [
        ("speed_difference", "keane_gao", "speed_difference"),
        ("speed_time", "keane_gao", "speed_time"),
        ("speed_time", "two_times", "parameter_speed_time"),
        ("duration", "keane_gao", "parameter_duration"),
    ],
)
def test_the_name_of_a_parameter_changes_no_fit(recording, name, relaxation, column):
    model = newell_with(name)
    fits, expected = (
        fastlane.calibrate(recording, each, relaxation=relaxation)
        for each in (model, newell_with("tau"))
    )
    pd.testing.assert_frame_equal(
        fits.rename(columns={column: "tau"}).drop(columns="on_bound"),
        expected.drop(columns="on_bound"),
    )
    driver = calibration.vehicle_class(fits)["vehicles"]["calibrated"]
    assert driver[name] == pytest.approx(expected["tau"].median(), rel=1e-3)
    fit = calibration.replay(recording, fits.iloc[0], model)
    error = (fit["fitted_gap"] - fit["measured_gap"]).values
    error[0] = 0  # it starts where it was measured, and has no leader yet
    assert (error**2).mean() == pytest.approx(fits["mse"][0])


def test_a_users_model_is_not_taken_for_the_built_in_one_of_its_name(recording):
    @fastlane.model(order=1, bounds={"tau": (0.2, 4)})
    def newell(gap, speed, leader_speed, tau=1.0):
        return min(gap / tau, 35)

    with pytest.raises(fastlane.InputError, match="built-in model newell alone"):
        fastlane.calibrate(recording, newell, relaxation="leclercq_laval")
