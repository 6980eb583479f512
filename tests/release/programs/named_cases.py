"""Written against 0.2.0: named cases, their paired differences, and where the time is lost."""

from pathlib import Path

from matplotlib.figure import Figure

import fastlane
from fastlane import analysis, plots

Path("merge.toml").write_text("""
duration = "25 min"
warm_up = "3 min"
road = { length = "2 km", lanes = 2, inflow = 2000 }
on_ramps.merge = { start = 1000, merge_start = 1100, merge_end = 1300, inflow = 800 }
detectors = { interval = 60, spacing = 250 }

[sweep]
replications = 6

[sweep.cases.today]

[sweep.cases.quiet]
main_flow = 900
ramp_flow = 300

[sweep.cases.limited]
main_flow = 900
ramp_flow = 300
"speed_limits.works" = { start = 0, end = 2000, limit = "80 km/h" }
""")
result = fastlane.sweep("merge.toml")
assert result["case"].values.tolist() == ["today", "quiet", "limited"]
today, quiet, limited = (result.sel(case=name) for name in result["case"].values)

delay = analysis.outcome_of(result, "delay_per_vehicle")
gain = analysis.difference(delay.sel(case="quiet"), delay.sel(case="today"))
assert gain["low"] < gain["mean"] < gain["high"] < -30
assert analysis.replications_needed(delay.sel(case="today"), "0.1%") > 6
table = analysis.summary(
    result, outcome="delay_per_vehicle", against={"case": "today"}, precision=2
).set_index("case")
assert table.loc["today", "difference"] == 0
assert abs(table.loc["quiet", "difference"] - gain["mean"]) < 0.01

active = analysis.active_bottleneck(today)
assert (active["name"] == "merge").all()
assert 3200 < active["discharge"].mean() < 4000
assert analysis.discharge(quiet, bottleneck="merge").isnull().all()
field = analysis.speed_field(today).isel(time=slice(-5, None)).mean(["replication", "time"])
assert field.sel(position=750, method="nearest") < 15 < field.isel(position=-1)

through = analysis.travel_time(limited).sel(origin="main", destination="main").mean()
assert 88 < through["travel_time"] < 105  # 2 km at 80 km/h take 90 s
assert through["limit_delay"] < through["delay"] - 20
assert (analysis.delay(limited, against="limit") < analysis.delay(limited) / 2).all()
assert 285 < analysis.ramps(quiet, average=True)["entering"].mean() < 315
assert 2000 < analysis.cross_section(quiet, average=True)["flow"].max("detector").mean() < 2200
assert (analysis.lane_change_rate(quiet) > 0).all()
routes = analysis.summary(result, of="routes")
assert routes.loc[routes["case"] == "quiet", "origin"].tolist() == ["main", "merge"]

again = fastlane.run(result, changes={"case": "limited"}, replication=4, trips=True)
assert again["exited"] == limited["exited"].sel(replication=4)
trips = analysis.trips(again).query("finished and origin == 'main'")
assert 88 < trips["travel_time"].median() < 105

first, *others = Figure().subplots(1, 4)
assert plots.speed_contour(today.sel(replication=0), ax=first) is first
for draw, ax in zip((plots.queues, plots.ramp_queues, plots.travel_times), others, strict=True):
    draw(today, ax=ax)
