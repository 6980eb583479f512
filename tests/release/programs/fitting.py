"""Written against 0.2.0: a fit finds the drivers of made-up detector data again."""

import tomllib
from pathlib import Path

import fastlane

SPEED, POLITENESS = "vehicles.car.max_speed", "lane_change.politeness"

Path("road.toml").write_text("""
clock_start = "07:00"
duration = "20 min"
warm_up = "2 min"
road = { length = 1200, lanes = 1, inflow = [[0, 500], ["10 min", 1400], ["20 min", 700]] }
vehicles.car.max_speed = 29
detectors = { interval = 60, positions = { A = 0, B = 500, C = 1000 } }
data.fit_until = "07:14"

[fit]
"vehicles.car.max_speed" = { min = 22, max = 40 }
"lane_change.politeness" = { min = 0.01, max = 1, log = true }
""")
truth = fastlane.run("road.toml", changes={"seed": 1})
truth[["flow", "speed"]].to_dataframe().to_csv("loops.csv")

wrong = {SPEED: 37, "road.inflow": {"station": "A"}}
before = fastlane.compare("road.toml", "loops.csv", changes=wrong, replications=1)
found = fastlane.fit("road.toml", "loops.csv", "fitted.toml", changes=wrong, runs=150, workers=1)
assert 75 < found.runs <= 150

speed, politeness = found.parameters.loc[SPEED], found.parameters.loc[POLITENESS]
assert 28 < speed["value"] < 30
assert speed["low"] <= speed["value"] <= speed["high"]
assert (speed["determined"], speed["on_bound"]) == ("well", "")
assert politeness["determined"] == "poorly"  # nobody changes lanes on a road with one

assert found.errors["fitted"].tolist() == [True, False]
assert (found.errors["speed"] < 4).all()  # km/h
assert found.comparison["speed_error"].item() < before["speed_error"].item() / 4

written = tomllib.loads(Path("fitted.toml").read_text("utf-8"))
for scenario in (written, found.scenario):
    assert scenario["vehicles"]["car"]["max_speed"] == speed["value"]
assert written["data"]["files"] == ["loops.csv"]
assert not Path("fitted.toml.partial").exists()
assert fastlane.compare("fitted.toml", replications=1)["speed_error"].item() < 1.2
assert abs(fastlane.run(found.scenario)["exited"] / truth["exited"] - 1) < 0.05

try:
    fastlane.fit("road.toml", "loops.csv", "fitted.toml", changes=wrong, runs=150)
except fastlane.InputError as error:
    refused = error
assert "fitted.toml" in str(refused)
