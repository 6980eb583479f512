"""The relaxation sweep with OVM, and with IDM cars and a tenth of trucks."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import fastlane
from experiments.output import save_figure, save_table
from experiments.published import DISCHARGE_FROM
from fastlane import analysis, plots, theory

# The paper loads the road to 99.3% of its equilibrium capacity, which for OVM is higher.
OVM_DEMAND = round(0.993 * float(theory.equilibrium("ovm")["capacity"]))
FLEETS = {
    "OVM": {"vehicles.car.model": "ovm", "main_flow": OVM_DEMAND},
    "IDM with 10% trucks": {"vehicles": fastlane.example("corridor")["vehicles"]},
}


def main(folder: Path) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    rows = {}
    for (name, changes), ax in zip(FLEETS.items(), axes, strict=True):
        result = fastlane.sweep(fastlane.example(), changes=changes)
        flow = analysis.discharge(result, after=DISCHARGE_FROM)
        plots.sweep_curves(flow, ax=ax).set_title(name)
        rows[name] = flow.mean("replication").round().astype(int).to_series().unstack(0)
        rows[name]["guard interventions per run"] = (
            result["interventions"].mean(["relaxation_time", "replication"]).round(1).to_series()
        )
        rows[name]["collisions"] = int(result["collisions"].sum())
    save_figure(figure, folder / "other_drivers.png")
    save_table(pd.concat(rows, names=["fleet"]).reset_index(), folder / "other_drivers.md")
