"""The roads of the other groups, driven by automated cars, Gipps, Krauss and drivers who err."""

import numpy as np

from tests.audit.corridors import pick
from tests.drivers.platoons import NEW_MODELS

#: In turn by seed. "idm" and "newell" stand for those drivers with errors.
FLEETS = [*([model] for model in NEW_MODELS), ["idm"], ["newell"], ["idm", "acc", "cacc"]]


def _errors(rng):
    return {
        "reaction_time": pick(rng, 0, 0.3, {"distribution": "uniform", "min": 0.1, "max": 0.5}),
        "gap_error": pick(rng, 0, 0.1),
        "acceleration_noise": pick(rng, 0, 0.02, 0.1),
        "actuator_lag": pick(rng, 0, 0.2),
    }


def with_newer_drivers(scenario, seed):
    """The classes of its first model are kept, for each of the new ones."""
    rng, models = np.random.default_rng([seed, 5]), FLEETS[seed % len(FLEETS)]
    kept = list(scenario["vehicles"].items())[:2]
    share, vehicles = len(models) * sum(keys["share"] for _, keys in kept), {}
    for model in models:
        for name, keys in kept:
            own = keys | {"model": model, "share": keys["share"] / share}
            if model == "newell":
                own.pop("max_acceleration", None)
            own |= {} if model in NEW_MODELS else _errors(rng)
            vehicles[f"{model} {name.split()[-1]}"] = own
    relaxation = scenario["relaxation"] | {"shape": pick(rng, "linear", "linear", "exponential")}
    if relaxation["shape"] == "exponential":
        relaxation["time"] /= 2  # for the same area under the curve
    return scenario | {
        "vehicles": vehicles,
        "relaxation": relaxation,
        "dt": min(scenario["dt"], 0.5),
    }
