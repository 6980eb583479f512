import argparse
import importlib
import time
from pathlib import Path

import matplotlib

NAMES = [
    "tables_4_5",
    "breakdown_scan",
    "interval_coverage",
    "table_6",
    "linear_models",
    "relaxation",
    "hard_braking",
    "space_time",
    "ramped_demand",
    "numerics",
    "drop_map",
    "sensitivity",
    "other_drivers",
    "automated",
    "acc_drop",
    "realism",
    "realistic_drop",
    "alinea",
    "freeway_theory",
    "known_drivers",
    "what_if",
    "network_merge",
]
ON_REQUEST = ["ppo_metering"]  # it needs PyTorch

parser = argparse.ArgumentParser("python -m experiments", description="Regenerate the results.")
parser.add_argument("names", nargs="*", default=NAMES, help=f"by default all of: {' '.join(NAMES)}")
parser.add_argument("--output", "-o", type=Path, default=Path("results"), help="a folder")
arguments = parser.parse_args()
if unknown := set(arguments.names) - {*NAMES, *ON_REQUEST}:
    parser.error(
        f"unknown experiment {unknown.pop()!r}; choose from {', '.join(NAMES + ON_REQUEST)}"
    )

matplotlib.use("Agg")
arguments.output.mkdir(parents=True, exist_ok=True)
for name in arguments.names:
    began = time.monotonic()
    importlib.import_module(f"experiments.{name}").main(arguments.output)
    print(f"{name}: {time.monotonic() - began:.0f} s\n", flush=True)
