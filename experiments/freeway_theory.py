"""The features of a real freeway, each beside what theory expects of it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fastlane
from experiments.output import save_table
from fastlane import analysis

CURVE = fastlane.theory.equilibrium("idm")
Row = tuple[str, float, float]


def road(inflow: float, lanes: int = 1, **tables) -> dict:
    stretch = {"length": 5000, "lanes": lanes, "inflow": inflow}
    return {"duration": 3600, "road": stretch, "detectors": {"spacing": 100}} | tables


def late_flow(result, detector: str = "downstream") -> float:
    return float(result["flow"].sel(detector=detector, time=slice(1800, None)).sum("lane").mean())


def jam_from_the_end() -> Iterator[Row]:
    changes = {"road.exit_speed": [[300, 4]], "detectors.interval": 5}
    result = fastlane.run(road(1800), changes=changes).sel(lane=[0])
    flow, density = (np.interp(4, CURVE["speed"], CURVE[name]) for name in ("flow", "density"))
    before = result.sel(detector="2000 m", lane=0, time=slice(600, 1195)).mean("time")
    slowed = (result["speed"] < 12).idxmax("time").sel(detector=["2000 m", "4000 m"], lane=0)
    shock = (flow - before["flow"]) / (density - before["density"])
    yield "Front of a jam from the end, at 4 m/s (km/h)", shock, 3.6 * 2000 / np.diff(slowed)[0]
    yield "Flow out of that jam (veh/h)", flow, late_flow(result)


def zones() -> Iterator[Row]:
    for factor in (1.25, 1.5):
        most = float((3600 * CURVE["speed"] / (factor * CURVE["gap"] + 3)).max())
        zone = {"start": 2000, "end": 5000, "headway_factor": factor}
        result = fastlane.run(road(1.1 * most, zones={"sag": zone}))
        yield f"Discharge of a zone with the factor {factor} (veh/h)", most, late_flow(result)


def ramps() -> Iterator[Row]:
    ramp = {"start": 700, "merge_start": 1000, "merge_end": 1300, "inflow": 1700, "adds_lane": True}
    result = fastlane.run(road(1800, 2, on_ramps={"own": ramp}))
    yield "Two lanes at 1,800, and a ramp of 1,700 with its own (veh/h)", 5300, late_flow(result)
    full = {"diverge_start": 3500, "diverge_end": 3800, "end": 4100, "exit_share": 0.3}
    result = fastlane.run(road(1000, 3, off_ramps={"full": full | {"capacity": 500}}))
    leaving = analysis.ramps(result)["leaving"].sel(time=slice(1800, None)).mean()
    yield "An exit with a capacity of 500 and a demand of 900 (veh/h)", 500, leaving


def realistic() -> Iterator[Row]:
    scenario = fastlane.example("realistic")
    light = fastlane.sweep(scenario, replications=20, changes={"road.inflow": 800})
    trips = light["route_trips"] + light["route_unfinished"]
    trucks = trips.sum(["origin", "destination", "time", "replication"])
    result = fastlane.sweep(scenario, replications=20)
    yield "Trucks that are banned from one lane of three (%)", 10, 100 * trucks[1] / trucks.sum()
    yield (
        "Discharge of the `realistic` example (veh/h per lane)",
        np.nan,
        analysis.discharge(result).mean() / 2,
    )


def main(folder: Path) -> None:
    rows = [
        (name, f"{float(expected):.4g}", f"{float(found):.4g}")
        for checks in (jam_from_the_end, zones, ramps, realistic)
        for name, expected, found in checks()
    ]
    save_table(
        pd.DataFrame(rows, columns=["What", "Theory", "Simulated"]), folder / "freeway_theory.md"
    )
