"""A user's model that keeps state, sees more, and draws seeded random numbers."""

import numpy as np
import pytest
from scipy import stats

import fastlane
from fastlane import InputError, analysis, theory
from fastlane.models.replaying import Replayer
from tests.drivers.platoons import platoon, tracks
from tests.helpers import merge

pytestmark = pytest.mark.xdist_group("memory")
INPUTS = ["acceleration", "leader_acceleration", "time", "position", "dt", "normal", "uniform"]
SHOWN = ["age", "noise_sum", *INPUTS]


@fastlane.model(inputs=INPUTS, state={"noise_sum": 0, "age": 0})
def probe(
    gap,
    speed,
    leader_speed,
    age,
    acceleration,
    leader_acceleration,
    time,
    position,
    dt,
    normal,
    uniform,
    noise_sum,
    shown=0,
    size=1e-6,
):
    """IDM, plus a trace of one of the things that it sees."""
    seen = (age, noise_sum, acceleration, leader_acceleration, time, position, dt, normal, uniform)
    crowding = (2 + 1.3 * speed + speed * (speed - leader_speed) / 2.57) / gap
    idm = 1.1 * (1 - (speed / 35) ** 4 - crowding**2)
    return idm + size * seen[int(shown)], age + 1, noise_sum + normal


def what_it_saw(scenario, name, **changes):
    """The samples of followers that nothing but their model drove, with that trace."""
    changes |= {
        "vehicles": {
            "car": {"model": "probe", "shown": SHOWN.index(name), "size": SIZES.get(name, 0.01)}
        }
    }
    rows = tracks(scenario, changes=changes, models=[probe])
    rows["last"] = rows.groupby("vehicle")["acceleration"].shift()
    rows["step"] = rows.groupby("vehicle").cumcount()
    ahead, v = rows.shift(), rows["speed"]
    idm = 1.1 * (
        1 - (v / 35) ** 4 - ((2 + 1.3 * v + v * (v - ahead["speed"]) / 2.57) / rows["gap"]) ** 2
    )
    rows = rows.assign(
        seen=(rows["acceleration"] - idm) / changes["vehicles"]["car"]["size"], ahead=ahead["last"]
    )
    return rows.query("leader >= 0 and speed > 3 and last == last and ahead == ahead")


SIZES = {"age": 1e-4, "time": 1e-3, "position": 1e-4}
WAVE = platoon({}, [[5, 20], [10, 15], [20, 22]], 60, followers=20, dt=0.1)
#: Drivers consider other lanes in every step, and change often.
BUSY = merge(
    duration=300,
    relaxation__time=0,
    arrivals="poisson",
    road__inflow=1200,
    lane_change={"check_probability": 1, "tactical_acceleration": 0, "tactical_deceleration": 0},
)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("age", "step"),
        ("acceleration", "last"),
        ("leader_acceleration", "ahead"),
        ("time", "time"),
        ("position", "position"),
    ],
)
def test_it_sees_what_the_trajectories_show_while_vehicles_change_lane(name, column):
    """The age counts the updates of its state, which what-if questions must not add to."""
    rows = what_it_saw(BUSY, name).query("lane < 2 and acceleration > -4")
    assert rows["vehicle"].nunique() > 150
    assert (rows.groupby("vehicle")["lane"].nunique() > 1).sum() > 20
    assert np.isclose(rows["seen"], rows[column], atol=0.02, rtol=0).mean() > 0.999


def test_it_sees_the_step():
    assert what_it_saw(WAVE, "dt")["seen"].to_numpy() == pytest.approx(0.1, abs=1e-3)


def test_its_random_numbers_are_seeded_and_independent():
    normal, uniform, summed = (
        what_it_saw(WAVE, name) for name in ("normal", "uniform", "noise_sum")
    )
    assert stats.kstest(normal["seen"], "norm").pvalue > 0.01
    assert stats.kstest(uniform["seen"], "uniform").pvalue > 0.01
    other_seed = what_it_saw(WAVE, "normal", seed=1)["seen"]
    earlier = normal.groupby("vehicle")["seen"].shift()
    for other in (uniform["seen"], other_seed, earlier, normal["seen"].shift()):
        assert abs(normal["seen"].corr(other)) < 0.03
    steps = summed.groupby("vehicle")["seen"].diff()
    assert steps.dropna().to_numpy() == pytest.approx(earlier.dropna().to_numpy(), abs=1e-3)


def test_theory_uses_it_without_noise_and_says_that_its_state_is_held(caplog):
    noisy = theory.equilibrium(probe, {"shown": SHOWN.index("normal"), "size": 1}, speeds=20)
    assert noisy["gap"].item() == pytest.approx(theory.equilibrium("idm", speeds=20)["gap"].item())
    assert "holds the state of model 'probe'" in caplog.text


def test_a_state_needs_double_precision():
    with pytest.raises(InputError, match="keeps a state"):
        fastlane.run(merge(precision="single", vehicles__car__model="probe"), models=[probe])


WEIGHTS = (0.5, 2.0)


@fastlane.model
def acc(gap, speed, leader_speed, time=1.5, dt=2.0, reaction_time=1.0, count=30.0):
    """As for 0.2.0, with names that have since got a meaning."""
    return (min((gap - dt) / time, count) - speed) / (reaction_time * WEIGHTS[0] * WEIGHTS[1])


def test_an_older_model_keeps_its_name_and_those_of_its_parameters():
    own = {"model": "acc", "time": 1.0, "dt": 5.0, "reaction_time": 0.25, "count": 25}
    result = fastlane.run(
        platoon({"car": own}, [[5, 20], [6, 19]], 20), models=[acc], trajectories=True
    )
    rows = analysis.trajectories(result).query("vehicle == 1")
    assert rows["gap"].iloc[0] == pytest.approx(25)
    expected = (rows["gap"] - 5 - rows["speed"]) / 0.25
    assert rows["acceleration"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-3)
    assert fastlane.run(result, models=[acc])["distance"] == result["distance"]
    with pytest.raises(InputError, match="your own model 'acc'"):
        fastlane.run(result)


def plain(gap, speed, leader_speed, stress=0.0):
    return gap - speed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inputs": ["stres"]}, "there is no input 'stres'"),
        ({"inputs": ["time"]}, "'time' must be one argument"),
        ({"state": ["stress"]}, "state must give first values"),
        ({"state": {"stress": "high"}}, "stress: must be"),
        ({"state": {"stress": 0}}, "must return its answer and then the 1 of its state"),
    ],
)
def test_a_slip_in_its_declaration_is_named(options, message):
    with pytest.raises(InputError, match=message):
        theory.equilibrium(fastlane.model(**options)(plain))


def test_a_replay_keeps_its_state_as_the_simulation_does():
    values = {"shown": SHOWN.index("age"), "size": 1e-3}
    scenario = WAVE | {"vehicles": {"car": {"model": "probe", **values}}}
    result = fastlane.run(scenario, models=[probe], trajectories=True)
    course = fastlane.read_trajectories(result).followers[0].course
    replayer = Replayer(probe, course, 2)
    for _ in range(2):  # each begins with the first values
        right, wrong = replayer.run([values["shown"], np.r_[1e-3, 0]], 0, 0)
        assert right < 1e-15
        assert wrong > 1
