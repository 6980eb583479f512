"""The Gymnasium environments."""

import numpy as np
import pytest

import fastlane
from fastlane import InputError
from tests.helpers import merge, open_road, python, slow_among

gymnasium = pytest.importorskip("gymnasium")
NAMES = slow_among(["RampMetering", "SpeedLimits", "Ring"], "Ring")
SHORT = {"changes": {"duration": 600}}


def make(name, **options):
    return gymnasium.make(f"fastlane.environments:fastlane/{name}-v0", **options)


def play(env, policy, **options):
    observation, _ = env.reset(**options)
    rewards, truncated = [], False
    while not truncated:
        observation, reward, terminated, truncated, _ = env.step(policy(observation))
        assert observation in env.observation_space
        assert not terminated
        rewards.append(reward)
    return np.array(rewards)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_gymnasiums_checker(name):
    from gymnasium.utils.env_checker import check_env

    env = make(name, render_mode="rgb_array").unwrapped
    check_env(env)
    assert len(np.unique(env.render().reshape(-1, 3), axis=0)) > 4


@pytest.mark.parametrize("name", NAMES)
def test_stable_baselines_checker(name, recwarn):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    checker.check_env(make(name, render_mode="rgb_array").unwrapped, skip_render_check=False)
    assert not recwarn.list


def test_an_episode_is_a_replication_and_its_rewards_add_up_to_the_time_spent():
    fixed = {"duration": 1800, "on_ramps.merge.meter.control": "fixed", "arrivals": "poisson"}
    env = make("RampMetering", changes=fixed)
    rewards = play(env, lambda _: [-0.625], options={"replication": 4})  # 500 veh/h
    result = fastlane.run(
        fastlane.example("metering"), changes=fixed | {"warm_up": 30}, replication=4
    )
    assert len(rewards) == 59
    assert -3600 * rewards.sum() == pytest.approx(result["travel_time"] + result["waiting_time"])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0])
    first, second = (env.reset(seed=seed)[1]["replication"] for seed in (1, None))
    assert env.reset(seed=1)[1]["replication"] == first != second


def test_a_limit_follows_the_action():
    env = make("SpeedLimits", limits=("36 km/h", 30), changes={"duration": 600, "main_flow": 600})
    play(env, lambda _: [-5], seed=0)
    now = env.unwrapped.simulation.vehicles
    assert now.speed[(now.position > 300) & (now.position < 800)].max() == pytest.approx(
        10, abs=0.1
    )


@pytest.mark.slow
def test_calming_the_ring_earns_more_than_racing_into_the_leader():
    def calm(seen):
        speed, gap = 10 * seen[0], 20 * seen[2]
        return [(min(4, max(gap - 2, 0)) - speed) / 1.5]

    env = make("Ring")
    assert play(env, calm, seed=0)[-400:].mean() == pytest.approx(0.4, abs=0.005)
    assert np.ptp(env.unwrapped.simulation.vehicles.speed) < 1
    assert play(env, lambda _: [1], seed=0)[-400:].mean() < 0


def test_any_road_with_ones_own_observation_and_reward():
    own = {"observation": lambda simulation: simulation.detectors.occupancy.mean(axis=1)}
    own["reward"] = lambda simulation, before: simulation.totals.exited - before.exited
    scenario = fastlane.example("interchange")
    env = make("RampMetering", scenario=scenario, **own, **SHORT)
    rewards, simulation = play(env, lambda _: env.action_space.sample()), env.unwrapped.simulation
    assert env.observation_space.shape == (len(simulation.detectors),)
    assert 100 < rewards.sum() <= simulation.totals.exited


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_vector_of_them_equals_gymnasiums_own_on_any_number_of_workers():
    def course(**options):
        name = "fastlane.environments:fastlane/RampMetering-v0"
        envs = gymnasium.make_vec(name, 5, changes={"duration": 240}, **options)
        envs.action_space.seed(0)
        steps = [envs.reset(seed=3), *(envs.step(envs.action_space.sample()) for _ in range(20))]
        steps.append(envs.reset(options={"reset_mask": np.arange(5) % 2 == 0}))
        envs.close()
        return steps

    expected = course(vectorization_mode="sync")
    assert sum(step[3].all() for step in expected[1:-1]) == 2
    for workers in (1, 3):
        np.testing.assert_equal(course(workers=workers), expected)
    assert course(max_episode_steps=3)[3][3].all()

    calls = []
    counting = course(workers=1, observation=lambda _: calls.append(0) or len(calls))
    assert np.ptp(counting[5][0]) == 0


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("RampMetering", {"scenario": open_road(600)}, "needs at least one of on_ramps"),
        ("RampMetering", {"ramps": ["merg"]}, "did you mean 'merge'"),
        ("RampMetering", {"period": 6000}, "leave time to act"),
        ("RampMetering", {"observation": lambda each: each.detectors.speed}, "is not finite"),
        ("SpeedLimits", {"scenario": merge()}, "needs at least one of speed_limits"),
        ("SpeedLimits", {"limits": (60, 120)}, "divide by 3.6"),
        ("Ring", {"scenario": merge()}, r"road\.ring: must be true"),
    ],
)
def test_what_does_not_suit_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        make(name, **options)


@pytest.mark.parametrize("action", [[np.nan], [0, 0], "open"])
def test_a_bad_action_changes_nothing(action):
    env = make("RampMetering").unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="action: must be 1 from -1 to 1"):
        env.step(action)
    assert env.simulation.time == 30


def test_the_main_job_needs_neither_gymnasium_nor_pytorch():
    code = """import sys; sys.modules.update(gymnasium=None, torch=None)
import fastlane, fastlane.cli
print(fastlane.Simulation(fastlane.example()).copy().time)
import fastlane.environments"""
    done = python(code)
    assert done.stdout == "0.0\n"
    assert "pip install 'fastlane-sim[gym]'" in done.stderr
