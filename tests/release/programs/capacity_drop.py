"""Written against 0.1.0: from a sweep to the capacity drop, a table and figures."""

import xarray
from matplotlib.figure import Figure

import fastlane
from fastlane import analysis, plots

scenario = fastlane.example("merge")
changes = {"duration": 1800, "detectors.interval": 20}
result = fastlane.sweep(
    scenario, "sweep.h5", axes={"relaxation_time": [0, 10]}, replications=4, changes=changes
)
search = fastlane.capacity(result, "capacity.h5", horizon=900, replications=3, progress=False)

flow = analysis.confidence_interval(analysis.discharge(result, after=840), 0.9)
assert 3000 < flow["mean"].sel(relaxation_time=0) < 3250
assert 3450 < flow["mean"].sel(relaxation_time=10) < 3750
by_lane = analysis.discharge(result, detector="downstream", per_lane=True, threshold=12)
assert (by_lane.sel(lane=0) > by_lane.sel(lane=1)).all()
assert analysis.breakdown(result, detector="upstream", persistence=240)["occurred"].all()
assert (analysis.wave_period(result, prominence=2, persistence=200)["period"] > 40).all()
drop = analysis.capacity_drop(result, search, detector="downstream")
assert 5 < drop["mean"].sel(relaxation_time=10) < 25
assert (analysis.delay(result) > 0).all()
assert analysis.summary(result)["runs"].tolist() == [4, 4]

with xarray.open_dataset("sweep.h5") as plain:
    assert plain["flow"].dims == ("relaxation_time", "replication", "detector", "lane", "time")

one = result.sel(relaxation_time=10, replication=2)
again = fastlane.run(one, sample_interval=2)
assert (again["count"] == one["count"]).all()
assert analysis.lane_changes(again)["mandatory"].sum() > 200

left, middle, right, last = Figure().subplots(1, 4)
assert plots.sweep_curves(drop, x="relaxation_time", ax=left) is left
plots.breakdown_probability(search, ax=middle)
plots.space_time(again, lane=1, time=(600, 900), max_speed=30, colorbar=False, ax=right)
plots.time_series(one, "speed", detector="merge", ax=last)
