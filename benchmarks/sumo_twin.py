"""The same road, demand and IDM drivers in SUMO, for scenarios with plain on- and off-ramps."""

import re
import subprocess
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import sumo

from fastlane.studies.bench import Speed

BIN = Path(sumo.SUMO_HOME) / "bin"


def write(path, root, children):
    tree = ElementTree.Element(root)
    for tag, attributes in children:
        ElementTree.SubElement(tree, tag, {key: str(value) for key, value in attributes.items()})
    ElementTree.ElementTree(tree).write(path)
    return path


def cuts_of(settings):
    at_ramps = (x for ramp in settings.ramps for x in (ramp.open_from, ramp.open_to))
    return sorted({0.0, settings.road.length, *at_ramps})


def build_network(settings, cuts, folder):
    """The road is cut where ramps open and close; along a ramp it has one more lane, lane 0."""
    lanes, widened = settings.road.lanes, {ramp.open_from for ramp in settings.ramps}
    nodes = [("node", {"id": f"n{x}", "x": x, "y": 0}) for x in cuts]
    edges, links = [], []

    def edge(name, start, end, length, count):
        place = {"from": start, "to": end, "length": length}
        edges.append(("edge", {"id": name, **place, "numLanes": count, "speed": 40}))

    def link(start, end, from_lane=0, to_lane=0):
        links.append(
            ("connection", {"from": start, "to": end, "fromLane": from_lane, "toLane": to_lane})
        )

    for a, b in pairwise(cuts):
        edge(f"m{a}", f"n{a}", f"n{b}", b - a, lanes + (a in widened))
    for a, b in pairwise(cuts[:-1]):
        for lane in range(lanes):
            link(f"m{a}", f"m{b}", lane + (a in widened), lane + (b in widened))
    for ramp in settings.ramps:
        name, start, end = ramp.name, ramp.start, ramp.end
        opens, closes = ramp.open_from, ramp.open_to
        nodes.append(("node", {"id": name, "x": start if ramp.is_entry else end, "y": -30}))
        if ramp.is_entry:
            edge(name, name, f"n{opens}", opens - start, 1)
            link(name, f"m{opens}")
        else:
            edge(name, f"n{closes}", name, end - closes, 1)
            link(f"m{opens}", name)
    files = [
        "-n",
        write(folder / "n.xml", "nodes", nodes),
        "-e",
        write(folder / "e.xml", "edges", edges),
    ]
    files += ["-x", write(folder / "c.xml", "connections", links), "-o", folder / "net.xml"]
    options = ["--no-internal-links", "--junctions.limit-turn-speed", "-1", "-X", "never"]
    subprocess.run([BIN / "netconvert", *files, *options], check=True, capture_output=True)
    return folder / "net.xml"


def build_demand(scenario, cuts, folder):
    settings, items = scenario.settings, []
    for vehicle_class in scenario.classes:
        values = vehicle_class.parameters.values()
        idm = dict(zip(("maxSpeed", "tau", "minGap", "accel", "decel"), values, strict=True))
        alike = {
            "speedFactor": 1,
            "speedDev": 0,
            "length": vehicle_class.length,
            "emergencyDecel": 12,
        }
        own = {
            "id": vehicle_class.name,
            "carFollowModel": "IDM",
            "probability": vehicle_class.share,
        }
        items.append(("vType", own | idm | alike))
    items.append(
        ("vTypeDistribution", {"id": "all", "vTypes": " ".join(k.name for k in scenario.classes)})
    )

    road = settings.road
    origins = [("m0.0", lane, 0, road.inflow) for lane in range(road.lanes)]
    origins += [
        (name, 0, r.merge_end, r.inflow) for name, r in settings.on_ramps.items() if r.inflow
    ]
    for origin, lane, joins, flow in origins:
        exits = [
            (n, r.exit_share) for n, r in settings.off_ramps.items() if r.diverge_start >= joins
        ]
        for destination, share in [*exits, (f"m{cuts[-2]}", 1)]:
            trip = {"id": f"{origin}_{lane}_{destination}", "from": origin, "to": destination}
            timing = {"begin": 0, "end": settings.duration, "vehsPerHour": flow * share}
            if share < 1:  # regular flows to several exits would keep starting together
                timing = {
                    "begin": 0,
                    "end": settings.duration,
                    "period": f"exp({flow * share / 3600})",
                }
            entry = {"type": "all", "departLane": lane, "departSpeed": "max"}
            items.append(("flow", trip | timing | entry))
            flow *= 1 - share
    return write(folder / "routes.xml", "routes", items)


def run_sumo(scenario, folder):
    """SUMO's own count of updates and its own timing, which leaves out loading. No output is on."""
    settings = scenario.settings
    cuts = cuts_of(settings)
    command = [BIN / "sumo", "-n", build_network(settings, cuts, folder)]
    command += ["-r", build_demand(scenario, cuts, folder), "--end", str(settings.duration)]
    command += ["--step-length", str(settings.dt), "--max-depart-delay", "2", "-X", "never"]
    command += ["--no-step-log", "--no-warnings", "--verbose", "--xml-validation.net", "never"]
    log = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    seconds = settings.duration / float(re.search(r"Real time factor: ([\d.]+)", log)[1])
    updates = float(re.search(r"UPS: ([\d.e+]+)", log)[1]) * seconds
    return Speed(settings.steps_in(settings.duration), round(updates), seconds)
