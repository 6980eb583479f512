"""The speed of the engine on this machine."""

import time
from typing import NamedTuple

from fastlane.engine.building.plan import Plan
from fastlane.scenario.loading import example, load_scenario
from fastlane.scenario.scenario import Scenario
from fastlane.studies.controlled_run import new_run


def workloads() -> dict[str, Scenario]:
    """The scenarios that speed is quoted for."""
    return {
        "merge": load_scenario(example("merge"), {"relaxation.time": 10}),
        "corridor": load_scenario(example("corridor")),
    }


class Speed(NamedTuple):
    """Work done on one core, with detectors on."""

    steps: int
    updates: int
    seconds: float

    @property
    def updates_per_second(self) -> float:
        """Vehicle updates per second."""
        return self.updates / self.seconds


def measure(scenario: Scenario, at_least: float = 1.0) -> Speed:
    """Time whole replications, set-up included, for about `at_least` seconds."""
    plan = Plan(scenario)
    new_run(plan, 0).compile()
    runs, updates, began = 0, 0, time.perf_counter()
    while runs == 0 or time.perf_counter() - began < at_least:
        run = new_run(plan, runs)
        run.run_to(plan.steps)
        runs, updates = runs + 1, updates + int(run.world.tally["vehicle_updates"][0])
    return Speed(runs * plan.steps, updates, time.perf_counter() - began)
