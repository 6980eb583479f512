"""Section 2.1: linear followers whose gap shrinks by 17 m, with and without relaxation."""

from pathlib import Path

import matplotlib.pyplot as plt

from experiments.output import save_figure
from fastlane import theory
from fastlane.plots.style import OKABE_ITO, label_axes

SPEED, GAP_AMOUNT = 20.0, 17.0
EQUILIBRIUM_GAPS = {theory.linear_first_order: 32.0, theory.linear_second_order: 31.0}


def main(folder: Path) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for time, colour in zip((15, 0), OKABE_ITO, strict=False):
        first, second = (
            theory.response(
                model, relaxation_time=time, speed=SPEED, gap=gap - GAP_AMOUNT, dt=0.01
            ).sel(time=slice(30))
            for model, gap in EQUILIBRIUM_GAPS.items()
        )
        line = {"color": colour, "label": f"Relaxation {time} s" if time else "No relaxation"}
        left.plot(first["time"], first["speed"], **line)
        right.plot(second["time"], second["acceleration"], **line)
        marks = first["time"][10::100]
        exact = theory.newell_speed(marks, time, speed=SPEED, gap_amount=GAP_AMOUNT)
        left.plot(marks, exact, "k.", markersize=4, label=None if time else "Closed form")
    for ax, title, quantity in (
        (left, "First order (Newell)", "Speed (m/s)"),
        (right, "Second order (linearised IDM)", "Acceleration (m/s²)"),
    ):
        label_axes(ax, "Time after the lane change (s)", quantity)
        ax.set_title(title)
        ax.legend(frameon=False, loc="lower right")
    save_figure(figure, folder / "linear_models.png")
