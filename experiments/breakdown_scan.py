"""Breakdown against demand in the row of Table 5 whose capacity is furthest from the paper's."""

from pathlib import Path

import pandas as pd

import fastlane
from experiments.output import save_table
from fastlane import analysis

RAMP_FLOW, LANES = 800, 2
TOTALS = range(3300, 4300, 100)


def main(folder: Path) -> None:
    result = fastlane.sweep(
        fastlane.example(),
        axes={"main_flow": [(total - RAMP_FLOW) / LANES for total in TOTALS]},
        replications=100,
        changes={"ramp_flow": RAMP_FLOW, "relaxation_time": 2},
    )
    shares = analysis.breakdown(result)["occurred"].mean("replication").values
    row = {"Demand (veh/h)": "Runs that break down"}
    row |= {str(total): f"{share:.0%}" for total, share in zip(TOTALS, shares, strict=True)}
    save_table(pd.DataFrame([row]), folder / "breakdown_scan.md")
