"""How discharge depends on the time step and on the integrator."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr

import fastlane
from experiments.output import save_figure, save_table
from experiments.published import DISCHARGE_FROM
from fastlane import analysis, plots

AXES = {
    "dt": [0.025, 0.05, 0.1, 0.25, 0.5],
    "integrator": ["euler", "ballistic"],
    "relaxation_time": [0, 10],
}
LANE_DROP = {
    "duration": 3600,
    "road": {"length": 3500, "lanes": 2, "inflow": 1300},
    "lane_drops": {"right": {"lane": 1, "position": 2500}},
}


def by_step(flow: xr.DataArray) -> pd.DataFrame:
    return flow.mean("replication").round().astype(int).to_series().unstack("dt").reset_index()


def at_a_lane_drop(folder: Path) -> None:
    axes = {"integrator": AXES["integrator"], "dt": [0.1, 0.25, 0.35, 0.5, 1]}
    flow = analysis.discharge(fastlane.sweep(LANE_DROP, axes=axes, replications=10))
    save_table(by_step(flow), folder / "numerics_lane_drop.md")


def main(folder: Path) -> None:
    flow = analysis.discharge(fastlane.sweep(fastlane.example(), axes=AXES), after=DISCHARGE_FROM)
    figure, ax = plt.subplots(figsize=(6.6, 4.2), layout="constrained")
    plots.sweep_curves(flow, ax=ax)
    save_figure(figure, folder / "numerics.png")
    save_table(by_step(flow), folder / "numerics.md")
    at_a_lane_drop(folder)
