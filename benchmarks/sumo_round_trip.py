"""Calibrate to SUMO's floating-car output, whose IDM parameters are known.

A platoon follows a leader that stops twice, so that every parameter shows in the trajectories.
The road has three edges and runs at an angle. The argument is the time step.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import fastlane
from benchmarks.sumo_twin import BIN, write

TRUE = {
    "max_speed": 30.0,
    "time_headway": 1.4,
    "jam_gap": 2.5,
    "max_acceleration": 1.2,
    "comfortable_deceleration": 2.0,
}
LENGTH = 4.5


def network(folder):
    nodes = [("node", {"id": k, "x": 1200 * k, "y": 900 * k}) for k in range(4)]
    edges = [("edge", {"id": f"e{k}", "from": k, "to": k + 1, "speed": 40}) for k in range(3)]
    files = ["-n", write(folder / "n.xml", "nodes", nodes)]
    files += ["-e", write(folder / "e.xml", "edges", edges), "-o", folder / "net.xml"]
    subprocess.run([BIN / "netconvert", *files, "-X", "never"], check=True, capture_output=True)
    return folder / "net.xml"


def routes(folder):
    names = ("maxSpeed", "tau", "minGap", "accel", "decel")
    idm = " ".join(f'{name}="{value}"' for name, value in zip(names, TRUE.values(), strict=True))
    (folder / "routes.xml").write_text(f"""<routes>
    <vType id="car" carFollowModel="IDM" {idm} speedDev="0" length="{LENGTH}"/>
    <route id="road" edges="e0 e1 e2"/>
    <vehicle id="leader" type="car" route="road" depart="0" departSpeed="max">
        <stop lane="e0_0" endPos="1400" duration="30"/>
        <stop lane="e2_0" endPos="300" duration="30"/>
    </vehicle>
    <flow id="car" type="car" route="road" begin="3" period="3" number="20" departSpeed="max"/>
</routes>""")
    return folder / "routes.xml"


def main(dt):
    medians = {"SUMO's": pd.Series(TRUE)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [BIN / "sumo", "-n", network(folder), "-r", routes(folder), "-X", "never"]
        command += ["--step-length", str(dt), "--precision", "4", "--xml-validation.net", "never"]
        for output in (folder / "fcd.xml", folder / "fcd.csv"):
            subprocess.run([*command, "--fcd-output", output], check=True, capture_output=True)
            data = fastlane.read_trajectories(output, vehicle_length=LENGTH)
            fits = fastlane.calibrate(data, "idm", relaxation="none", progress=False)
            medians[output.name] = fits[[*TRUE, "mse", "leader_changes"]].median()
    print(pd.DataFrame(medians).round(3).to_string())


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 0.1)
