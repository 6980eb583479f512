from statistics import median

import pytest

from benchmarks.sumo_twin import run_sumo
from benchmarks.uxsim_twin import run_uxsim
from fastlane.studies.bench import measure, workloads


@pytest.mark.parametrize("name", ["merge", "corridor"])
def test_speed_beside_sumo_and_uxsim(once, report, tmp_path, name):
    scenario = workloads()[name]
    hour = 3600 / scenario.settings.duration
    engines = {
        "fastlane": lambda: measure(scenario, 3),
        "SUMO": lambda: run_sumo(scenario, tmp_path),
        "UXsim": lambda: run_uxsim(scenario, loop_alone=False),
        "UXsim's C++ loop": lambda: run_uxsim(scenario, loop_alone=True),
    }
    rounds = once(lambda: [{who: run() for who, run in engines.items()} for _ in range(3)])
    steps_in_a_run = scenario.settings.steps_in(scenario.settings.duration)
    for who in engines:
        speeds = [each[who] for each in rounds]
        runs = [s.steps / steps_in_a_run if who == "fastlane" else 1 for s in speeds]
        seconds = median(s.seconds / count for s, count in zip(speeds, runs, strict=True))
        report(f"{name}: {who}, vehicles on the road", speeds[0].updates / speeds[0].steps)
        report(f"{name}: {who}, steps/s", median(s.steps / s.seconds for s in speeds))
        report(f"{name}: {who}, vehicle updates/s", median(s.updates_per_second for s in speeds))
        report(f"{name}: {who}, seconds per simulated hour", seconds * hour)
    for who in list(engines)[1:]:
        ratios = (r["fastlane"].updates_per_second / r[who].updates_per_second for r in rounds)
        report(f"{name}: our updates/s over those of {who}", median(ratios))
