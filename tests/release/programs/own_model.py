"""Written against 0.1.0: a model of one's own, in theory, in traffic and in a fit."""

import math

import fastlane
from fastlane import calibration, theory


@fastlane.model(bounds={"headway": (0.5, 3)})
def fvdm(gap, speed, leader_speed, top=33.0, headway=1.4, adaptation=2.0, damping=0.6):
    optimal = top * math.tanh(max(gap - 2, 0) / (top * headway))
    return (optimal - speed) / adaptation + damping * (leader_speed - speed)


gap = theory.equilibrium(fvdm, {"headway": 1.0}, length=5, speeds=[20])["gap"].item()
assert math.isclose(gap, 2 + 33 * math.atanh(20 / 33))
assert theory.response(fvdm, relaxation_time=7, speed=25)["deceleration_time"] > 3
assert 6 < theory.relaxation_time_for("idm", deceleration_time=8, dt=0.1) < 8

changes = {"vehicles.car.model": "fvdm", "vehicles.car.headway": 1.1, "duration": 50}
traffic = fastlane.run(fastlane.example(), changes=changes, trajectories=True, models=[fvdm])
table = fastlane.analysis.trajectories(traffic).rename(columns={"position": "x"})
table.to_csv("traffic.csv", index=False)

data = fastlane.read_trajectories("traffic.csv", columns={"position": "x"}, ramp_lanes=[2])
fits = fastlane.calibrate(data, fvdm, relaxation="keane_gao", seed=1, workers=1, progress=False)
assert math.isclose(fits["headway"].median(), 1.1, rel_tol=0.02)
assert calibration.measures(fits).loc["no change", "median"] < 0.01
assert calibration.vehicle_class(fits, "mine")["vehicles"]["mine"]["model"] == "fvdm"
assert calibration.replay(data, fits.iloc[0], fvdm)["fitted_speed"].size > 40
