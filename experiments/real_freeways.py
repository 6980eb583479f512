"""I-210, I-405 and the M25, fitted to their own detectors.

python -m experiments.real_freeways FOLDER [CASE ...]

FOLDER holds i210w/detectors.csv.gz, i405n/detectors.csv.gz, i405n/stations.csv and
m25/detectors.csv. The validation page says where they are from.
"""

import sys
import time
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import fastlane
from experiments.output import save_figure, save_table
from fastlane.plots.comparison import comparison_figure

#: Each road's data and the budget of its fit. A road without a scenario here is drafted.
CASES = {
    "m25": ("m25/detectors.csv", {"runs": 1000}),
    "i210": ("i210w/detectors.csv.gz", {"minutes": 8}),
    "i405": ("i405n/detectors.csv.gz", {"minutes": 8}),
}


def contours(comparison: xr.Dataset) -> Figure:
    days = comparison["day"].values
    figure = Figure(figsize=(11, 3 * len(days)), layout="constrained")
    for day, row in zip(days, figure.subplots(len(days), 2, squeeze=False), strict=True):
        for kind, ax in zip(("measured", "simulated"), row, strict=True):
            fastlane.plots.compared_contour(comparison, kind, day=day, colorbar=ax is row[1], ax=ax)
    return figure


def main(data: Path, cases: list[str], folder: Path = Path("results")) -> None:
    folder.mkdir(exist_ok=True)
    for name in cases or CASES:
        file, budget = data / CASES[name][0], CASES[name][1]
        began, output = time.monotonic(), folder / f"{name}.toml"
        if not (source := Path(__file__).with_name(output.name)).exists():
            source = folder / f"{name}_draft.toml"
            fastlane.draft(file, file.with_name("stations.csv"), source, force=True)
        found = fastlane.fit(source, file, output, force=True, **budget)
        print(f"{name}: {found.runs} runs in {time.monotonic() - began:.0f} s")
        save_table(found.parameters.reset_index(), folder / f"{name}_settings.md")
        save_table(found.errors.round(3).reset_index(), folder / f"{name}_errors.md")
        save_figure(comparison_figure(found.comparison), folder / f"{name}.png")
        if not (unseen := ~found.comparison["fitted"].values).any():
            continue
        days = found.comparison["day"].values[unseen]
        save_figure(contours(found.comparison.sel(day=days)), folder / f"{name}_unseen.png")
        by_station = 3.6 * found.comparison["speed_error_at_station"].sel(day=days).mean("day")
        print(by_station.round(1).to_series().to_string())
        changes = {"matching.corrections": None, "data.days": list(days), "data.fit_days": None}
        unmatched = fastlane.compare(output, file, changes=changes, replications=5)
        print(f"{name}, not matched: {3.6 * unmatched['speed_error'].values.round(2)} km/h")


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"{__doc__}\nThe cases are: {' '.join(CASES)}")
    main(Path(sys.argv[1]), sys.argv[2:])
