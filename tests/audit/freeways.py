"""Seeded random corridors that also have boundaries, added lanes, zones and lane rules."""

import numpy as np

import fastlane
from fastlane.scenario.loading import load_scenario
from tests.audit.corridors import any_corridor, between, busy_corridor, light_corridor, pick
from tests.audit.flooding import has_every_way


def _schedule(rng, duration, draw):
    times = sorted(between(rng, 0, duration / 2) for _ in range(rng.integers(1, 4)))
    return [[time, draw()] for time in times]


def _vary_ramps(rng, scenario, light):
    duration = scenario["duration"]
    for name, ramp in list(scenario["on_ramps"].items()):
        ramp |= {"adds_lane": pick(rng, True, False), "lanes": pick(rng, 1, 1, 2)}
        ramp["backlog"] = int(ramp["merge_start"]) % 3 > 0
        if rng.random() < 0.3:
            shift, keys = between(rng, 20, 140), ("start", "merge_start", "merge_end")
            twin = {key: ramp[key] + shift for key in keys} | {"inflow": ramp["inflow"]}
            scenario["on_ramps"][f"{name} twin"] = twin
    for ramp in scenario["off_ramps"].values():
        ramp |= {"takes_lane": pick(rng, True, False), "lanes": pick(rng, 1, 1, 2)}
        if rng.random() < 0.4:
            ramp["capacity"] = between(rng, 900 if light else 100, 1800)
        if not light and rng.random() < 0.2:
            ramp["capacity"] = [[between(rng, 0, 1500), 0], [1800, "none"]]
    for ramp in (*scenario["off_ramps"].values(), *scenario["weaves"].values()):
        if rng.random() < 0.4:
            ramp["exit_share"] = _schedule(rng, duration, lambda: round(rng.uniform(0, 0.4), 2))


def _vary_road(rng, scenario, light):
    road, duration = scenario["road"], scenario["duration"]
    length = road["length"]
    scenario["lane_additions"] = {
        name: {"position": between(rng, 50, length - 50)} for name in "ab"[: pick(rng, 0, 0, 1, 2)]
    }
    road |= {"backlog": pick(rng, True, False), "start_filled": pick(rng, True, False)}
    if rng.random() < 0.4:
        road["entry_speed"] = _schedule(rng, duration, lambda: between(rng, 10 if light else 2, 35))
    if rng.random() < 0.4:
        slow = _schedule(rng, duration, lambda: between(rng, 10 if light else 0, 25))
        road["exit_speed"] = [*slow, [0.6 * duration, pick(rng, 12, 30, "none")]]
    scenario["zones"] = {}
    for name in "ab"[: pick(rng, 0, 1, 1, 2)]:
        start = between(rng, 0, length - 200)
        scenario["zones"][name] = {
            "start": start,
            "end": min(start + between(rng, 50, 600), length),
            "headway_factor": pick(rng, 1, round(rng.uniform(0.8, 1.6), 2)),
            "lane_changes": pick(rng, True, True, False),
        }
    ramps = [name for table in ("on_ramps", "off_ramps", "weaves") for name in scenario[table]]
    for zone in scenario.get("speed_limits", {}).values():
        lanes = {"lanes": [int(rng.integers(road["lanes"]))]}
        zone |= pick(rng, {}, lanes, {"ramps": ramps[:1] or None})
        if isinstance(zone["limit"], list):
            zone["limit"][-1][1] = "none"


def _vary_drivers(rng, scenario):
    scenario["lane_change"] = {"keep_right": bool(rng.random() < 0.3)}
    banned = scenario["road"]["lanes"] > 1 and rng.random() < 0.4
    seldom = {"check_probability": 0.03, "check_interval": 1.5}
    manners = pick(rng, None, {"politeness": 0.5, "exit_warning": 600} | seldom)
    factor = pick(rng, 1, {"distribution": "uniform", "min": 0.9, "max": 1.2})
    lanes = load_scenario(scenario).settings.layout.lanes
    for name, keys in scenario["vehicles"].items():
        keys["speed_limit_factor"] = factor
        if name.endswith("truck"):
            keys |= {"lane_change": manners, "allowed_lanes": [*range(banned, lanes)]}


def _varied(seed, build, light):
    rng = np.random.default_rng([seed, 3])
    while True:
        scenario = build(int(rng.integers(10**9)))
        try:
            _vary_ramps(rng, scenario, light)
            _vary_road(rng, scenario, light)
            _vary_drivers(rng, scenario)
            load_scenario(scenario)
        except fastlane.InputError:
            continue
        if not light or has_every_way(scenario):
            return scenario


def freeway(seed, models=None):
    """A corridor in light traffic for some models or, without any, one that may be in gridlock."""
    if models:
        return _varied(seed, lambda base: light_corridor(base, models), True)
    return _varied(seed, any_corridor, False)


def busy_road(seed):
    """A corridor or a freeway, on which about every second one has a queue."""
    return _varied(seed, busy_corridor, True) if seed % 2 else busy_corridor(seed)
