import pytest
import xarray as xr

import fastlane
from fastlane.engine.building import plan
from tests.helpers import only

SPEEDS = {"distribution": "uniform", "min": 15, "max": 40}
EAGER = {"threshold": 0.05, "check_probability": 0.5, "cooldown_time": 1}
ROADS = {
    "ring": {"road": {"ring": True, "length": 20_000, "lanes": 3, "density": 20}, "duration": 150},
    "corridor": fastlane.example("corridor") | {"duration": 900},
}


@pytest.mark.parametrize("name", ROADS)
def test_parking_changes_no_result(monkeypatch, name):
    scenario = ROADS[name] | {"vehicles": only("idm", max_speed=SPEEDS), "lane_change": EAGER}

    def outcome(parking_from):
        monkeypatch.setattr(plan, "WORTHWHILE_CHANGES", parking_from)
        simulation = fastlane.Simulation(scenario, sample_interval=5)
        simulation.advance(scenario["duration"])
        return simulation.result(), simulation._run.world.lanes["whole_first"].any()

    never, parked = outcome(10**9)
    assert not parked
    assert never["lane_changes"] > 2000
    for parking_from in (1, 6):
        result, parked = outcome(parking_from)
        assert parked
        xr.testing.assert_identical(result, never)
