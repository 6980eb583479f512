"""Written against 0.2.0: a road fed by its own stations, scored against three made-up days."""

import numpy as np
import pandas as pd
import xarray
from matplotlib.figure import Figure

import fastlane
from fastlane import plots

DAYS = {"2024-03-18": 700, "2024-03-19": 800, "2024-03-20": 900}

road = {
    "clock_start": "07:00",
    "duration": "1 h",
    "road": {"length": 2000, "lanes": 2, "inflow": 0},
    "off_ramps": {
        "out": {"diverge_start": 1200, "diverge_end": 1500, "end": 1600, "exit_share": 0.2}
    },
    "vehicles": {"car": {"max_speed": "108 km/h"}},
    "detectors": {"interval": "5 min", "positions": {"up": 0, "mid": 600, "down": 1800}},
}
tables = []
for seed, (day, flow) in enumerate(DAYS.items(), 1):
    truth = fastlane.run(road, changes={"main_flow": flow, "seed": seed})
    table = truth[["flow", "speed"]].reset_coords(drop=True).to_dataframe().reset_index()
    table["time"] = pd.Timestamp(f"{day} 07:00") + pd.to_timedelta(table["time"], "s")
    tables.append(table.rename(columns={"flow": "flow (veh/h)", "speed": "speed (m/s)"}))
pd.concat(tables).to_csv("loops.csv", index=False)

fed = {
    "warm_up": "5 min",
    "road.inflow": {"station": "up", "by_lane": True},
    "off_ramps.out.exit_share": {"before": "mid", "after": "down"},
}
good = fastlane.compare(road, "loops.csv", "good.h5", changes=fed, replications=2, workers=1)
assert good["day"].values.tolist() == list(DAYS)
assert good["simulated_speed"].dims == ("day", "replication", "detector", "time")
assert (good["speed_error"] < 1).all()
assert (good["speed_error_of_mean"] <= good["speed_error"] + 1e-4).all()
assert (good["missed_exits"] < 0.05).all()
assert (good["unserved"] < 0.02).all()
assert good["geh_share"].mean() > 0.8
assert good["speed_fhwa"].sizes["criterion"] == 4
leaving = good["simulated_flow"].isel(time=slice(1, None)).mean(["day", "replication", "time"])
assert 0.75 < leaving.sel(detector="down") / leaving.sel(detector="mid") < 0.85
# The first and the last day are 200 veh/h or more from the mean of the others.
assert (good["flow_error"] < good["flow_error_of_other_days"])[[0, 2]].all()

with xarray.open_dataset("good.h5") as plain:
    assert np.allclose(plain["speed_error"], good["speed_error"])
assert fastlane.open("good.h5").attrs["kind"] == "comparison"

hasty = fed | {"vehicles.car.max_speed": 35}
data = fastlane.read_detectors("loops.csv")
bad = fastlane.compare(road, data, days=["2024-03-19"], changes=hasty, progress=False)
assert (bad.sizes["day"], bad.sizes["replication"]) == (1, 5)
assert 3.5 < bad["speed_error"].item() < 6
assert 3.5 < bad["speed_bias_at_station"].sel(detector="mid").item() < 6
assert bad["speed_error"].item() > bad["speed_error_of_constant"].item()

left, middle, right = Figure().subplots(1, 3)
assert plots.compared_contour(good, "simulated", day="2024-03-20", ax=left) is left
plots.compared_series(good, "flow", detector="down", day="2024-03-20", ax=middle)
plots.compared_diagram(good, detector="mid", ax=right)
