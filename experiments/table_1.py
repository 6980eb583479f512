"""Table 1: every model and kind of relaxation, fitted to each vehicle of some trajectories.

python -m experiments.table_1 FILE... [--vehicle-length METRES]
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import fastlane
from experiments.output import save_figure, save_table
from fastlane import calibration, plots

ROWS = {
    "IDM relax": ("idm", "keane_gao"),
    "IDM no relax": ("idm", "none"),
    "IDM SKA": ("idm", "ska"),
    "IDM relax 2p": ("idm", "two_times"),
    "OVM relax": ("ovm", "keane_gao"),
    "OVM no relax": ("ovm", "none"),
    "Newell relax": ("newell", "keane_gao"),
    "Newell no relax": ("newell", "none"),
    "Newell LL": ("newell", "leclercq_laval"),
}


def table_row(fits: pd.DataFrame, group: str = "with leader changes") -> dict[str, str]:
    """The paper's columns: mean/median/standard deviation of each MSE, with its count."""
    found = calibration.measures(fits)

    def cell(name: str) -> str:
        count, *figures, _ = found.loc[name]
        digits = 2 if figures[0] < 20 else 1
        text = "/".join(f"{figure:.{digits}f}" for figure in figures).replace("nan", "-")
        return f"{text} ({count:.0f})" if count else "-"

    realistic = found.loc[group, "realistic"]
    changing = group != "no change"
    return {
        "MSE": cell(group),
        "Near changes": cell("near changes") if changing else "-",
        "Realistic": "-" if pd.isna(realistic) else f"{realistic:.0%}",
        "Many changes": cell("many changes") if changing else "-",
        "Merges": cell("merges") if changing else "-",
    }


def main(recording, folder: Path) -> None:
    rows = []
    for name, (model, relaxation) in ROWS.items():
        fits = fastlane.calibrate(recording, model, relaxation=relaxation)
        rows.append({"Model": name, **table_row(fits)})
        if relaxation == "none":
            rows.append({"Model": name.replace("relax", "LC"), **table_row(fits, "no change")})
        if name == "IDM relax":
            times = fits.loc[fits["relaxation_determined"], "relaxation_time"]
            print(f"IDM: {len(times)} vehicles determine their time; median {times.median():.1f} s")
            fit = calibration.replay(recording, fits.loc[fits["leader_changes"].idxmax()])
    save_table(pd.DataFrame(rows), folder / "table_1.md")
    figure, axes = plt.subplots(1, 3, figsize=(14, 3.8), layout="constrained")
    for plot, ax in zip(
        (plots.fitted_speed, plots.speed_against_gap, plots.relaxed_gap), axes, strict=True
    ):
        plot(fit, ax=ax)
    save_figure(figure, folder / "fit.png")


def from_command_line(description: str):
    """The trajectories, and the output folder, that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--vehicle-length", type=float)
    parser.add_argument("--output", "-o", type=Path, default=Path("results"), help="a folder")
    arguments = parser.parse_args()
    try:
        recording = fastlane.read_trajectories(
            arguments.files, vehicle_length=arguments.vehicle_length
        )
    except fastlane.InputError as error:
        parser.error(str(error))
    print(recording)
    arguments.output.mkdir(parents=True, exist_ok=True)
    return recording, arguments.output


if __name__ == "__main__":
    main(*from_command_line(__doc__))
