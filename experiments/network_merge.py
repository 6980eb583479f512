"""Table 2 on simulated traffic, and then the trained networks driving the paper's merge."""

from pathlib import Path

import pandas as pd

import fastlane
from experiments import table_2
from experiments.output import save_table
from experiments.published import DISCHARGE_FROM
from fastlane import analysis

NAME = "table_2_simulated"
RELAXED = {"relaxation.time": 12}
#: Free flow, breakdown and a queue, with the merges and lane changes that they bring.
TRAINING = RELAXED | {
    "duration": 1200,
    "arrivals": "poisson",
    "road.inflow": [[0, 1200], [400, 2196]],
}


def main(folder: Path) -> None:
    scenario = fastlane.example()
    traffic = fastlane.run(scenario, changes=TRAINING, trajectories=True)
    recording = fastlane.read_trajectories(traffic)
    print(recording)
    table_2.main(recording, folder, NAME)

    drivers = {"IDM": {}} | {
        f"LSTM, seed {seed}": {"model": "lstm", "weights": folder / f"{NAME}_12s_{seed}.h5"}
        for seed in table_2.SEEDS
    }
    rows = []
    for name, driver in drivers.items():
        changes = RELAXED | {"vehicles.car": driver}
        result = fastlane.sweep(scenario, axes={}, replications=4, changes=changes)
        rows.append(
            {
                "Driver": name,
                "Discharge (veh/h)": round(
                    float(analysis.discharge(result, after=DISCHARGE_FROM).mean())
                ),
                "Lane changes": round(float(result["lane_changes"].mean())),
                "Guard interventions": round(float(result["interventions"].mean()), 1),
                "Collisions": int(result["collisions"].sum()),
            }
        )
    save_table(pd.DataFrame(rows), folder / "network_merge.md")
