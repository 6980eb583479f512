"""Which of the driver, relaxation and lane-change settings decide the merge's discharge."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import fastlane
from experiments.output import save_figure, save_table
from fastlane import analysis, plots
from fastlane.scenario.loading import load_scenario

SAMPLES = 256
DRIVER = [
    "max_speed",
    "time_headway",
    "jam_gap",
    "max_acceleration",
    "comfortable_deceleration",
    "length",
]
LANE_CHANGE = [
    "safe_at_max_speed",
    "safe_at_standstill",
    "threshold",
    "politeness",
    "right_bias",
    "check_probability",
    "activation_time",
    "cooldown_time",
    "cooperation_probability",
    "tactical_acceleration",
    "tactical_deceleration",
]
# So high that a queue forms at every point, since without one there is no discharge.
DEMAND = {"road.inflow": 2600, "ramp_flow": 800}


def _around(table: dict[str, Any], path: str, keys: list[str], share: float) -> dict[str, Any]:
    ends = {key: sorted(table[key] * factor for factor in (1 - share, 1 + share)) for key in keys}
    return {f"{path}.{key}": {"min": low, "max": high} for key, (low, high) in ends.items()}


def main(output: Path) -> None:
    """Write the indices as a table and a figure."""
    paper = load_scenario(fastlane.example()).resolved()
    ranges = {
        **_around(paper["vehicles"]["car"], "vehicles.car", DRIVER, 0.2),
        "relaxation.time": {"min": 0, "max": 15},
        **_around(paper["relaxation"], "relaxation", ["safeguard_headway", "safeguard_time"], 0.5),
        **_around(paper["lane_change"], "lane_change", LANE_CHANGE, 0.5),
        "lane_change.left_bias": {"min": -0.1, "max": 0.1},  # it is 0 in the paper
    }
    design = {"design": "sensitivity", "samples": SAMPLES, **ranges}
    result = fastlane.sweep(
        fastlane.example() | {"sweep": design}, output / "sensitivity.h5", changes=DEMAND
    )
    discharge = analysis.outcome_of(result, "discharge")
    print(f"{discharge.count().item()} of {discharge.size} runs have a discharge")
    print(f"mean {discharge.mean().item():.0f}, deviation {discharge.std().item():.0f} veh/h")
    indices = analysis.sensitivity(result, discharge)
    table = indices.to_dataframe().sort_values("total", ascending=False).round(3)
    save_table(table.reset_index(), output / "sensitivity.md")
    figure, ax = plt.subplots(figsize=(8, 7), layout="constrained")
    plots.sobol_indices(indices, ax=ax)
    save_figure(figure, output / "sensitivity.png")
