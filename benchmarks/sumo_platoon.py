"""ACC, CACC and Krauss beside SUMO's, on one platoon whose leader slows down once."""

import subprocess
import tempfile
from pathlib import Path

import libsumo
import numpy as np
import pandas as pd

import fastlane
from benchmarks.sumo_twin import BIN, write
from fastlane import analysis

DT, DURATION, FOLLOWERS, LENGTH = 0.1, 150, 8, 5.0
LEADER = [[0, 25], [10, 25], [14, 24.75], [20, 24.75], [24, 25]]
ACC = {"carFollowModel": "ACC", "tau": 1.1, "minGap": 2, "accel": 2, "decel": 3.5}
CACC = ACC | {"carFollowModel": "CACC", "tau": 0.6}
KRAUSS = {"carFollowModel": "Krauss", "tau": 1, "minGap": 2.5, "accel": 2.6, "decel": 4.5}
#: SUMO's ACC changes its gains with the situation.
ONE_LAW = {
    f"{mode}Gain{term}": gain
    for mode in ("gapControl", "gapClosingControl", "collisionAvoidance")
    for term, gain in (("Space", 0.23), ("Speed", 0.07))
}
#: Our class, and SUMO's type.
CASES = {
    "ACC, SUMO with one law": ({"model": "acc"}, ACC | ONE_LAW),
    "ACC, SUMO's defaults": ({"model": "acc"}, ACC),
    "CACC": ({"model": "cacc"}, CACC),
    "Krauss without dawdling": ({"model": "krauss", "imperfection": 0}, KRAUSS | {"sigma": 0}),
    "Krauss": ({"model": "krauss"}, KRAUSS | {"sigma": 0.5}),
}


def ours(keys):
    scenario = {"duration": DURATION, "dt": DT, "vehicles": {"car": keys | {"length": LENGTH}}}
    scenario["platoon"] = {"followers": FOLLOWERS, "leader_speed": LEADER}
    samples = analysis.trajectories(fastlane.run(scenario, trajectories=True))
    return samples.pivot(index="time", columns="vehicle", values="speed").to_numpy()


def sumos(keys, folder):
    spacing, common = LENGTH + keys["minGap"] + 25 * keys["tau"], {"type": "car", "route": "road"}
    kind = keys | {"id": "car", "length": LENGTH, "maxSpeed": 35, "speedDev": 0}
    start = {"depart": 0, "departSpeed": 25, "insertionChecks": "none"}
    cars = [
        ("vehicle", {"id": k, "departPos": 500 - k * spacing, **common, **start})
        for k in range(FOLLOWERS + 1)
    ]
    road = ("route", {"id": "road", "edges": "e"})
    routes = write(folder / "r.xml", "routes", [("vType", kind), road, *cars])
    options = ["--step-length", DT, "-X", "never", "--xml-validation.net", "never"]
    libsumo.start(list(map(str, ["sumo", "-n", folder / "net.xml", "-r", routes, *options])))
    speeds = []
    for step in range(round(DURATION / DT)):
        libsumo.simulationStep()
        speeds.append([libsumo.vehicle.getSpeed(str(k)) for k in range(FOLLOWERS + 1)])
        libsumo.vehicle.setSpeed("0", np.interp((step + 1) * DT, *np.transpose(LEADER)))
    libsumo.close()
    return np.array(speeds)


def main():
    rows = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        nodes = [("node", {"id": k, "x": 6000 * k, "y": 0}) for k in range(2)]
        edges = [("edge", {"id": "e", "from": 0, "to": 1, "speed": 35})]
        files = ["-n", write(folder / "n.xml", "nodes", nodes), "-o", folder / "net.xml"]
        files += ["-e", write(folder / "e.xml", "edges", edges)]
        subprocess.run([BIN / "netconvert", *files, "-X", "never"], check=True, capture_output=True)
        for case, (own_keys, sumo_keys) in CASES.items():
            own, other = ours(own_keys), sumos(sumo_keys, folder)
            rows[case] = {
                "dip of the last, ours": 25 - own[:, -1].min(),
                "SUMO's": 25 - other[:, -1].min(),
                "deviation, ours": own[:, -1].std(),
                "SUMO's deviation": other[:, -1].std(),
                "largest difference": np.abs(own - other).max(),
            }
    print(pd.DataFrame(rows).T.round(3).to_string())
    print(ours_with_sumos_order())


def ours_with_sumos_order():
    """SUMO moves a car by its new speed, so it sees the gap that we see one step later. For the
    linear law that is a speed gain that is higher by the gap gain times the step."""
    speeds = ours({"model": "acc", "speed_gain": 0.07 + 0.23 * DT})
    return f"ACC with SUMO's order of updates: a dip of {25 - speeds[:, -1].min():.3f}"


if __name__ == "__main__":
    main()
