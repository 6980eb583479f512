"""What ACC, CACC and FollowerStopper do to a platoon, a lane and a ring, and what noise does."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import fastlane
from experiments.output import save_figure, save_table
from fastlane import analysis, plots, theory
from fastlane.plots.style import colours, label_axes
from fastlane.scenario.schema.presets import PRESETS

ACC_PRESETS = ("path", "commercial_short", "commercial_long", "electric_short")
PERIODS = (8, 11, 15, 20, 30, 45, 70, 120)  # s
#: veh/h per lane by share of CACC, in the simulations of Liu et al. (2018).
PUBLISHED = {0.0: 1949, 0.4: 2147, 0.8: 2927, 1.0: 3793}


def simulated_gain(preset: str, period: float) -> float:
    time = np.arange(0, 30 * period, period / 100)
    wave = np.column_stack([time, 20 + 0.1 * np.sin(2 * np.pi * time / period)])
    scenario = {"duration": 30 * period, "warm_up": 20 * period}
    scenario["platoon"] = {"followers": 4, "leader_speed": wave}
    scenario["vehicles"] = {"car": {"model": "acc", "preset": preset}}
    return analysis.wave_growth(fastlane.run(scenario))["gain"].mean().item()


def gains(ax: Axes) -> None:
    worst = 0.0
    for preset, colour in zip(ACC_PRESETS, colours(4), strict=True):
        curve = theory.transfer_function("acc", PRESETS[preset])["gain"].sel(period=slice(6, 200))
        found = [simulated_gain(preset, period) for period in PERIODS]
        expected = theory.transfer_function("acc", PRESETS[preset], periods=PERIODS)["gain"]
        worst = max(worst, float(abs(found / expected - 1).max()))
        ax.semilogx(curve["period"], curve, color=colour, label=preset)
        ax.plot(PERIODS, found, "o", color=colour)
    print(f"simulated gains are within {worst:.1%} of the transfer function")
    label_axes(ax, "Period of the wave (s)", "Gain from one ACC car to the next")
    ax.legend(frameon=False)


def capacities(ax: Axes) -> pd.DataFrame:
    """The highest demand that one lane carries for an hour, with 5 m cars at up to 65 mph."""
    car = {"length": 5, "max_speed": "65 mph"}
    scenario = {"duration": 3600, "road": {"length": 3000, "lanes": 1, "inflow": 0}}
    scenario["vehicles"] = {"car": car, "av": car | {"model": "cacc"}}
    shares = np.linspace(0, 1, 11).round(1)
    search = fastlane.capacity(scenario, axes={"vehicles.av.share": shares}, replications=6)
    plots.sweep_curves(search, ax=ax)
    ax.plot(list(PUBLISHED), list(PUBLISHED.values()), "kx", label="Liu et al. (2018)")
    label_axes(ax, "Share of CACC", "Capacity of a lane (veh/h)")
    ax.legend(frameon=False)
    ours = search["capacity"].sel(vehicles_av_share=list(PUBLISHED)).round().astype(int)
    return pd.DataFrame({"Share": list(PUBLISHED), "Ours": ours, "Liu et al.": PUBLISHED.values()})


def calming(ax: Axes) -> None:
    scenario, figures = fastlane.example("calming"), {}
    for count, colour in zip((0, 1), colours(2), strict=True):
        changes = {"vehicles.av.count": count}
        runs = [
            fastlane.run(scenario, changes=changes, replication=number, sample_interval=1)
            for number in range(8)
        ]
        samples = [analysis.trajectories(run).query("time >= 300") for run in runs]
        figures[count] = {
            "deviation": np.mean([each["speed"].std() for each in samples]),
            "speed": np.mean([each["speed"].mean() for each in samples]),
            "fuel": np.mean([analysis.outcome_of(run, "fuel_per_100_km") for run in runs]),
        }
        one = samples[0].query("vehicle == 0")
        ax.plot(one["time"], one["speed"], color=colour, label=f"{count} FollowerStopper")
    print(pd.DataFrame(figures).round(2))
    label_axes(ax, "Time (s)", "Speed of one car on the ring (m/s)")
    ax.set_ylim(top=1.25 * ax.get_ylim()[1])
    ax.legend(frameon=False, ncols=2)


def noise(ax: Axes) -> None:
    scenario = {"duration": 1500, "warm_up": 300, "dt": 0.1}
    scenario["platoon"] = {"followers": 24, "leader_speed": "40 km/h"}
    axes = {"vehicles.car.acceleration_noise": [0.02, 0.1, 0.3]}
    result = fastlane.sweep(scenario, axes=axes, replications=20)
    plots.along_platoon(result, ax=ax)
    deviation = result["follower_speed_deviation"].mean("replication")
    print(deviation.sel(follower=[1, 8, 16, 24]).to_pandas().round(2))


def main(folder: Path) -> None:
    figure, ((first, second), (third, fourth)) = plt.subplots(
        2, 2, figsize=(12, 8), layout="constrained"
    )
    gains(first)
    save_table(capacities(second), folder / "cacc_capacity.md")
    calming(third)
    noise(fourth)
    save_figure(figure, folder / "automated.png")
