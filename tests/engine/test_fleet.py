import numpy as np
import pytest
from scipy import stats

import fastlane
from fastlane.analysis import lane_changes, trajectories
from fastlane.engine.building.fleet import Fleet
from fastlane.scenario.loading import load_scenario
from fastlane_kernels.compiler.driver import COEFFICIENTS, LENGTH, MAX_SPEED
from tests.helpers import MODELS, merge, only


def test_drivers_follow_the_stated_shares_and_distributions():
    fleet = Fleet(load_scenario(fastlane.example("mixed")))
    classes, drivers, _ = fleet.draw(np.uint64(1), 0, 40_000, fleet.shares_in(0))
    np.testing.assert_allclose(np.bincount(classes) / 40_000, [0.7, 0.1, 0.2], atol=0.01)
    cars, trucks = drivers[:, classes == 0], drivers[:, classes == 1]
    assert stats.kstest(cars[LENGTH], stats.uniform(3.5, 1.5).cdf).pvalue > 0.01
    assert stats.kstest(cars[MAX_SPEED], stats.truncnorm(-3, 3, 33, 2.5).cdf).pvalue > 0.01
    headways = cars[COEFFICIENTS + 1]
    assert (headways.mean(), headways.std()) == pytest.approx((1.3, 0.2), abs=0.006)
    assert abs(np.corrcoef(headways, cars[MAX_SPEED])[0, 1]) < 0.03
    np.testing.assert_allclose(
        trucks[[LENGTH, MAX_SPEED]].T, np.full((trucks.shape[1], 2), [12, 25])
    )


def test_two_equal_classes_drive_exactly_as_one():
    one, two = (
        fastlane.run(merge(duration=900, vehicles=v)) for v in ({"a": {}}, {"a": {}, "b": {}})
    )
    np.testing.assert_array_equal(one["flow"], two["flow"])


def test_a_class_has_its_own_relaxation_time():
    own = merge(duration=600, relaxation_time=1, vehicles={"car": {"relaxation_time": 12}})
    assert fastlane.run(own).equals(fastlane.run(merge(duration=600, relaxation_time=12)))


@pytest.mark.parametrize("model", MODELS)
def test_every_model_merges_and_is_calmed_by_relaxation(model):
    """The measure is how hard the new follower of a merging vehicle brakes."""
    braking = []
    for time in (0, 10):
        scenario = merge(main_flow=1600, ramp_flow=350, relaxation_time=time, vehicles=only(model))
        changes = {"duration": 900, "arrivals": "poisson"}
        result = fastlane.run(scenario, changes=changes, trajectories=True)
        merges = lane_changes(result).query("mandatory")[["vehicle", "time"]]
        assert len(merges) > 70
        samples = trajectories(result).query("lane == 1")
        samples["follower_acceleration"] = samples.groupby("time")["acceleration"].shift(-1)
        just_after = samples.merge(merges.assign(time=merges["time"] + 0.25))
        braking.append(just_after["follower_acceleration"].clip(upper=0).mean())
    assert braking[0] < min(1.3 * braking[1], -0.5)
