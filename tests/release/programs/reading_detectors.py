"""Written against 0.2.0: made-up detector data in several shapes, read, analysed and drawn."""

import warnings

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import fastlane
from fastlane import analysis, plots

DAYS = ["2024-03-18", "2024-03-19"]
MPH = 0.44704

long = pd.DataFrame(
    {
        "station": station,
        "time": f"{day} 07:{5 * step:02}",
        "lane": lane,
        "count": count + step,
        "speed (mph)": speed - step,
    }
    for day in DAYS
    for step in range(6)
    for station in ("A", "B")
    for lane, count, speed in ((1, 150, 60), (2, 50, 40))
)
long.iloc[:-1].to_csv("long.csv", index=False)  # the last row is a gap

measured = fastlane.read_detectors("long.csv")
assert measured["flow"].dims == ("day", "detector", "lane", "time")
assert measured["day"].values.tolist() == DAYS
assert measured["time"].values.tolist() == [7 * 3600 + 300 * step for step in range(6)]
assert measured["flow"][-1, -1, -1, -1].isnull()
assert measured["flow"].isel(time=slice(-1)).notnull().all()
first = measured.sel(day=DAYS[0], detector="A", time=7 * 3600)
assert np.allclose(first["flow"], [1800, 600])
assert np.allclose(first["speed"], [60 * MPH, 40 * MPH])
assert np.allclose(first["density"], first["flow"] / first["speed"] / 3.6)

mirrored = fastlane.read_detectors(long, lane_1="right", leave_out=["B"], days=DAYS[:1])
assert mirrored["flow"].dims == ("detector", "lane", "time")
assert np.allclose(mirrored["flow"].isel(time=0), [[600, 1800]])

road = {
    "clock_start": "07:00",
    "duration": "30 min",
    "road": {"length": "1 km", "lanes": 2, "inflow": {"station": "A"}},
    "detectors": {"positions": {"A": 0, "B": 800}},
}
day = fastlane.read_detectors("long.csv", road).sel(day=DAYS[0])
assert day["position"].values.tolist() == [0, 800]
section = analysis.cross_section(day, detector="A").isel(time=0)
assert np.isclose(section["flow"], 2400)
assert np.isclose(section["speed"], 2400 / (1800 / 60 + 600 / 40) * MPH)
assert np.allclose(analysis.lane_shares(day, detector="A").isel(time=0), [0.75, 0.25])
assert analysis.speed_field(day).sizes == {"position": 2, "time": 6}

left, right = Figure().subplots(1, 2)
assert plots.time_series(day, "speed", ax=left) is left
plots.fundamental_diagram(day, ax=right)

# The same data as a demand: lane by lane, and on the day that is named.
run = fastlane.run(road, changes={"data.files": ["long.csv"], "data.day": DAYS[1]})
assert abs(run["demanded"] - (915 + 315)) <= 4

wide = pd.DataFrame({"time": ["07:00", "07:05"], "A_flow": [1200, 1320], "A_speed": [90, 72]})
measured = fastlane.read_detectors(wide, flow_unit="veh/h", speed_unit="km/h")
assert np.allclose(measured["count"].sel(detector="A", lane=0), [100, 110])
assert np.allclose(measured["speed"].sel(detector="A", lane=0), [25, 20])

times = pd.date_range("2024-03-18 06:00", periods=30, freq="5min")
stuck = pd.DataFrame({"station": "S", "time": times, "count": 100, "speed (km/h)": 90})
with warnings.catch_warnings(record=True) as told:
    warnings.simplefilter("always")
    fastlane.read_detectors(stuck)
assert any(issubclass(each.category, UserWarning) for each in told)
