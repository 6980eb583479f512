"""Reaction time, noise, gap error and lag: what theory expects, at any step."""

import copy

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane import analysis, theory
from tests.drivers.platoons import fleet, gains, platoon, tracks
from tests.helpers import merge, open_road

pytestmark = pytest.mark.xdist_group("drivers")
STEPS = (0.05, 0.1, 0.25)
ALL = {"reaction_time": 0.4, "acceleration_noise": 0.05, "gap_error": 0.1, "actuator_lag": 0.2}


def test_the_gain_with_delay_and_lag_is_that_of_the_textbook():
    w = 2j * np.pi / 20
    loop = np.exp(-0.33 * w) / (1 + 0.2 * w)
    expected = abs(loop * (0.07 * w + 0.23) / (w**2 + loop * (0.323 * w + 0.23)))
    errors = {"reaction_time": 0.33, "actuator_lag": 0.2}
    assert theory.transfer_function(periods=20, **errors)["gain"] == pytest.approx(expected)
    assert gains(fleet("acc", **errors), 20, amplitude=0.03) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("model", ["idm", "newell", "gipps"])
@pytest.mark.parametrize("key", ["reaction_time", "actuator_lag"])
def test_delay_and_lag_raise_the_gain_alike_at_any_step(model, key):
    rises = [
        gains(fleet(model, **{key: 0.4}), 15, dt=dt) / gains(fleet(model), 15, dt=dt)
        for dt in STEPS
    ]
    assert np.min(rises) > 1.01
    assert np.ptp(rises) < 0.02  # what is left is the integrator's own delay


@pytest.mark.parametrize("dt", STEPS)
def test_a_driver_does_nothing_for_its_reaction_time(dt):
    rows = tracks(platoon(fleet("idm", reaction_time=1.0), [[10, 20], [12, 16]], 20, dt=dt))
    assert rows.query("vehicle == 1 and acceleration < -0.001")["time"].min() == pytest.approx(
        11 + dt
    )


@pytest.mark.parametrize("errors", [{"reaction_time": 0.8}, {"actuator_lag": 0.5}], ids=str)
def test_gipps_keeps_its_acceleration_under_delay_and_lag(errors):
    for dt in STEPS:
        rows = tracks(platoon(fleet("gipps", **errors), [[1, 0], [6, 30]], 20, dt=dt))
        assert rows.query("vehicle == 1 and 8 < time < 15")["acceleration"].mean() == pytest.approx(
            1.5, rel=0.01
        )


def lone_cars(vehicles, dt):
    """Far apart on a ring."""
    road = {"ring": True, "length": 100_000, "lanes": 1, "density": 1}
    return {"duration": 300, "dt": dt, "road": road, "vehicles": vehicles}


@pytest.mark.parametrize(("model", "rate"), [("idm", 4 * 1.1 / 35), ("newell", 1), ("gipps", 1)])
@pytest.mark.parametrize("dt", STEPS)
def test_noise_spreads_a_free_speed_as_a_diffusion_does(model, rate, dt):
    """The variance is Q / (2 rate), where a deviation fades at that rate."""
    result = fastlane.run(lone_cars(fleet(model, acceleration_noise=0.1), dt), sample_interval=2)
    speeds = analysis.trajectories(result).query("time > 40")["speed"]
    assert speeds.var() == pytest.approx(0.1 / (2 * rate), rel=0.1)


def test_noise_alone_is_no_hard_braking_and_burns_no_more_fuel_at_a_short_step():
    noisy, measures = fleet("idm", acceleration_noise=0.3), {"measures": {"energy": True}}
    short, long = (fastlane.run(lone_cars(noisy, dt) | measures) for dt in (0.02, 0.25))
    assert short["hard_braking"] == 0
    assert short["fuel"].sum() == pytest.approx(long["fuel"].sum().item(), rel=0.01)


@pytest.mark.parametrize("dt", STEPS)
def test_the_gap_error_has_its_size_and_its_persistence(dt):
    """Newell's speed gives away the gap that its driver sees."""
    rows = tracks(platoon(fleet("newell", gap_error=0.1), 15, 600, followers=40, dt=dt))
    next_speed = rows["speed"] + dt * rows["acceleration"]
    seen = 2 + 1.5 * next_speed - (rows["speed"].shift() - rows["speed"]) * dt
    error = rows.assign(error=np.log(seen / rows["gap"])).query("vehicle > 0")
    assert error["error"].std() == pytest.approx(0.1, rel=0.07)
    later = error.groupby("vehicle")["error"].shift(round(20 / dt))
    assert error["error"].corr(later) == pytest.approx(np.exp(-1), abs=0.08)


def test_with_noise_oscillations_grow_concavely_along_a_platoon():
    scenario = platoon(fleet("idm", acceleration_noise=0.1), 10, 1200, 24, warm_up=200, dt=0.1)
    result = fastlane.sweep(scenario, replications=8)
    deviation = analysis.wave_growth(result)["speed_deviation"].mean("replication")
    steps = np.diff(deviation.sel(follower=[0, 8, 16, 24]))
    assert steps[0] > 1.5 * steps[1] > 0
    assert steps[2] < 1.2 * steps[1]


def test_a_lag_that_fades_to_nothing_at_a_standstill_loses_no_vehicle():
    scenario = platoon(fleet("newell", actuator_lag=0.2), [[0, 10], [5, 0]], 200, dt=0.25)
    rows = tracks(scenario | {"integrator": "ballistic"})
    assert rows["position"].notna().all()
    assert rows.query("time == 199")["gap"][1:].tolist() == pytest.approx([2] * 3, abs=0.01)


def test_a_standing_queue_does_not_creep_for_noise():
    for model in ("idm", "newell", "acc"):
        result = fastlane.run(platoon(fleet(model, acceleration_noise=0.5), 0, 300, dt=0.1))
        assert result["min_gap"] > 1.9


@pytest.mark.parametrize("relaxation", [{}, {"method": "ska"}, {"shape": "exponential"}], ids=str)
def test_errors_and_relaxation_work_together(relaxation):
    scenario = merge(duration=1500, vehicles=fleet("idm", **ALL))
    result = fastlane.sweep(
        scenario | {"relaxation": relaxation}, axes={"relaxation_time": [0, 10]}, replications=3
    )
    without, relaxed = result["exited"].mean("replication")
    assert relaxed > 1.03 * without
    assert result["collisions"].sum() == 0


def test_the_errors_of_an_absent_class_change_nothing():
    plain = merge(duration=400, vehicles=fleet("idm"))
    erring = merge(duration=400, vehicles=fleet("idm") | {"other": {"share": 0, **ALL}})
    xr.testing.assert_equal(*(fastlane.run(each)["flow"] for each in (plain, erring)))


def test_each_driver_draws_its_own_reaction_time():
    spread = {"distribution": "uniform", "min": 0.2, "max": 1.0}
    rows = tracks(
        platoon(fleet("newell", reaction_time=spread), [[2, 20], [3, 15]], 20, followers=8)
    )
    delays = rows.query("acceleration < -0.001").groupby("vehicle")["time"].min().diff()[1:]
    assert delays.between(0.2, 1.3).all()
    assert delays.std() > 0.1


def test_a_copy_goes_on_with_all_that_drivers_remember():
    scenario = open_road(1500, 3, 6000, 400, vehicles=fleet("cacc", **ALL))
    simulation = fastlane.Simulation(scenario | {"measures": {"safety": True, "energy": True}})
    simulation.advance(150)
    twin = copy.deepcopy(simulation)
    for each in (simulation, twin):
        each.advance(250)
    xr.testing.assert_equal(simulation.result(), twin.result())
