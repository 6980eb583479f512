from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import xarray as xr

import fastlane
from fastlane.engine.building.plan import Plan
from tests.helpers import merge

AXES = {"ramp_flow": [200, 500, 800]}


def counted(kind):
    return mock.patch.object(kind, "__init__", autospec=True, side_effect=kind.__init__)


def test_a_worker_plans_each_point_once_and_does_not_validate_it_again():
    with counted(Plan) as plans, mock.patch("fastlane.studies.study.Scenario") as validation:
        fastlane.sweep(merge(duration=10), axes=AXES, replications=8, workers=1)
    assert plans.call_count == 3
    validation.assert_not_called()


def test_points_that_were_not_kept_give_the_same_runs():
    expected = fastlane.sweep(merge(duration=60), axes=AXES, replications=2)
    with mock.patch("fastlane.studies.sweep._KEPT_POINTS", 1):
        found = fastlane.sweep(merge(duration=60), axes=AXES, replications=2)
    xr.testing.assert_identical(found, expected)


def test_a_worker_does_not_carry_a_plan_into_the_next_sweep():
    with ThreadPoolExecutor(1) as pool:
        for flow in (500, 1500):
            scenario = merge(duration=60, main_flow=flow)
            found = fastlane.sweep(scenario, executor=pool)
            assert found["entered"].item() == fastlane.run(scenario)["entered"].item()
