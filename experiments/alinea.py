"""What ramp metering does to breakdown, to the flow in the peak, and to delay."""

from pathlib import Path

import pandas as pd

import fastlane
from experiments.output import save_table
from fastlane import analysis

PEAK = slice(1800, 3599)  # s
METER = "on_ramps.merge.meter"
CONTROLS = {
    "none": {f"{METER}.control": "none"},
    "fixed, 500 veh/h": {f"{METER}.control": "fixed"},
} | {
    f"ALINEA, target {target:.0%}": {f"{METER}.target_occupancy": target}
    for target in (0.07, 0.08, 0.09, 0.10, 0.12)
}


def main(folder: Path) -> None:
    scenario = fastlane.example("metering")
    capacity = float(
        fastlane.capacity(scenario, axes={}, horizon=3600, changes=CONTROLS["none"])["capacity"]
    )
    print(f"Capacity without a meter: {capacity:.0f} veh/h")
    rows = []
    for name, changes in CONTROLS.items():
        result = fastlane.sweep(scenario, axes={}, replications=40, changes=changes)
        flow = analysis.confidence_interval(analysis.discharge(result.sel(time=PEAK), after=0))
        delay = analysis.confidence_interval(analysis.delay(result) / 3600)
        broke = float(analysis.breakdown(result)["occurred"].mean())
        rows.append(
            {
                "Meter": name,
                "Runs that break down": f"{broke:.0%}",
                "Peak flow (veh/h)": f"{flow['mean']:.0f} ± {flow['high'] - flow['mean']:.0f}",
                "Below capacity (%)": f"{100 * (1 - flow['mean'] / capacity):.1f}",
                "Delay (veh h)": f"{delay['mean']:.0f} ± {delay['high'] - delay['mean']:.0f}",
            }
        )
    save_table(pd.DataFrame(rows), folder / "alinea.md")
