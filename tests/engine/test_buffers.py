import xarray as xr

import fastlane
from fastlane.engine import run
from fastlane.engine.building import plan
from fastlane_kernels.state.world import Status
from tests.helpers import merge


def test_results_do_not_depend_on_how_buffers_grow(monkeypatch):
    scenario = merge(duration=600, relaxation_time=400, relaxation__positive_only=True)
    roomy = fastlane.run(scenario, trajectories=True)
    remedied, remedy = set(), run.Run._remedy
    monkeypatch.setattr(run.Run, "_remedy", lambda s, x: (remedied.add(x), remedy(s, x)))
    monkeypatch.setattr(plan, "_FIRST_ROOM", 1)
    monkeypatch.setattr(plan, "_FIRST_TERMS", 1)
    monkeypatch.setattr(plan, "_LOG_ROWS", 1)
    xr.testing.assert_identical(fastlane.run(scenario, trajectories=True), roomy)
    assert remedied >= {
        Status.LANES_FULL,
        Status.VEHICLES_FULL,
        Status.TERMS_FULL,
        Status.LOGS_FULL,
    }


def test_memory_does_not_grow_with_duration():
    simulation = fastlane.Simulation(merge(duration=36_000))
    sizes = []
    for seconds in (3600, 32_400):
        simulation.advance(seconds)
        world = simulation._run.world
        sizes.append((world.traffic.numbers.size, len(world.vehicles), len(world.terms)))
    assert sizes[0] == sizes[1]
