"""I-210 and the M25, fitted to their own detectors.

python -m experiments.real_freeways FOLDER [CASE ...]

FOLDER holds i210w/detectors.csv.gz and m25/detectors.csv.
The validation page says where they are from.
"""

import sys
import time
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import fastlane
from experiments.output import save_figure, save_table
from fastlane.plots.comparison import comparison_figure

UNRELAXED = {"relaxation.time": 0, "fit.relaxation.time": None}
#: The scenario, its data, changes to it, and the runs that its fit may take.
CASES = {
    "m25": ("m25.toml", "m25/detectors.csv", {}, 1000),
    "i210": ("i210.toml", "i210w/detectors.csv.gz", {}, 700),
    "i210_unrelaxed": ("i210.toml", "i210w/detectors.csv.gz", UNRELAXED, 670),
}


def contours(comparison: xr.Dataset) -> Figure:
    days = comparison["day"].values
    figure = Figure(figsize=(11, 3 * len(days)), layout="constrained")
    for day, row in zip(days, figure.subplots(len(days), 2, squeeze=False), strict=True):
        for kind, ax in zip(("measured", "simulated"), row, strict=True):
            fastlane.plots.compared_contour(comparison, kind, day=day, colorbar=ax is row[1], ax=ax)
    return figure


def main(data: Path, cases: list[str], folder: Path = Path("results")) -> None:
    for name in cases or CASES:
        scenario, file, changes, runs = CASES[name]
        began, output = time.monotonic(), folder / f"{name}.toml"
        source = Path(__file__).with_name(scenario)
        found = fastlane.fit(source, data / file, output, runs=runs, changes=changes, force=True)
        print(f"{name}: {found.runs} runs in {time.monotonic() - began:.0f} s")
        save_table(found.parameters.reset_index(), folder / f"{name}_settings.md")
        save_table(found.errors.round(3).reset_index(), folder / f"{name}_errors.md")
        save_figure(comparison_figure(found.comparison), folder / f"{name}.png")
        if not (unseen := ~found.comparison["fitted"].values).any():
            continue
        save_figure(contours(found.comparison.isel(day=unseen)), folder / f"{name}_unseen.png")


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"{__doc__}\nThe cases are: {' '.join(CASES)}")
    main(Path(sys.argv[1]), sys.argv[2:])
