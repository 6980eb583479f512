"""The manual's picture of relaxation: one IDM driver, in front of whom a car cuts in."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from experiments.output import save_figure
from fastlane import theory
from fastlane.plots.style import OKABE_ITO, label_axes

SPEED, NEW_GAP, RELAXATION_TIME = 25.0, 15.0, 10.0
BEFORE, AFTER = 4, 25  # s


def main(folder: Path) -> None:
    old_gap = theory.equilibrium(speeds=[SPEED])["gap"].item()
    relaxed, abrupt = (
        theory.response(relaxation_time=time, speed=SPEED, gap=NEW_GAP).sel(time=slice(1e-9, AFTER))
        for time in (RELAXATION_TIME, 0)
    )
    time = np.r_[-BEFORE, 0, relaxed["time"]]
    gap = np.r_[old_gap, old_gap, relaxed["gap"]]
    added = (old_gap - NEW_GAP) * np.clip(1 - time / RELAXATION_TIME, 0, 1) * (time > 0)
    blue, red = OKABE_ITO[:2]

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained")
    left.fill_between(time, gap, gap + added, color=red, alpha=0.12, label="Added by relaxation")
    left.plot(time, gap, color=blue, label="Actual gap")
    left.plot(time, gap + added, "--", color=red, label="Relaxed gap")
    left.set_ylim(bottom=0)
    for run, colour, label in ((relaxed, blue, "With relaxation"), (abrupt, "0.45", "Without")):
        right.plot(time, np.r_[SPEED, SPEED, run["speed"]], color=colour, label=label)
    for ax, quantity in ((left, "Gap (m)"), (right, "Speed (m/s)")):
        label_axes(ax, "Time after the lane change (s)", quantity)
        ax.legend(frameon=False, loc="lower right")
    save_figure(figure, folder / "relaxation.png")
