import pytest

from benchmarks.against import ROADS
from benchmarks.phases import cycles_per_update
from fastlane.scenario.loading import load_scenario


@pytest.mark.parametrize(("name", "runs"), [("merge", 40), ("corridor", 4), ("freeway", 2)])
def test_the_share_of_each_phase(once, report, name, runs):
    spent = once(lambda: cycles_per_update(load_scenario(*ROADS[name]), runs))
    for phase, cycles in spent.items():
        report(f"{name}: {phase} (%)", 100 * cycles / sum(spent.values()))
