"""Table 2: the LSTM with and without relaxation on held-out vehicles, pooled over three seeds.

python -m experiments.table_2 FILE... [--vehicle-length METRES]
"""

import time
from pathlib import Path

import pandas as pd

import fastlane
from experiments.output import save_table
from experiments.table_1 import from_command_line, table_row
from fastlane import calibration

SEEDS = (0, 1, 2)
RELAXATION_TIMES = {"relax": 12, "no relax": 0}
NAMES = {"lstm": "LSTM {}", "idm": "One IDM, {}", "constant_speed": "Constant speed"}


def main(recording, folder: Path, name: str = "table_2") -> None:
    rows = {}
    for label, relaxation_time in RELAXATION_TIMES.items():
        trainings = []
        for seed in SEEDS:
            began, weights = time.monotonic(), folder / f"{name}_{relaxation_time}s_{seed}.h5"
            scores = fastlane.train(recording, weights, relaxation_time=relaxation_time, seed=seed)
            trainings.append(scores.assign(seed=seed))
            print(f"{weights}: {time.monotonic() - began:.0f} s", flush=True)
        for model, scores in pd.concat(trainings).groupby("model", sort=False):
            means = [
                calibration.measures(own).loc["with leader changes", "mean"]
                for _, own in scores.groupby("seed")
            ]
            rows[NAMES[model].format(label)] = table_row(scores) | {
                "No change": table_row(scores, "no change")["MSE"],
                "Mean by seed": ", ".join(f"{mean:.1f}" for mean in means),
            }
    order = sorted(rows, key=lambda row: ("LSTM" not in row, "IDM" not in row))
    save_table(pd.DataFrame([{"Model": row, **rows[row]} for row in order]), folder / f"{name}.md")


if __name__ == "__main__":
    main(*from_command_line(__doc__))
