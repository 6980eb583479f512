"""A feature that cannot matter changes nothing."""

import numpy as np

from tests.audit.corridors import between, pick

LOGS = ("sample", "event", "trip")


def _idle_features(road, rng):
    start = between(rng, 1, road.length - 200)
    place = {"start": start, "end": between(rng, start + 50, road.length)}
    moment = pick(rng, road.duration, between(rng, 0, road.duration))
    yield {"zones.idle": place | {"headway_factor": 1}}
    yield {"speed_limits.idle": place | {"limit": pick(rng, 70, [[road.duration, 5]])}}
    yield {"closures.idle": place | {"lane": 0, "start_time": moment, "end_time": moment}}
    yield {"measures": {"safety": True, "energy": True}}
    if not any("cacc" in name for name in road.scenario["vehicles"]):
        yield {f"vehicles.{name}.connected": True for name in road.scenario["vehicles"]}
    if "exit_speed" not in road.scenario["road"]:
        yield {"road.exit_speed": 25}
    if "speed_limits" not in road.scenario:
        yield {f"vehicles.{name}.speed_limit_factor": 0.9 for name in road.scenario["vehicles"]}
    for table in ("on_ramps", "weaves"):
        for name, ramp in road.scenario[table].items():
            yield {
                "matching": {
                    "station": "none",
                    "ramps": [name],
                    "every": 60,
                    "flow": 1000,
                    "corrections": {"": [0, 0]},
                }
            }
            if "meter" not in ramp:
                yield {f"{table}.{name}.meter": {"control": "none", "rate": 100}}


def differences(first, second):
    """The outputs of one run that are otherwise in another, which may have further bottlenecks."""
    for name, values in first.data_vars.variables.items():
        other = second.variables[name].values
        if "bottleneck" in values.dims:
            other = other[second.indexes["bottleneck"].get_indexer(first["bottleneck"].values)]
        if not np.allclose(values.values, other, rtol=1e-6, equal_nan=True):
            yield name


def idle_features_change_nothing(road):
    rng = road.rng("idle")
    changes = {}
    for feature in _idle_features(road, rng):
        if rng.random() < 0.6 and road.allows(changes | feature):
            changes |= feature
    if changes:
        road.tally["idle features"] += len(changes)
        if found := list(differences(road.traced.drop_dims(LOGS), road.run(changes))):
            yield f"{', '.join(found[:3])} with {changes}"


def longer(road, by):
    """The changes that lengthen a road, and measure it where it used to end."""
    return {
        "road.length": road.length + by,
        "road.exit_speed": None,
        "road.start_filled": False,
        "detectors.positions": {"upstream": 0, "downstream": road.length - 100},
    }


def _at_the_old_end(runs, name):
    return runs[name].values[:, list(runs["detector"].values).index("downstream"), :, 2:]


def flow_at_the_old_end(runs):
    return _at_the_old_end(runs, "flow").sum(1).mean(1)


def speed_at_the_old_end(runs):
    flow, density = (_at_the_old_end(runs, name).sum((1, 2)) for name in ("flow", "density"))
    return flow / np.where(density > 0, density, np.nan)


def so_does_a_distant_one(road):
    rng, plain = road.rng("distant"), longer(road, 1800)
    place = {"start": road.length + 1500, "end": road.length + 1700}
    feature = pick(
        rng,
        {"speed_limits.far": place | {"limit": 22}},
        {"zones.far": place | {"headway_factor": 0.95, "lane_changes": False}},
        {"lane_additions.far": {"position": place["start"]}},
    )
    if not road.allows(plain | feature):
        return
    road.tally["distant features"] += 1
    for name, measure in (("flow", flow_at_the_old_end), ("speed", speed_at_the_old_end)):
        if words := road.gap(measure, plain, plain | feature, 0.02, 0):
            yield f"{name} {words} with {feature}"
