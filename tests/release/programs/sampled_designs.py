"""Written against 0.2.0: sampled designs, and which of their settings matter."""

import numpy as np
from matplotlib.figure import Figure

import fastlane
from fastlane import analysis, plots

road = {
    "duration": 300,
    "arrivals": "poisson",
    "road": {"length": 600, "lanes": 2, "inflow": 600},
}
ranges = {
    "vehicles.car.max_speed": {"min": 15, "max": 35},
    "lane_change.politeness": {"min": 0.01, "max": 1, "log": True},
}

lanes = {"road.lanes": {"min": 1, "max": 4, "whole": True}, "main_flow": [400, 800]}
sobol = fastlane.sweep(road | {"sweep": {"design": "sobol", "samples": 32, **ranges, **lanes}})
assert sobol["exited"].sizes == {"point": 32, "replication": 1}
assert np.bincount(sobol["road_lanes"]).tolist() == [0, 8, 8, 8, 8]
assert (sobol["main_flow"] == 400).sum() == (sobol["lane_change_politeness"] < 0.1).sum() == 16
demand = sobol["road_lanes"] * sobol["main_flow"] * 300 / 3600
assert np.corrcoef(demand, sobol["entered"].sel(replication=0))[0, 1] > 0.9
assert analysis.summary(sobol)["road_lanes"].tolist() == sobol["road_lanes"].values.tolist()

again = fastlane.run(sobol, changes={"point": 17}, trips=True)
assert again["exited"] == sobol["exited"].sel(point=17, replication=0)
assert analysis.trips(again)["finished"].sum() == again["exited"]

table = {"design": "latin", "samples": 10, "design_seed": 3, "keep": ["totals"], **ranges}
latin = fastlane.sweep(road | {"sweep": table})
assert sorted((latin["vehicles_car_max_speed"].values - 15) // 2) == list(range(10))
assert "flow" not in latin

table = {"design": "sensitivity", "samples": 64, "keep": ["routes"], **ranges}
study = fastlane.sweep(road | {"sweep": table}, "sensitivity.h5", progress=False)
assert study["exited"].sizes == {"point": 64 * 4, "replication": 2}
indices = analysis.sensitivity(study, "through_time", level=0.9)
speed, politeness = (indices.isel(setting=number) for number in range(2))
assert 0.8 < speed["first_order"] < 1.2
assert speed["total_low"] < speed["total"] < speed["total_high"]
assert abs(politeness["total"]) < 0.1
assert abs(indices["chance"]) < 0.1
# How many come is a matter of chance alone.
assert analysis.sensitivity(study, "demanded")["chance"] > 0.5
rows = analysis.summary(study, of="sensitivity", outcome="through_time")
assert np.allclose(rows["total"], indices["total"])

left, right = Figure().subplots(1, 2)
assert plots.sobol_indices(indices, ax=left) is left
plots.against_setting(
    analysis.outcome_of(study, "through_time"), "vehicles_car_max_speed", ax=right
)
