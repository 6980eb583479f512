"""Tables 4 and 5: capacity, discharge, capacity drop and wave period, beside the paper's."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr

import fastlane
from experiments.output import save_figure, save_table
from experiments.published import DISCHARGE_FROM, TABLES_4_AND_5
from fastlane import analysis, plots

SEARCHES = 60
PLAIN = {"relaxation_time": [0, 2, 4, 7, 10, 15], "relaxation.positive_only": [False]}
STARRED = {"relaxation_time": [10], "relaxation.positive_only": [True]}


def simulate(axes: dict[str, list], searches: int) -> xr.Dataset:
    """Every column of the tables, over some of their rows."""
    scenario, axes = fastlane.example(), axes | {"ramp_flow": [400, 800]}
    result = fastlane.sweep(scenario, axes=axes)
    finer = fastlane.sweep(scenario, axes=axes, changes={"detectors.interval": 10})
    search = fastlane.capacity(result, replications=searches)
    lanes = analysis.discharge(result, after=DISCHARGE_FROM, per_lane=True)
    waves = analysis.wave_period(finer, after=DISCHARGE_FROM) / 60
    flows = result["flow"].sel(detector="downstream", time=slice(DISCHARGE_FROM, None), drop=True)
    drop = analysis.capacity_drop(result, search, after=DISCHARGE_FROM)
    per_run = {
        "discharge": lanes.sum("lane"),
        "left": lanes.sel(lane=0, drop=True),
        "right": lanes.sel(lane=1, drop=True),
        "drop_std": 100 * flows.sum("lane").std("time") / search["capacity"],
        "period": waves["period"],
        "period_std": waves["deviation"],
    }
    columns = {name: values.mean("replication") for name, values in per_run.items()}
    columns |= {name: search[name] for name in ("capacity", "capacity_low", "capacity_high")}
    return xr.Dataset(columns | {"drop": drop["mean"]})


def regenerate(searches: int = SEARCHES) -> pd.DataFrame:
    """Our tables, with the rows and columns of the paper's."""
    order = list(TABLES_4_AND_5.index.names)
    parts = [simulate(axes, searches).to_dataframe(order) for axes in (PLAIN, STARRED)]
    return pd.concat(parts).loc[TABLES_4_AND_5.index]


def side_by_side(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """Each of our columns, formatted as in the paper and followed by its own."""
    formats = {
        "Capacity": "{capacity:.0f}",
        "Discharge (left/right)": "{discharge:.0f} ({left:.0f}/{right:.0f})",
        "Drop, % (sd)": "{drop:.1f} ({drop_std:.1f})",
        "Period, min (sd)": "{period:.2f} ({period_std:.2f})",
    }
    columns = [("Relaxation (s)", [f"{time}{'*' * starred}" for time, starred in ours.index])]
    for heading, text in formats.items():
        interval = " ({capacity_low:.0f}-{capacity_high:.0f})" * (heading == "Capacity")
        columns.append((heading, [(text + interval).format(**r) for r in ours.to_dict("records")]))
        columns.append(("Paper", [text.format(**row) for row in paper.to_dict("records")]))
    return pd.concat([pd.Series(cells, name=heading) for heading, cells in columns], axis=1)


def discharge_figure(folder: Path) -> None:
    """Discharge on a finer grid, with the paper's values as crosses."""
    axes = {"relaxation_time": range(17), "ramp_flow": [400, 800]}
    result = fastlane.sweep(fastlane.example(), axes=axes)
    figure, ax = plt.subplots(figsize=(6.6, 4.2), layout="constrained")
    plots.sweep_curves(analysis.discharge(result, after=DISCHARGE_FROM), ax=ax)
    paper = TABLES_4_AND_5.xs(False, level=2).reset_index()
    ax.plot(paper["relaxation_time"], paper["discharge"], "kx")
    ax.legend(
        ax.get_lines(), ["Ramp flow 400 veh/h", "Ramp flow 800 veh/h", "Keane & Gao"], frameon=False
    )
    save_figure(figure, folder / "discharge.png")


def main(folder: Path) -> None:
    ours, paper = regenerate(), TABLES_4_AND_5
    for number, ramp_flow in ((4, 400), (5, 800)):
        table = side_by_side(ours.loc[ramp_flow], paper.loc[ramp_flow])
        save_table(table, folder / f"table_{number}.md")
    for name in ("discharge", "capacity"):
        error = 100 * (ours[name] / paper[name] - 1).abs()
        print(f"{name}: {error.mean():.1f}% from the paper on average, {error.max():.1f}% at worst")
    within = ((ours["period"] - paper["period"]).abs() <= paper["period_std"]).sum()
    print(f"period: within the paper's standard deviation in {within} of {len(paper)} rows")
    discharge_figure(folder)
