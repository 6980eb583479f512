"""What copies, readings and the environments cost, and the same task in SUMO."""

import time
from statistics import median

import gymnasium
import libsumo
import numpy as np

import fastlane
from benchmarks.processes import seconds_for
from benchmarks.sumo_twin import build_demand, build_network, cuts_of, write
from fastlane.engine import run
from fastlane.environments import RampMeteringEnv
from fastlane.scenario.loading import load_scenario

METERING = "fastlane.environments:fastlane/RampMetering-v0"
STEADY = {"road.inflow": 1750, "duration": 1800}  # since SUMO's twin has constant flows


def episode(env, seed=0):
    """Random rates around the usual one. Gives the number of actions."""
    env.reset(seed=seed)
    actions = np.random.default_rng(seed).uniform(-1, -0.2, (1000, 1)).astype(np.float32)
    return next(count for count, action in enumerate(actions, 1) if env.step(action)[3])


def test_a_copy_and_a_reading(once, report):
    simulation = fastlane.Simulation(fastlane.example("merge"))
    simulation.advance(1800)
    jobs = {
        "a copy (us)": (simulation.copy, "<= 1,000"),
        "a copy and its first step (us)": (lambda: simulation.copy().advance(0.25), ""),
        "reading a detector (us)": (lambda: simulation.detectors["downstream"].flow, ""),
        "30 s of traffic (us)": (lambda: simulation.advance(30), ""),
    }

    def times():
        return [median(seconds_for(job) for _ in range(51)) for job, _ in jobs.values()]

    for (name, (_, target)), seconds in zip(jobs.items(), once(times), strict=True):
        report(f"merge: {name}", 1e6 * seconds, target)


def test_the_engines_share_of_the_metering_environment(once, report, monkeypatch):
    env, advance, inside = gymnasium.make(METERING), run.kernels.advance, [0.0]

    def timed(*arguments):
        began = time.perf_counter()
        status = advance(*arguments)
        inside[0] += time.perf_counter() - began
        return status

    monkeypatch.setattr(run.kernels, "advance", timed)
    seconds = once(lambda: seconds_for(lambda: [episode(env, seed) for seed in range(50)]))
    report("metering environment: share of the time in the engine", inside[0] / seconds, ">= 0.5")


def test_a_vector_of_environments(once, report):
    def rate(workers):
        envs = gymnasium.make_vec(METERING, 32, workers=workers)
        envs.reset(seed=0)
        actions = np.full((32, 1), -0.6, np.float32)
        seconds = seconds_for(lambda: [envs.step(actions) for _ in range(360)])
        envs.close()
        return 32 * 360 / seconds

    pairs = once(lambda: [(rate(1), rate(None)) for _ in range(3)])
    report("32 metering environments: actions/s on all cores", median(each for _, each in pairs))
    report("32 metering environments: that over one core", median(b / a for a, b in pairs))


def sumo_episode(scenario, folder):
    """The meter is a queue in Python, as in fastlane. Gives the seconds, without loading."""
    settings, cuts = scenario.settings, cuts_of(scenario.settings)
    unmetered = scenario.changed({"ramp_flow": 0})
    places = {"m0.0": 0, "m1300.0": 0}, {"m1300.0": 600}
    areas = [
        ("laneAreaDetector", {"id": f"{edge} {at} {lane}", "lane": f"{edge}_{lane}", "pos": at})
        for group in places
        for edge, at in group.items()
        for lane in range(settings.road.lanes)
    ]
    areas = [(tag, keys | {"length": 99, "period": 30, "file": "NUL"}) for tag, keys in areas]
    files = [
        "-n",
        build_network(settings, cuts, folder),
        "-r",
        build_demand(unmetered, cuts, folder),
    ]
    files += ["-a", write(folder / "areas.xml", "additional", areas), "--step-length", settings.dt]
    libsumo.start(["sumo", *map(str, files), "--no-warnings", "--no-step-log", "-X", "never"])
    libsumo.route.add("ramp", ["merge", "m1100.0", "m1300.0"])
    began, rng, green = time.perf_counter(), np.random.default_rng(0), 0.0
    for now in range(0, int(settings.duration), 30):
        headway = 3600 / rng.uniform(200, 840)
        while green < now + 30:
            libsumo.vehicle.add(f"ramp {green}", "ramp", "car", depart=str(max(green, now)))
            green += headway
        libsumo.simulationStep(now + 30)
        for name in libsumo.lanearea.getIDList():
            libsumo.lanearea.getLastIntervalVehicleNumber(name)
            libsumo.lanearea.getLastIntervalOccupancy(name)
    seconds, on_road = time.perf_counter() - began, libsumo.vehicle.getIDCount()
    libsumo.close()
    assert on_road > 50
    return seconds


def test_metering_beside_sumo(once, report, tmp_path):
    env, scenario = RampMeteringEnv(changes=STEADY), fastlane.example("metering")
    twin = load_scenario(scenario, STEADY)

    def pair():
        ours = median(seconds_for(lambda: episode(env)) for _ in range(9))
        return ours, sumo_episode(twin, tmp_path)

    pairs, actions = once(lambda: [pair() for _ in range(5)]), episode(env)
    report("metering environment: actions/s", median(actions / ours for ours, _ in pairs))
    report("the same task through libsumo: actions/s", median(actions / its for _, its in pairs))
    report("metering environment over libsumo", median(its / ours for ours, its in pairs))
