"""Fits to made-up detector data: what they recover, and when they can tell the relaxation time."""

from pathlib import Path

import numpy as np
import pandas as pd

import fastlane
from experiments.output import save_table

TRIALS = 10
SAG = {"vehicles.car.max_speed": 31, "vehicles.car.time_headway": 1.4}
SAG["zones.sag.headway_factor"] = 1.3
WRONG_START = dict(zip(SAG, (37, 1.0, 1.05), strict=True))
FROM_COUNTS = {"road.inflow": {"station": "A"}, "arrivals": "uniform"}
RELAXATION = {"relaxation.time": {"min": 0, "max": 25}}
DRIVERS = {
    "vehicles.car.time_headway": {"min": 0.8, "max": 2},
    "vehicles.car.max_acceleration": {"min": 0.6, "max": 2.5},
}
CONDITIONS = {
    "Free flow, drivers known": (1300, {}),
    "Congested merge, drivers known": (2100, {}),
    "Congested merge, headway and acceleration fitted too": (2100, DRIVERS),
}


def made_up(scenario: dict, seed: int, days: int = 3) -> pd.DataFrame:
    """Detector data of some mornings that differ only by chance."""
    tables = []
    for day in range(days):
        result = fastlane.run(scenario, changes={"seed": seed}, replication=day)
        table = result[["flow", "speed"]].to_dataframe().reset_index()
        table["time"] = pd.Timestamp(2024, 1, 20 + day) + pd.to_timedelta(table["time"], "s")
        tables.append(table.rename(columns={"flow": "flow_vph", "speed": "speed (m/s)"}))
    return pd.concat(tables)


def recovery() -> pd.DataFrame:
    scenario = fastlane.example("sag")
    fits = [
        fastlane.fit(
            scenario, made_up(scenario, seed), changes=WRONG_START | FROM_COUNTS
        ).parameters
        for seed in range(1, TRIALS + 1)
    ]
    rows = []
    for path, truth in SAG.items():
        value, low, high = np.array([f.loc[path, ["value", "low", "high"]] for f in fits], float).T
        error, covered = abs(value / truth - 1), (low <= truth) & (truth <= high)
        rows.append(
            {
                "Setting": f"`{path}`",
                "Truth": truth,
                "Mean error": f"{error.mean():.1%}",
                "Worst error": f"{error.max():.1%}",
                "Median range": f"{np.median(low):.3g}-{np.median(high):.3g}",
                "Ranges that hold the truth": f"{covered.sum()} of {TRIALS}",
            }
        )
    return pd.DataFrame(rows)


def relaxation_time() -> pd.DataFrame:
    rows = []
    for name, (inflow, others) in CONDITIONS.items():
        scenario = fastlane.example() | {"sweep": {}, "fit": RELAXATION | others, "warm_up": 240}
        scenario["road"]["inflow"], scenario["arrivals"] = inflow, "poisson"
        scenario["relaxation"] = {"time": 4}
        scenario["detectors"] = {"positions": {"A": 0, "B": 900, "C": 1300, "D": 1800}}
        start = {"relaxation.time": 15, "road.backlog": False} | FROM_COUNTS
        fits = [
            fastlane.fit(scenario, made_up(scenario, seed), changes=start).parameters.iloc[0]
            for seed in range(1, 3)
        ]
        found = "; ".join(f"{f['value']:.1f} ({f['low']:.1f}-{f['high']:.1f})" for f in fits)
        rows.append({"Condition": name, "Fitted time and range in two trials (s)": found})
    return pd.DataFrame(rows)


def main(folder: Path) -> None:
    save_table(recovery(), folder / "known_drivers.md")
    save_table(relaxation_time(), folder / "known_relaxation.md")
