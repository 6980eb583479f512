"""How like real freeway traffic a set of drivers is, by 52 measures on seven roads."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

import fastlane
from experiments.output import save_table
from experiments.realism import at_a_merge, elsewhere
from experiments.realism.observed import Observed

ROADS = {
    "basic": elsewhere.basic,
    "merge": at_a_merge.merge,
    "full_ramp": at_a_merge.full_ramp,
    "drop": elsewhere.drop,
    "closure": elsewhere.closure,
    "diverge": elsewhere.diverge,
    "weave": elsewhere.weave,
}
DRIVERS = {
    "us": {"drivers": "us"},
    "europe": {"drivers": "europe"},
    "presets": {"vehicles.car.preset": "car", "vehicles.truck.preset": "truck"},
    "paper": {},
}
#: The sets were tuned on other replications.
REPLICATIONS = range(1000, 1010)
#: Nor were they tuned with these.
UNTUNED = {
    "no trucks": {"vehicles.truck.share": 0},
    "12% trucks": {"vehicles.truck.share": 0.12},
    "step of 0.1 s": {"dt": 0.1},
    "step of 0.5 s": {"dt": 0.5},
    "regular arrivals": {"arrivals": "uniform"},
}


def road_file(road: str) -> Path:
    return Path(__file__).with_name("roads") / f"{road}.toml"


def scorecard(
    changes: Mapping[str, Any], replications: Iterable[int], roads: Iterable[str] = ROADS
) -> pd.DataFrame:
    """For each road and measure, the mean `value`, its range, and whether it is `met`."""

    def scores(road: str, replication: int) -> pd.DataFrame:
        options = {"replication": replication, "sample_interval": 1, "progress": False}
        result = fastlane.run(road_file(road), changes=changes, **options)
        return pd.DataFrame(ROADS[road](Observed(result))).assign(road=road)

    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(scores, road, number) for number in replications for road in roads]
    rows = pd.concat(run.result() for run in runs).groupby(["road", "measure"], sort=False)
    table = rows.agg({"value": "mean", "low": "first", "high": "first", "source": "first"})
    return table.assign(met=table["value"].between(table["low"], table["high"]))


def main(folder: Path) -> None:
    cases = DRIVERS | {f"us, {name}": DRIVERS["us"] | more for name, more in UNTUNED.items()}
    cards = {name: scorecard(changes, REPLICATIONS) for name, changes in cases.items()}
    table = cards["us"][["low", "high", "source"]].copy()
    for name, card in cards.items():
        table[name] = card["value"].map("{:.4g}".format) + card["met"].map({True: "", False: " *"})
        print(f"{name}: {card['met'].sum()} of {len(card)} in range")
    save_table(table.reset_index(), folder / "realism.md")
