"""How many drivers brake very hard under the paper's rules, in light traffic and in a queue."""

from pathlib import Path

import pandas as pd

import fastlane
from experiments.output import save_table
from fastlane import analysis

RUNS = 10
HARD, VERY_HARD = 6, 9  # m/s^2
TRUCKS = {"vehicles": fastlane.example("corridor")["vehicles"]}
ROADS = {
    "An exit, light traffic with trucks": ("off_ramp", TRUCKS | {"road.inflow": 1000}),
    "The congested merge": ("merge", {}),
}


def steps_of_braking(example: str, changes: dict, replication: int) -> pd.DataFrame:
    """For each vehicle, the steps in which it brakes beyond each of the two bounds."""
    result = fastlane.run(
        fastlane.example(example), changes=changes, replication=replication, trajectories=True
    )
    samples = analysis.trajectories(result)
    beyond = {bound: samples["acceleration"] < -bound for bound in (HARD, VERY_HARD)}
    return pd.DataFrame(beyond).groupby(samples["vehicle"]).sum()


def main(folder: Path) -> None:
    rows = []
    for name, (example, changes) in ROADS.items():
        for time in (8.7, 0):
            relaxed = changes | {"relaxation.time": time}
            steps = pd.concat(steps_of_braking(example, relaxed, run) for run in range(RUNS))
            once = (steps[VERY_HARD] == 1).sum() / (steps[VERY_HARD] > 0).sum()
            rows.append(
                {"Road": name, "Relaxation (s)": time}
                | {f"Beyond {bound} m/s²": f"{(steps[bound] > 0).mean():.1%}" for bound in steps}
                | {"Of these, for one step only": f"{once:.0%}"}
            )
    save_table(pd.DataFrame(rows), folder / "hard_braking.md")
