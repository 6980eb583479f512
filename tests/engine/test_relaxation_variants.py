"""One merge, then the merging vehicle's acceleration worked out from the formulas."""

import numpy as np
import pytest

import fastlane
from fastlane.analysis import lane_changes, trajectories
from tests.helpers import open_road
from tests.reference import equilibrium_gap, idm


def one_merge(**relaxation):
    ramp = {
        "start": 0,
        "merge_start": 100,
        "merge_end": 3000,
        "inflow": [[1, 0], [1, 3600], [2, 3600], [2, 0]],
    }
    scenario = open_road([[0, 3600], [1, 3600], [1, 0]], 1, 4000, 30, on_ramps={"ramp": ramp})
    scenario["relaxation"] = relaxation | {"safeguard_time": 0}
    scenario["speed_limits"] = {"slow": {"start": 0, "end": 5, "limit": [[0, 28], [1.5, 25]]}}
    result = fastlane.run(scenario, trajectories=True)
    (merged_at,) = lane_changes(result)["time"]
    samples = trajectories(result).set_index("time").loc[merged_at:]
    leader, own = (samples[samples["vehicle"] == number] for number in (0, 1))
    gap = leader["position"] - 3 - own["position"]
    return (
        own.index.values - merged_at,
        gap.values,
        own["speed"].values,
        leader["speed"].values,
        own["acceleration"].values,
    )


SHAPES = {"linear": lambda age: np.clip(1 - age, 0, None), "exponential": lambda age: np.exp(-age)}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("gap_time", "speed_time"), [(10, 3), (0, 6), (6, 0), (2, 2)])
def test_gap_and_speed_can_relax_over_their_own_times(gap_time, speed_time, shape):
    t, gap, speed, ahead, found = one_merge(time=gap_time, speed_time=speed_time, shape=shape)
    weights = [SHAPES[shape](t / (time or 1e-9)) for time in (gap_time, speed_time)]
    relaxed_gap = gap + weights[0] * (equilibrium_gap(speed[0]) - gap[0])
    relaxed_ahead = ahead + weights[1] * (speed[0] - ahead[0])
    assert abs(speed[0] - ahead[0]) > 1
    expected = list(map(idm, relaxed_gap, speed, relaxed_ahead))
    np.testing.assert_allclose(found[1:], expected[1:], atol=1e-5)


def test_ska_lets_the_time_headway_recover():
    t, gap, speed, ahead, found = one_merge(method="ska", time=8, short_headway=0.5)
    headway = 1.3 - 0.8 * (1 - 0.25 / 8) ** (t / 0.25 - 1)
    desired = 2 + speed * headway + speed * (speed - ahead) / (2 * np.sqrt(1.1 * 1.5))
    expected = 1.1 * (1 - (speed / 35) ** 4 - (desired / gap) ** 2)
    np.testing.assert_allclose(found[1:], expected[1:], atol=1e-5)
