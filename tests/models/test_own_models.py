import math
import pickle
import textwrap
import types

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane import theory
from tests import own_models
from tests.helpers import cli, merge, open_road
from tests.own_models import my_idm

MINE = merge(duration=120, vehicles={"car": {"model": "my_idm"}})


def test_idm_as_a_users_model_gives_the_built_in_result():
    exact = {"changes": {"precision": "double"}, "trajectories": True}
    mine = fastlane.run(MINE, models=[my_idm], **exact)
    built_in = fastlane.run(merge(duration=120), **exact)
    assert built_in["lane_changes"] > 20
    xr.testing.assert_allclose(mine, built_in, rtol=0, atol=1e-6)


def test_its_equilibrium_is_found_numerically():
    xr.testing.assert_allclose(
        theory.equilibrium(my_idm), theory.equilibrium("idm"), rtol=1e-6, atol=1e-7
    )


def test_its_parameters_can_be_swept_and_a_nan_fails_only_that_run(tmp_path):
    axes = {"vehicles.car.headway": [1.0, 1.6], "vehicles.car.breaks_at": [-1, 27]}
    result = fastlane.sweep(MINE, tmp_path / "out.h5", axes=axes, models=[my_idm]).isel(
        replication=0
    )
    assert result["status"].values.tolist() == [[0, 1], [0, 1]]
    assert result["entered"][0, 0] > result["entered"][1, 0]
    assert np.isnan(result["entered"][:, 1]).all()
    assert "model 'my_idm' returned nan" in result["error"][0, 1].item()
    assert fastlane.analysis.summary(result)["failed"].tolist() == [0, 1, 0, 1]
    with pytest.raises(fastlane.SimulationError, match=r"returned nan .* in lane"):
        fastlane.run(
            result[{"vehicles_car_headway": 0, "vehicles_car_breaks_at": 1}], models=[my_idm]
        )


@pytest.mark.slow
def test_the_command_line_runs_code_only_when_told_and_reports_failures(merge_file, tmp_path):
    command = ["sweep", merge_file, "-o", tmp_path / "out.h5", "--set", "duration=120"]
    command += ["--set", "vehicles.car.model=my_idm", "--set", "sweep.replications=1"]
    command += ["--set", "sweep.vehicles.car.breaks_at=[-1, 27]"]
    refused = cli(*command)
    assert refused.returncode == 2
    assert "Pass your own with --models" in refused.stderr
    for _ in range(2):  # the failure is not forgotten when the file is found complete
        done = cli(*command, "--models", own_models.__file__)
        assert done.returncode == 1
        assert "12 of 24 runs failed" in done.stderr
        assert "returned nan" in done.stderr


def test_no_edit_ever_runs_stale_code():
    constants, scope = types.ModuleType("constants"), {"fastlane": fastlane}
    constants.TOP, scope["constants"] = 30.0, constants
    source = textwrap.dedent("""
        SCALE = 1.0
        def top():
            return constants.TOP * SCALE
        @fastlane.model(order=1)
        def mine(gap, speed, leader_speed):
            return min(gap - 2, top() + 0)
    """)

    def max_speed():
        return float(theory.equilibrium(scope["mine"])["max_speed"])

    exec(source, scope)
    assert max_speed() == 30
    exec(source.replace("+ 0", "+ 1"), scope)
    assert max_speed() == 31
    scope["SCALE"] = 2.0
    assert max_speed() == 61
    constants.TOP = 10.0
    assert max_speed() == 21
    exec("def top(): return 5.0", scope)
    assert max_speed() == 6


def test_a_model_travels_by_value_and_keeps_its_key():
    pickled = pickle.dumps(my_idm)
    assert b"tests.own_models" not in pickled
    assert pickle.loads(pickled).compiled.key == my_idm.compiled.key


def test_a_stated_equilibrium_is_used():
    @fastlane.model(order=1, equilibrium_gap=lambda speed, headway: 1.25 + headway * speed)
    def stated(gap, speed, leader_speed, headway=1.0):
        return min(max(gap - 1.25, 0) / headway, 30)

    assert theory.equilibrium(stated, speeds=[8])["gap"].item() == 9.25


LOOKUP = {"a": 1}


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda gap, speed, leader_speed: open("file").read(), "cannot be compiled"),  # noqa: SIM115
        (lambda gap, speed, leader_speed: LOOKUP["a"], "uses 'LOOKUP', a dict"),
        (lambda gap, speed, leader_speed: 1.0 if gap > 3 else None, "one number on every path"),
        (lambda gap, speed, leader_speed: math.sqrt(gap - 2) - speed, "returns NaN at gap = 1,"),
        (lambda gap, speed, leader_speed: gap - speed, "has no maximum speed"),
        (lambda gap, speed, leader_speed: -1.0, "does not move off"),
        (lambda gap, speed: 0.0, "must take"),
        (lambda gap, speed, leader_speed, length=3: 0.0, "key of every vehicle class"),
        (lambda gap, speed, leader_speed, k: 0.0, "k: is required"),
    ],
)
def test_a_bad_model_gets_a_clear_error(function, message):
    function.__name__ = "bad"
    with pytest.raises(fastlane.InputError, match=message):
        fastlane.run(merge(vehicles={"car": {"model": "bad"}}), models=[fastlane.model(function)])


@fastlane.model
def namesakes(gap, speed, leader_speed, speed_limit_factor=0.8, preset=30.0, lane_change=1.0):
    return min((gap - 2) / 1.5, speed_limit_factor * preset * lane_change) - speed


@pytest.mark.parametrize(
    ("keys", "free_speed"),
    [({}, 24), ({"speed_limit_factor": 0.5}, 15), ({"speed_limit_factor": 0.1, "preset": 90}, 9)],
)
def test_a_parameter_may_have_the_name_of_a_class_key(keys, free_speed):
    limit = {"z": {"start": 0, "end": 1000, "limit": 25}}  # which must not be scaled
    road = open_road(100, speed_limits=limit, vehicles={"car": {"model": "namesakes", **keys}})
    result = fastlane.run(road, models=[namesakes])
    assert result["speed"].sel(detector="downstream").mean() == pytest.approx(free_speed, rel=1e-3)
    xr.testing.assert_equal(fastlane.run(result, models=[namesakes]), result)


def test_a_class_key_that_its_model_does_not_claim_is_the_class_s_own():
    road = open_road(100, speed_limits={"z": {"start": 0, "end": 1000, "limit": 20}})

    def run(factor):
        vehicles = {"car": {"model": "my_idm", "speed_limit_factor": factor}}
        return fastlane.run(road | {"vehicles": vehicles}, models=[my_idm])

    assert run(0.5)["speed"].max() == pytest.approx(10, rel=1e-3)
    with pytest.raises(fastlane.InputError, match=r"car\.speed_limit_factor: must be .*0\.2"):
        run(0.1)


def _noise():
    return np.random.normal()  # noqa: NPY002


def test_a_model_with_random_numbers_of_its_own_is_pointed_out(recwarn):
    draw = np.random.uniform

    def direct(gap, speed, leader_speed):
        return gap - speed + np.random.normal()  # noqa: NPY002

    def by_a_helper(gap, speed, leader_speed):
        return gap - speed + _noise()

    def by_a_name(gap, speed, leader_speed):
        return gap - speed + draw(0, 1)

    for function in (direct, by_a_helper, by_a_name):
        with pytest.warns(UserWarning, match=f"'{function.__name__}' draws random numbers"):
            fastlane.Simulation(open_road(0), models=[fastlane.model(function)])
    fastlane.Simulation(open_road(0), models=[my_idm])
    assert not recwarn
