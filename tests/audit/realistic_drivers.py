"""The roads of the other groups with the realistic sets of drivers, and with rules for some."""

import numpy as np

from tests.audit.corridors import pick


def _with_rules_for_some(rng, scenario):
    """A line that is only partly solid leaves every way that the whole one did."""
    lanes = scenario["road"]["lanes"]
    for zone in scenario.get("zones", {}).values():
        if not zone["lane_changes"] and lanes > 1:
            low = int(rng.integers(lanes - 1))
            zone |= pick(
                rng, {}, {"classes": ["truck"]}, {"between": [low, low + 1]}, {"direction": "right"}
            )
    for zone in scenario.get("speed_limits", {}).values():
        zone |= pick(rng, {}, {}, {"classes": ["truck"]})


def with_realistic_drivers(scenario, seed):
    """Only the trucks' share and their lanes are kept."""
    rng = np.random.default_rng([seed, 6])
    trucks = [keys for name, keys in scenario["vehicles"].items() if name.endswith("truck")]
    truck = {
        "share": sum(keys["share"] for keys in trucks),
        "allowed_lanes": trucks[0].get("allowed_lanes"),
    }
    own = {"drivers": ("us", "europe")[seed // 2 % 2], "dt": min(scenario["dt"], 0.5)}
    own |= {"vehicles": {"car": {"share": 1 - truck["share"]}, "truck": truck}, "lane_change": {}}
    scenario = scenario | own | {"relaxation": {"method": "keane_gao"}}
    _with_rules_for_some(rng, scenario)
    return scenario
