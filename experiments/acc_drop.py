"""The capacity drop of the paper's merge over the share of ACC and the relaxation time."""

from pathlib import Path

import matplotlib.pyplot as plt

import fastlane
from experiments.output import save_figure, save_table
from fastlane import analysis, plots

OVERLOAD = {"road.inflow": 2600}  # more than the merge carries, whoever drives


def main(folder: Path) -> None:
    result = fastlane.sweep(fastlane.example("automated"), changes=OVERLOAD, replications=10)
    search = fastlane.capacity(result, replications=10, changes={"measures": None})
    drop = analysis.capacity_drop(result, search)
    figure, axes = plt.subplots(2, 2, figsize=(12, 8), layout="constrained")
    outcomes = (analysis.outcome_of(result, name) for name in ("discharge", "fuel_per_100_km"))
    for quantity, ax in zip((drop, search, *outcomes), axes.ravel(), strict=True):
        plots.sweep_curves(quantity, ax=ax)
    save_figure(figure, folder / "acc_drop.png")
    cells = drop.to_dataframe().apply(
        "{0[mean]:.1f} ({0[low]:.1f} to {0[high]:.1f})".format, axis=1
    )
    save_table(cells.unstack().rename(columns=str).reset_index(), folder / "acc_drop.md")
    guarded = (result["interventions"] / result["entered"]).max().item()
    print(f"the guard acts at most {guarded:.3f} times for each vehicle")
