"""A meter that PPO has learnt, beside no meter and the best ALINEA. It needs `[reinforcement]`.

ALINEA is chosen on replications of its own, and the agent trains on yet others.
"""

import time
from pathlib import Path

import pandas as pd
import torch
import xarray as xr
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import fastlane
from experiments.output import save_table
from fastlane import analysis
from fastlane.environments import RampMeteringEnv

MINUTES, TESTS = 5, 100
METER = "on_ramps.merge.meter"
SCENARIO = fastlane.example("metering") | {"arrivals": "poisson", "sweep": {}}
ALINEAS = {
    f"{METER}.target_occupancy": [0.07, 0.075, 0.08, 0.085, 0.09, 0.095, 0.1, 0.11],
    f"{METER}.gain": [1000, 2000, 4000, 7000, 14_000],
    f"{METER}.period": [30, 60],
}


class Deadline(BaseCallback):
    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.seconds, self.began = seconds, time.monotonic()

    def left(self, _progress: float = 0) -> float:
        return max(1 - (time.monotonic() - self.began) / self.seconds, 0)

    def _on_step(self) -> bool:
        return self.left() > 0


def trained() -> PPO:
    torch.set_num_threads(1)  # the network is too small for more
    envs = make_vec_env(RampMeteringEnv, n_envs=16, seed=0, env_kwargs={"scenario": SCENARIO})
    deadline = Deadline(60 * MINUTES)
    agent = PPO(
        "MlpPolicy",
        VecNormalize(envs, norm_obs=False),
        n_steps=180,
        batch_size=480,
        learning_rate=lambda _progress: 3e-4 * deadline.left(),
        seed=0,
    )
    return agent.learn(10**9, deadline)


def episodes_of(agent: PPO) -> xr.Dataset:
    env, results = RampMeteringEnv(SCENARIO), []
    for replication in range(TESTS):
        observation, _ = env.reset(options={"replication": replication})
        while not env.simulation.finished:
            observation, *_ = env.step(agent.predict(observation, deterministic=True)[0])
        results.append(outcomes(env.simulation.result()))
    return xr.concat(results, pd.RangeIndex(TESTS, name="replication"))


def outcomes(result: xr.Dataset) -> xr.Dataset:
    broke_down = analysis.breakdown(result)["occurred"]
    return xr.Dataset({"delay": analysis.delay(result) / 3600, "broke_down": broke_down})


def best_alinea() -> dict:
    tried = fastlane.sweep(SCENARIO, axes=ALINEAS, replications=40, changes={"seed": 1})
    best = analysis.delay(tried).mean("replication").to_series().idxmin()
    return dict(zip(ALINEAS, best, strict=True))


def main(folder: Path) -> None:
    agent, alinea = trained(), best_alinea()
    print(f"PPO took {agent.num_timesteps:,} actions in {MINUTES} minutes; ALINEA has {alinea}")
    meters = {
        name: outcomes(fastlane.sweep(SCENARIO, replications=TESTS, changes=changes))
        for name, changes in (("None", {f"{METER}.control": "none"}), ("ALINEA", alinea))
    } | {"PPO": episodes_of(agent)}
    rows = []
    for name, found in meters.items():
        delay = analysis.confidence_interval(found["delay"])
        more = analysis.difference(found["delay"], meters["ALINEA"]["delay"])
        rows.append(
            {
                "Meter": name,
                "Runs that break down": f"{float(found['broke_down'].mean()):.0%}",
                "Delay (veh h)": f"{delay['mean']:.0f} ± {delay['high'] - delay['mean']:.0f}",
                "Less ALINEA's": f"{more['mean']:.0f} ± {more['high'] - more['mean']:.0f}",
            }
        )
    save_table(pd.DataFrame(rows), folder / "ppo_metering.md")
