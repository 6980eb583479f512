"""Fundamental diagrams and discharge under a demand that rises over two hours."""

from pathlib import Path

import matplotlib.pyplot as plt

import fastlane
from experiments.output import save_figure
from fastlane import plots


def main(folder: Path) -> None:
    result = fastlane.run(Path(__file__).with_suffix(".toml"))
    figure, grid = plt.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
    *diagrams, series = grid.flat
    for ax, detector in zip(diagrams, result["detector"].values, strict=True):
        plots.fundamental_diagram(result, detector=detector, ax=ax)
    plots.time_series(result, detector="downstream", ax=series)
    for minute in (34, 58):
        series.axvline(minute, color="0.25", linestyle="--", linewidth=1)
    series.set_title("Discharge; ramp demand rises between the dashed lines")
    save_figure(figure, folder / "ramped_demand.png")
