"""The right lane with no, moderate and strong relaxation, before and after breakdown."""

from pathlib import Path

import matplotlib.pyplot as plt

import fastlane
from experiments.output import save_figure
from fastlane import analysis, plots

TIMES, RAMP_FLOW, CONGESTED_FLOW = [0, 4, 10], 400, 2196
WINDOW = (1200, 1800)  # s


def main(folder: Path) -> None:
    scenario, changes = fastlane.example(), {"ramp_flow": RAMP_FLOW, "duration": WINDOW[1]}
    axes = {"relaxation_time": TIMES, "main_flow": range(1600, CONGESTED_FLOW, 10)}
    ladder = fastlane.sweep(scenario, axes=axes, replications=1, changes=changes)
    # The highest demand up to which this replication never breaks down.
    carried = analysis.breakdown(ladder)["occurred"].cumsum("main_flow") == 0
    highest = ladder["main_flow"].where(carried).max("main_flow").squeeze("replication")

    figure, grid = plt.subplots(
        3, 2, figsize=(12, 9), sharex=True, sharey=True, layout="constrained"
    )
    for time, row in zip(TIMES, grid, strict=True):
        for flow, ax in zip((highest.sel(relaxation_time=time), CONGESTED_FLOW), row, strict=True):
            point = {"relaxation_time": time, "main_flow": float(flow)}
            run = fastlane.run(scenario, changes=changes | point, trajectories=True)
            plots.space_time(run, time=WINDOW, max_speed=35, colorbar=False, ax=ax)
            outflow = float(analysis.discharge(run, after=WINDOW[0]))
            demand = f"demand {2 * float(flow) + RAMP_FLOW:.0f}, outflow {outflow:.0f} veh/h"
            ax.set_title(f"Relaxation {time} s: {demand}", fontsize=11)
            ax.label_outer()
    figure.colorbar(grid[0, 0].images[0], ax=grid, label="Speed (m/s)", aspect=40)
    save_figure(figure, folder / "space_time.jpg")
