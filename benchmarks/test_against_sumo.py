from statistics import median

import pytest

from benchmarks.sumo_twin import run_sumo
from fastlane.studies.bench import measure, workloads


@pytest.mark.parametrize(("name", "target"), [("merge", 500), ("corridor", 300)])
def test_speed_beside_sumo(once, report, tmp_path, name, target):
    scenario = workloads()[name]

    def alternate():
        return [(measure(scenario, 3), run_sumo(scenario, tmp_path)) for _ in range(3)]

    pairs = once(alternate)
    for who, speeds in zip(("fastlane", "SUMO"), zip(*pairs, strict=True), strict=True):
        report(f"{name}: {who}, vehicles on the road", speeds[0].updates / speeds[0].steps)
        report(f"{name}: {who}, steps/s", median(s.steps / s.seconds for s in speeds))
        report(f"{name}: {who}, vehicle updates/s", median(s.updates_per_second for s in speeds))
    ratio = median(ours.updates_per_second / theirs.updates_per_second for ours, theirs in pairs)
    report(f"{name}: times SUMO", ratio, f">= {target}")
