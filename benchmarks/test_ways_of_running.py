"""What it costs to measure everywhere, to advance by single steps, or to do without AVX-512."""

from statistics import median

import pytest
from llvmlite import binding

import fastlane
from benchmarks.against import ROADS, ROOT, ratios_of, version_in
from benchmarks.processes import seconds_for
from fastlane.studies.bench import measure, workloads


def test_a_detector_every_100_m(once, report):
    few = workloads()["corridor"]
    many = few.changed({"detectors.spacing": 100})

    def slowdown():
        return measure(few, 0).updates_per_second / measure(many, 0).updates_per_second

    ratio = once(lambda: median(slowdown() for _ in range(21)))
    report("corridor: time with a detector every 100 m over that with five", ratio, "<= 1.25")


def test_single_steps(once, report):
    simulation, steps = fastlane.Simulation(fastlane.example("merge")), 400
    simulation.advance(1800)

    def step_and_look():
        for _ in range(steps):
            simulation.advance(0.25)
            assert len(simulation.vehicles.id)

    seconds = once(lambda: median(seconds_for(step_and_look) for _ in range(15)))
    report("merge: one step and a read of `vehicles` (us)", 1e6 * seconds / steps)


def test_avx2_alone(once, report):
    features = binding.get_host_cpu_features()
    if not features.get("avx512f"):
        pytest.skip("this processor has no AVX-512, so every figure is for doing without it")
    features.update({name: False for name in features if name.startswith(("avx512", "avx10"))})
    with version_in(ROOT) as wide, version_in(ROOT, NUMBA_CPU_FEATURES=features.flatten()) as avx2:
        names = ("merge", "corridor")
        ratios = once(lambda: [ratios_of(wide, avx2, ROADS[name], 20)[0] for name in names])
    for name, ratio in zip(names, ratios, strict=True):
        report(f"{name}: updates/s with AVX2 alone over those with AVX-512", median(ratio))
