"""The same road and demand in UXsim's C++ engine, for scenarios with plain on- and off-ramps.

Its model is far simpler: Newell's, with one kind of vehicle, no lane changing and no merging lane.
Its step is the drivers' time headway, and so five times as long as ours.
"""

import time
from itertools import pairwise

import uxsim

from fastlane.studies.bench import Speed


def build_world(scenario):
    settings, car = scenario.settings, scenario.classes[0]
    road, driver = settings.road, car.parameters
    quiet = {"print_mode": 0, "save_mode": 0, "show_mode": 0, "random_seed": 0}
    world = uxsim.World(
        cpp=True,
        deltan=1,
        reaction_time=driver["time_headway"],
        tmax=settings.duration,
        vehicle_logging_timestep_interval=-1,
        **quiet,
    )

    def link(start, end, length, lanes):
        world.addLink(
            f"{start}-{end}",
            start,
            end,
            length=length,
            number_of_lanes=lanes,
            free_flow_speed=driver["max_speed"],
            jam_density_per_lane=1 / (car.length + driver["jam_gap"]),
        )

    joints = {ramp.name: ramp.open_to for ramp in settings.ramps}
    cuts = sorted({0.0, road.length, *joints.values()})
    for x in cuts:
        world.addNode(f"m{x}", x, 0)
    for a, b in pairwise(cuts):
        link(f"m{a}", f"m{b}", b - a, road.lanes)
    for name, ramp in settings.on_ramps.items():
        world.addNode(name, ramp.start, -30)
        link(name, f"m{joints[name]}", joints[name] - ramp.start, 1)
    for name, ramp in settings.off_ramps.items():
        world.addNode(name, ramp.end, -30)
        link(f"m{joints[name]}", name, ramp.end - joints[name], 1)
    origins = [("m0.0", 0, road.lanes * road.inflow)]
    origins += [(name, joints[name], ramp.inflow) for name, ramp in settings.on_ramps.items()]
    for origin, joins, flow in origins:
        exits = [(n, r.exit_share) for n, r in settings.off_ramps.items() if joints[n] > joins]
        for destination, share in [*exits, (f"m{road.length}", 1)]:
            world.adddemand(origin, destination, 0, settings.duration, flow * share / 3600)
            flow *= 1 - share
    return world


def run_uxsim(scenario, *, loop_alone):
    """Its public call, which ends with an analysis in Python, or only the C++ loop within that."""
    world = build_world(scenario)
    world.finalize_scenario()
    began = time.perf_counter()
    if loop_alone:
        world._cpp_world.main_loop(-1, -1)
    else:
        world.exec_simulation()
    seconds = time.perf_counter() - began
    updates = sum(sum(link.cum_arrival) - sum(link.cum_departure) for link in world.LINKS)
    return Speed(round(scenario.settings.duration / world.DELTAT), round(updates), seconds)
