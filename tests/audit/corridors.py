"""Seeded random corridors. `freeways` adds further features to them."""

import numpy as np

from tests.audit.flooding import beside, has_every_way, stretches_of
from tests.helpers import MODELS

DRAIN = 420  # s without demand, at the end of a light run
TRUCK = {"length": 15, "max_speed": 25, "time_headway": 1.7}


def between(rng, low, high):
    return round(float(rng.uniform(low, high)))


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def _ramps(rng, length, demand):
    found, at = {"on_ramps": {}, "off_ramps": {}, "weaves": {}}, between(rng, 100, length / 2)
    for name in "abc"[: rng.integers(4)]:
        table = pick(rng, *found)
        # Vehicles enter in any lane, and need some road to get to an exit.
        opens = max(at + between(rng, 50, 250), 0 if table == "on_ramps" else 600)
        closes = opens + between(rng, 150, 400)
        if closes + 150 > length:
            break
        entry = {"start": at, "inflow": demand()}
        if rng.random() < 0.25:
            alinea = {"control": "alinea", "detector": "upstream", "target_occupancy": 0.1}
            entry["meter"] = pick(rng, {"rate": between(rng, 600, 1500)}, alinea)
        leaving = {"end": closes + 100, "exit_share": round(rng.uniform(0.05, 0.4), 2)}
        found[table][name] = {
            "on_ramps": entry | {"merge_start": opens, "merge_end": closes},
            "off_ramps": leaving | {"diverge_start": opens, "diverge_end": closes},
            "weaves": entry | leaving | {"weave_start": opens, "weave_end": closes},
        }[table]
        at = closes + pick(rng, 0, between(rng, 0, length / 3))
    return found


def _obstacles(rng, length, lanes, duration):
    """They often crowd round one place, where they make staggers, slaloms and dead ends."""
    site, found = between(rng, 300, length - 300), {"closures": {}, "lane_drops": {}}

    def place():
        near = site + pick(rng, 0, between(rng, -30, 30), between(rng, -250, 250))
        return near if rng.random() < 0.7 else between(rng, 60, length - 50)

    for name in "abcd"[: pick(rng, 0, 0, 1, 2, 3, 4)]:
        start, begins = place(), pick(rng, 0, between(rng, 0, duration / 2))
        found["closures"][name] = {
            "lane": int(rng.integers(lanes)),
            "start": start,
            "end": min(start + between(rng, 10, 500), length),
            "start_time": begins,
            "end_time": pick(rng, duration, begins + between(rng, 30, duration / 3)),
            "warning": pick(rng, 300, between(rng, 100, 800)),
        }
    left = list(range(lanes))
    for position in sorted(place() for _ in range(min(pick(rng, 0, 0, 1, 2), lanes - 1))):
        lane = left.pop(pick(rng, 0, -1))
        found["lane_drops"][f"lane {lane}"] = {"lane": lane, "position": position}
    return found


def _fleet(rng, models):
    """Cars of each model and, where the model has such parameters, trucks."""
    vehicles = {}
    for model in models:
        car, truck = {"length": pick(rng, 3, 4.5)}, {"length": TRUCK["length"]}
        if model != "ovm":
            spread = {"distribution": "normal", "mean": 33, "std": between(rng, 1, 3)}
            car |= pick(rng, {}, {"max_speed": spread})
            truck = TRUCK | ({} if model == "newell" else {"max_acceleration": 0.7})
        trucks = pick(rng, 0.05, 0.1, 0.25)
        for name, keys, share in (("car", car, 1 - trucks), ("truck", truck, trucks)):
            vehicles[f"{model} {name}"] = {"model": model, "share": share / len(models), **keys}
    return vehicles


def _is_valid(scenario):
    return all(beside(scenario, a) == beside(scenario, b) for a, b, *_ in stretches_of(scenario))


def corridor(rng, models, lengths, duration, main_demand, ramp_demand, steps):
    length, lanes = between(rng, *lengths), pick(rng, 1, 2, 2, 3, 3, 3, 4, 4, 5)
    scenario = {
        "duration": duration,
        "dt": pick(rng, *steps),
        "seed": int(rng.integers(10**6)),
        "arrivals": pick(rng, "poisson", "poisson", "uniform"),
        "integrator": pick(rng, "euler", "euler", "ballistic"),
        "road": {"length": length, "lanes": lanes, "inflow": main_demand(lanes)},
        "vehicles": _fleet(rng, models),
        "relaxation": {
            "time": pick(rng, 8.7, 8.7, between(rng, 1, 20)),
            "positive_only": bool(rng.random() < 0.15),
            "method": "ska" if "ovm" not in models and rng.random() < 0.1 else "keane_gao",
        },
        **_ramps(rng, length, ramp_demand),
        **_obstacles(rng, length, lanes, duration),
    }
    if rng.random() < 0.3:
        start, limit = between(rng, 0, length - 300), between(rng, 14, 30)
        schedule = pick(rng, limit, [[duration / 5, limit], [duration / 2, 33]])
        end = between(rng, start + 100, length)
        scenario["speed_limits"] = {"zone": {"start": start, "end": end, "limit": schedule}}
    return scenario


def light_corridor(seed, models):
    """Demand that one lane could carry with ease, and always a way to everywhere."""
    rng, duration = np.random.default_rng([seed, 1]), 900 + DRAIN

    def demand(low, high):
        flow = between(rng, low, high)
        return [[duration - DRAIN, flow], [duration - DRAIN, 0]]

    while True:
        scenario = corridor(
            rng,
            models,
            (1500, 4000),
            duration,
            lambda lanes: demand(100, 400) if lanes < 3 else demand(200 / lanes, 800 / lanes),
            lambda: demand(30, 150),
            (0.1, 0.25, 0.25, 0.25, 0.5),
        )
        if _is_valid(scenario) and has_every_way(scenario):
            return scenario


def any_corridor(seed):
    """An hour on a short road with any models, up to gridlock and roads that are shut."""
    rng = np.random.default_rng([seed, 2])
    models = pick(rng, *([model] for model in MODELS), ["idm"], ["idm_plus"], MODELS)

    def demand(high):
        times = sorted(between(rng, 0, 3600) for _ in range(rng.integers(1, 5)))
        return [[time, between(rng, 10, high)] for time in times]

    while True:
        scenario = corridor(
            rng,
            models,
            (800, 1300),
            3600,
            lambda _: demand(2400),
            lambda: demand(1500),
            (0.1, *[0.25] * 6, *[0.37, 0.5, 0.5, 1] * 2),
        )
        if _is_valid(scenario):
            return scenario


def busy_corridor(seed):
    """Twenty minutes of steady demand, with a way to everywhere."""
    rng = np.random.default_rng([seed, 4])
    models = pick(rng, *([model] for model in MODELS), ["idm"], ["idm"], ["idm_plus"])
    while True:
        scenario = corridor(
            rng,
            models,
            (1300, 2400),
            1200,
            lambda lanes: between(rng, 200, 1500 if lanes < 4 else 1000),
            lambda: between(rng, 50, 800),
            (0.25, 0.5),
        )
        if _is_valid(scenario) and has_every_way(scenario):
            return scenario
