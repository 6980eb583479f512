import re
from statistics import median

import pytest

from benchmarks.phases import cycles_per_update, follow_only, timed_advance
from benchmarks.processes import seconds_for
from fastlane.engine.plan import Plan
from fastlane.engine.run import Run
from fastlane.studies.bench import measure, workloads


@pytest.mark.parametrize(("name", "runs"), [("merge", 40), ("corridor", 4)])
def test_the_share_of_each_phase(once, report, name, runs):
    spent = once(lambda: cycles_per_update(workloads()[name], runs))
    code = timed_advance.inspect_llvm(timed_advance.signatures[-1])
    # One in car following, two in relaxing, and three in rating. A small change can undo them.
    assert len(re.findall(r"fdiv <\d+ x double>", code)) >= 6
    for phase, cycles in spent.items():
        report(f"{name}: {phase} (%)", 100 * cycles / sum(spent.values()))


@pytest.mark.parametrize("name", ["merge", "corridor"])
def test_car_following_and_integration_alone(once, report, name):
    scenario, steps = workloads()[name], 400

    def ceiling():
        """From the middle of a run, for a time too short for the traffic to thin out."""
        runner = Run(Plan(scenario), 0)
        runner.run_to(runner.plan.steps // 2)
        world = runner.world
        vehicles = (world.lanes["tail"] - world.lanes["head"]).sum()
        follow_only(world.models, world[1:], 0)
        return vehicles * steps / seconds_for(lambda: follow_only(world.models, world[1:], steps))

    pairs = once(lambda: [(ceiling(), measure(scenario, 0.3).updates_per_second) for _ in range(9)])
    report(f"{name}: following alone, vehicle updates/s", median(alone for alone, _ in pairs))
    report(f"{name}: following alone over the whole", median(a / whole for a, whole in pairs))
