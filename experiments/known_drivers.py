"""Fits to made-up detector data: what they recover, and when they can tell the relaxation time."""

from pathlib import Path

import numpy as np
import pandas as pd

import fastlane
from experiments.output import save_table
from fastlane.scenario.paths import with_changes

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
PEAK = [[0, 1200], [300, 1800], [1500, 1800], [1560, 900]]
LONG_APPROACH = {
    "duration": 2400,
    "road.length": 5000,
    "road.inflow": PEAK,
    "on_ramps.merge": {"start": 4000, "merge_start": 4100, "merge_end": 4300, "inflow": 800},
    "detectors.positions": {"A": 0, "B": 2500, "C": 3300, "D": 3900, "E": 4600},
}
OVERLOADED = {"road.inflow": 2400, "data.loss_weight": 0}
#: Changes to the paper's merge, and what else is fitted.
CONDITIONS = {
    "An hour's queue with its true demand, drivers known": (OVERLOADED, {}),
    "That hour, with headway and acceleration fitted too": (OVERLOADED, DRIVERS),
    "Free flow, drivers known": ({"road.inflow": 1300}, {}),
    "A queue that stays on the road, drivers known": (LONG_APPROACH, {}),
    "The same, with headway and acceleration fitted too": (LONG_APPROACH, DRIVERS),
    "A queue over the first station, drivers known": ({"road.inflow": 2100}, {}),
    "That, with headway and acceleration fitted too": ({"road.inflow": 2100}, DRIVERS),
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
    for name, (changes, others) in CONDITIONS.items():
        scenario = fastlane.example() | {"sweep": {}, "fit": RELAXATION | others, "warm_up": 240}
        scenario["arrivals"] = "poisson"
        scenario["relaxation"] = {"time": 4}
        scenario["detectors"] = {"positions": {"A": 0, "B": 900, "C": 1300, "D": 1800}}
        scenario = with_changes(scenario, changes)
        start = {"relaxation.time": 15, "road.backlog": False}
        start |= {} if changes is OVERLOADED else FROM_COUNTS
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
