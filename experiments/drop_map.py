"""Capacity and capacity drop over 16 relaxation times and 12 ramp flows."""

from pathlib import Path

import matplotlib.pyplot as plt

import fastlane
from experiments.output import save_figure
from fastlane import analysis, plots

AXES = {"relaxation_time": range(16), "ramp_flow": range(100, 1300, 100)}


def main(folder: Path) -> None:
    result = fastlane.sweep(fastlane.example(), axes=AXES, replications=8)
    search = fastlane.capacity(result)
    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.3), layout="constrained")
    plots.heat_map(search, ax=left)
    plots.heat_map(analysis.capacity_drop(result, search), ax=right)
    save_figure(figure, folder / "drop_map.png")
