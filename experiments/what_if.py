"""Whether matched days predict what a ramp meter would have done, on a road whose truth we know.

Its merge carries more on some days than on others. The model has the usual capacity on all.
"""

from pathlib import Path

import pandas as pd

import fastlane
from experiments.output import save_table
from fastlane import analysis
from fastlane.scenario.paths import with_changes

#: The headway factor at the merge on each day.
DAYS = {"2024-03-04": 0.88, "2024-03-05": 1.12, "2024-03-06": 0.94, "2024-03-07": 1.06}
OTHER_DAYS = {"2024-04-01": 1.15, "2024-04-02": 1.1, "2024-04-03": 1.04, "2024-04-04": 0.97}
ROAD = {
    "clock_start": "06:00",
    "duration": 3 * 3600,
    "warm_up": 300,
    "arrivals": "poisson",
    "road": {
        "length": 9000,
        "lanes": 2,
        "inflow": [[0, 1100], [1500, 2000], [4200, 2000], [6000, 800]],
    },
    "off_ramps": {
        "out": {"diverge_start": 7000, "diverge_end": 7250, "end": 7350, "exit_share": 0.15}
    },
    "on_ramps": {"in": {"start": 7800, "merge_start": 8000, "merge_end": 8200, "inflow": 800}},
    "zones": {"merge": {"start": 7700, "end": 9000, "headway_factor": 1.0}},
    "detectors": {
        "interval": 300,
        "length": 20,
        "positions": {"A": 0, "B": 6000, "C": 6800, "D": 7600, "E": 8250, "F": 8900},
    },
}
METER = {"control": "alinea", "detector": "E", "target_occupancy": 0.095, "rate": 800}
CASES = {"open": {}, "metered": {"on_ramps.in.meter": METER}}
AS_COUNTED = {
    "arrivals": "uniform",
    "seed": 99,
    "road.inflow": {"station": "A"},
    "off_ramps.out.exit_share": {"before": "C", "after": "D"},
    "matching.ramps": ["out"],
}


def true_day(day: str, factor: float) -> dict:
    seed = pd.Timestamp(day).day_of_year
    return with_changes(ROAD, {"zones.merge.headway_factor": factor, "seed": seed})


def loops(days: dict[str, float]) -> pd.DataFrame:
    """What the detectors read on those days."""
    tables = []
    for day, factor in days.items():
        rows = fastlane.run(true_day(day, factor))[["flow", "speed"]].to_dataframe().reset_index()
        time = pd.Timestamp(f"{day} 06:00") + pd.to_timedelta(rows["time"], "s")
        tables.append(rows.assign(time=time)[["detector", "lane", "time", "flow", "speed"]])
    return pd.concat(tables).rename(columns={"flow": "flow (veh/h)", "speed": "speed (m/s)"})


def saving(scenario: dict, replications: int) -> float:
    """The vehicle hours of delay that the meter saves."""
    result = fastlane.sweep(scenario, axes={"cases": CASES}, replications=replications)
    delay = analysis.delay(result) / 3600
    return float((delay.sel(case="open") - delay.sel(case="metered")).mean())


def savings(days: dict[str, float], replications: int) -> pd.DataFrame:
    """A row for each day. The truth is the very run that gave its data, again with a meter."""
    matched = fastlane.match(ROAD, loops(days), changes=AS_COUNTED).scenario
    models = {"Matched": matched, "Unmatched": with_changes(matched, {"matching": None})}
    table = pd.DataFrame({"Headway factor": days})
    for day, factor in days.items():
        table.loc[day, "Truth"] = saving(true_day(day, factor), 1)
        for name, scenario in models.items():
            table.loc[day, name] = saving(with_changes(scenario, {"data.day": day}), replications)
    return table


def main(folder: Path) -> None:
    for name, days in (("what_if", DAYS), ("what_if_other_days", OTHER_DAYS)):
        table = savings(days, 20)
        table.loc["All"] = table.mean()
        save_table(table.round(2).rename_axis("Day").reset_index(), folder / f"{name}.md")
