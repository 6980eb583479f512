"""What the newer models, the errors and the measures cost.

A step has a fixed cost, so updates/s rise with the vehicles on the road. On the merge their number
depends on the model, and on the ring it is the same for all.
"""

from statistics import median

import pytest

from benchmarks.against import ROOT
from experiments.realism import road_file
from fastlane.scenario.loading import load_scenario
from fastlane.scenario.schema.driver_sets import DRIVER_SETS
from fastlane.studies.bench import measure, workloads

MODELS = ("acc", "cacc", "idm_acc", "follower_stopper", "gipps", "krauss")
ERRORS = {"reaction_time": 0.4, "acceleration_noise": 0.05, "gap_error": 0.1, "actuator_lag": 0.2}
CASES = {
    **{model: ({"vehicles.car.model": model}, ">= 0.6") for model in MODELS},
    "safety and energy": ({"measures": {"safety": True, "energy": True}}, ">= 0.8"),
    **{key: ({f"vehicles.car.{key}": value}, "") for key, value in ERRORS.items()},
    "exponential relaxation": ({"relaxation.shape": "exponential"}, ""),
}
RING = {"ring": True, "length": 4000, "lanes": 2, "density": 32, "perturbation": 3}


@pytest.mark.parametrize("case", CASES)
def test_beside_plain_idm(case, once, report):
    changes, target = CASES[case]

    def ratios(plain):
        """Of updates/s and of steps/s, from many short pairs."""
        changed = plain.changed(changes)
        pairs = [(measure(changed, 0), measure(plain, 0)) for _ in range(21)]
        updates = median(new.updates_per_second / old.updates_per_second for new, old in pairs)
        return updates, median(old.seconds / new.seconds for new, old in pairs)

    ring = load_scenario({"duration": 1800, "road": RING})
    on_ring, on_merge = once(lambda: (ratios(ring), ratios(workloads()["merge"])))
    report(f"{case} over plain IDM: ring", on_ring[0], target)
    report(f"{case} over plain IDM: merge, updates/s", on_merge[0])
    report(f"{case} over plain IDM: merge, steps/s", on_merge[1])


def test_the_network_beside_plain_idm(once, report):
    plain = workloads()["merge"].changed({"relaxation.time": 12})
    driver = {"model": "lstm", "weights": ROOT / "tests" / "neural" / "trained.h5"}
    learned = load_scenario(plain.resolved(), {"vehicles.car": driver, "duration": 1200})
    pairs = once(lambda: [(measure(learned, 0), measure(plain, 0)) for _ in range(7)])
    ratio = median(old.updates_per_second / new.updates_per_second for new, old in pairs)
    report("lstm: time per update (us)", median(1e6 / new.updates_per_second for new, _ in pairs))
    report("lstm over plain IDM: merge, time per update", ratio)


@pytest.mark.parametrize("road", ["basic", "merge", "drop", "weave"])
@pytest.mark.parametrize("drivers", DRIVER_SETS)
def test_a_set_beside_its_fleet_under_the_papers_rules(drivers, road, once, report):
    plain, tables = load_scenario(road_file(road)), DRIVER_SETS[drivers]
    chosen = plain.changed({"drivers": drivers})
    keep_right = tables["lane_change"].get("keep_right", False)
    vehicles = chosen.resolved()["vehicles"]
    fleet = plain.changed({"vehicles": vehicles, "lane_change.keep_right": keep_right})

    def cost():
        pairs = [(measure(chosen, 0), measure(fleet, 0)) for _ in range(7)]
        return median(old.updates_per_second / new.updates_per_second for new, old in pairs)

    report(f"{drivers} over the paper's rules: {road}, time per update", once(cost), "<= 1.2")
