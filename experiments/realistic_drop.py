"""Whether the discharge of the realistic drivers depends on the step, the road and relaxation."""

from pathlib import Path

import pandas as pd

import fastlane
from experiments.output import save_table
from fastlane import analysis

_RAMP = {"start": 1700, "merge_start": 2000, "merge_end": 2250, "inflow": 900}
_EXIT = {"diverge_start": 2000, "diverge_end": 2250, "end": 2450, "exit_share": 0.1}
BOTTLENECKS = {
    "merge": {"on_ramps": {"a": _RAMP}},
    "drop": {"lane_drops": {"a": {"lane": 0, "position": 2250}}},
    "exit that takes its lane": {"off_ramps": {"a": _EXIT | {"takes_lane": True}}},
}
#: The sets were tuned on none of these.
OTHER_ROADS = {
    "two lanes": {"road.lanes": 2},
    "five lanes": {"road.lanes": 5},
    "short merge": {"on_ramps.a.merge_end": 2120},
    "long merge": {"on_ramps.a.merge_end": 2450},
    "light ramp": {"ramp_flow": 500},
    "heavy ramp": {"ramp_flow": 1300},
    "more trucks": {"vehicles.truck.share": 0.15},
}
STEPS = [0.1, 0.25, 0.5]
TIMES = [0, 2, 4, 7, 10, 15]


def overloaded(bottleneck: str) -> dict:
    """Three lanes with more demand than the bottleneck carries."""
    road = {"length": 3200, "lanes": 3, "inflow": 2200}
    settings = {"duration": 3600, "arrivals": "poisson", "drivers": "us"}
    return {**settings, "road": road, **BOTTLENECKS[bottleneck]}


def discharge_by_step(bottleneck: str, replications: int, duration: float = 3600) -> pd.Series:
    scenario = overloaded(bottleneck) | {"duration": duration}
    result = fastlane.sweep(scenario, axes={"dt": STEPS}, replications=replications)
    return analysis.discharge(result).mean("replication").to_series()


def drops(scenario: dict, axes: dict) -> pd.DataFrame:
    result = fastlane.sweep(scenario, axes=axes, replications=12)
    search = fastlane.capacity(result, replications=8)
    braking = 100 * result["hard_braking"].sum("replication") / result["entered"].sum("replication")
    drop = analysis.capacity_drop(result, search).to_dataframe()
    columns = {
        "Capacity": search["capacity"].to_series().round().astype(int),
        "Discharge": analysis.discharge(result).mean("replication").to_series().round().astype(int),
        "Drop, %": drop.apply("{0[mean]:.1f} ({0[low]:.1f} to {0[high]:.1f})".format, axis=1),
        "Hard brakings per 100": braking.to_series().round(1),
    }
    return pd.DataFrame(columns).reset_index()


def main(folder: Path) -> None:
    steps = pd.DataFrame({name: discharge_by_step(name, 8) for name in BOTTLENECKS})
    save_table(
        steps.round().astype(int).T.rename(columns=str).reset_index(), folder / "us_steps.md"
    )
    save_table(drops(overloaded("merge"), {"relaxation_time": TIMES}), folder / "us_drop.md")
    save_table(drops(overloaded("merge"), {"cases": OTHER_ROADS}), folder / "us_roads.md")
