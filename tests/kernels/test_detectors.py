import numpy as np
import pytest

import fastlane
from fastlane.analysis import lane_changes, trajectories
from tests.helpers import merge, open_road


@pytest.mark.parametrize(("interval", "length"), [(120, 100), (7.3, 3.1), (0.11, 60)])
def test_measures_equal_those_of_the_trajectories(interval, length):
    """The same integrals, computed in time instead of space: when is a vehicle in the section?"""
    duration = 241.1 if interval > 1 else 90
    scenario = merge(duration=duration, detectors__interval=interval, detectors__length=length)
    result = fastlane.run(scenario, trajectories=True)
    changes = lane_changes(result)[["vehicle", "time", "to_lane"]]
    moves = trajectories(result).merge(changes, how="left", on=["vehicle", "time"])
    moves["lane"] = moves["to_lane"].fillna(moves["lane"])
    begins = result["time"].values[:, None]
    ends = np.minimum(begins + interval, duration)
    for name, start in scenario["detectors"]["positions"].items():
        for lane in (0, 1):
            near = moves[
                (moves["lane"] == lane) & moves["position"].between(start - 20, start + 110)
            ]
            t, x, v = near["time"].values, near["position"].values, near["speed"].values + 1e-300

            def seconds_in(size, t=t, x=x, v=v, start=start):
                enters = np.maximum(t, t + (start - x) / v)
                leaves = np.minimum(t + 0.25, t + (start + size - x) / v)
                return np.clip(np.minimum(leaves, ends) - np.maximum(enters, begins), 0, None)

            found, span = result.sel(detector=name, lane=lane), (ends - begins)[:, 0]
            inside, close = seconds_in(length), {"rtol": 1e-8, "atol": 1e-6}
            np.testing.assert_allclose(
                found["density"], 1000 * inside.sum(1) / span / length, **close
            )
            np.testing.assert_allclose(found["flow"], 3600 * (inside @ v) / span / length, **close)
            np.testing.assert_allclose(found["occupancy"], seconds_in(3).sum(1) / span, **close)


def test_steady_traffic_is_measured_at_its_equilibrium():
    scenario = open_road(1440, length=12_000, duration=1800, detectors={"positions": {"mid": 2000}})
    found = fastlane.run(scenario).isel(detector=0, lane=0, time=-1)
    speed = float(found["speed"])
    gap = (2 + 1.3 * speed) / np.sqrt(1 - (speed / 35) ** 4)
    assert found["count"] == 48
    assert found["flow"] == pytest.approx(1440)
    assert found["density"] == pytest.approx(1000 / (gap + 3), rel=1e-4)


@pytest.mark.parametrize("seconds", [0.25, 47.5, 200])
def test_detectors_end_to_end_round_a_ring_see_all_that_is_driven(seconds):
    """At any moment: in the middle of an interval too, and whoever has changed lane or lapped."""
    road = {"ring": True, "lanes": 2, "density": 20, "length": 1000}
    scenario = {"duration": 200, "road": road, "vehicles": fastlane.example("corridor")["vehicles"]}
    scenario["detectors"] = {"positions": {"0 m": 0}, "spacing": 100, "interval": 30}
    simulation = fastlane.Simulation(scenario)
    for _ in range(int(seconds * 4)):
        simulation.advance(0.25)
    found = simulation.result()
    seen = found[["flow", "density"]] * found["interval"] * 100
    assert seen["flow"].sum() / 3600 == pytest.approx(found["distance"].item(), rel=1e-12)
    assert seen["density"].sum() / 1000 == pytest.approx(40 * seconds, rel=1e-12)
