"""Written against 0.1.0: a corridor with a demand file, steered from Python."""

from pathlib import Path

import fastlane

Path("demand.csv").write_text("time,main,ramp\n0,1200,300\n300,1500,600\n")
Path("road.toml").write_text("""
duration = 900
arrivals = "poisson"
road = { length = 4000, lanes = 3, inflow = { file = "demand.csv", column = "main" } }
off_ramps.out = { diverge_start = 1800, diverge_end = 2050, end = 2200, exit_share = 0.15 }
lane_drops.left = { lane = 0, position = 3500, warning = 400 }
closures.crash = { lane = 2, start = 2600, end = 2700, start_time = 100, end_time = 200 }
speed_limits.works = { start = 0, end = 700, limit = [[0, 30], [400, 25]] }
detectors = { interval = 60, length = 50, positions = { works = 500, after = 1400 } }

[on_ramps.in]
start = 900
merge_start = 1000
merge_end = 1250
inflow = { file = "demand.csv", column = "ramp" }
meter = { control = "alinea", detector = "after", target_occupancy = 0.1 }

[vehicles]
car.max_speed = { distribution = "normal", mean = 33, std = 2 }
truck = { share = 0.1, length = 12, max_speed = 25, relaxation_time = 12 }
""")

simulation = fastlane.Simulation("road.toml", changes={"seed": 3}, replication=1)
simulation.advance(600)
simulation.set_ramp_rate("in", 0)
simulation.set_speed_limit("works", 20)
while not simulation.finished:
    simulation.advance(30)
ids, lanes, positions, speeds, lengths, classes = simulation.vehicles
assert simulation.time == 900
assert set(lengths[classes == 1]) == {12}
assert not (lanes == 3).any()

result = simulation.result()
assert 18 < result["speed"].sel(detector="works", time=840).mean() < 20.5
assert result["entered"] == result["exited"] + len(ids)
assert "steered" in result.attrs

try:
    fastlane.run("road.toml", changes={"road.lanes": 0})
except ValueError as error:
    refused = error
assert isinstance(refused, fastlane.InputError)
