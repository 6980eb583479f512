"""ACC, CACC, IDM-ACC, FollowerStopper, Gipps and Krauss against their equations and theory."""

import numpy as np
import pytest

import fastlane
from fastlane import analysis, theory
from fastlane.scenario.schema.presets import PRESETS
from tests.drivers.platoons import NEW_MODELS, fleet, gains, platoon, tracks
from tests.helpers import merge, open_road

pytestmark = pytest.mark.xdist_group("drivers")
DIP = [[10, 25], [14, 20], [20, 20], [24, 25]]
STOP = [[10, 25], [20, 0], [40, 0], [60, 25]]


def linear_gain(period, gap_gain, speed_gain, time_headway, **_):
    w = 2j * np.pi / period
    return abs(
        (speed_gain * w + gap_gain) / (w**2 + (speed_gain + gap_gain * time_headway) * w + gap_gain)
    )


@pytest.mark.parametrize(
    ("preset", "peak"), [("path", 1.59), ("commercial_short", 1.24), ("electric_short", 1.06)]
)
def test_acc_passes_a_wave_on_as_its_transfer_function_says(preset, peak):
    found = theory.transfer_function("acc", PRESETS[preset])
    assert found["peak_gain"] == pytest.approx(peak, abs=0.005)
    assert found["gain"].values == pytest.approx(
        linear_gain(found["period"].values, **PRESETS[preset])
    )
    for period in (10, found["peak_period"].item(), 60):
        expected = linear_gain(period, **PRESETS[preset])
        assert gains(fleet("acc", preset=preset), period) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("integrator", ["euler", "ballistic"])
@pytest.mark.parametrize("model", ["idm", "newell", "acc", "cacc", "idm_acc", "gipps"])
def test_the_transfer_function_of_a_step_is_that_of_the_engine(model, integrator):
    steps = {"dt": 0.25, "integrator": integrator}
    errors = {"reaction_time": 0.3, "actuator_lag": 0.2} if model != "cacc" else {}
    expected = theory.transfer_function(model, periods=20, **steps, **errors)["gain"].item()
    found = gains(fleet(model, **errors), 20, amplitude=0.03, **steps)
    assert found == pytest.approx(expected, rel=0.02 if model == "idm_acc" else 0.003)


@pytest.mark.parametrize("dt", [0.05, 0.25, 0.5])
def test_cacc_is_string_stable_at_any_step_unless_its_control_period_is_long(dt):
    assert theory.transfer_function("cacc", dt=dt)["peak_gain"] <= 1
    assert theory.transfer_function("cacc", {"control_period": 0.1}, dt=dt)["peak_gain"] > 1
    result = fastlane.run(platoon(fleet("cacc"), DIP, 100, followers=20, dt=dt))
    assert (analysis.wave_growth(result)["gain"][1:] < 1).all()


def test_a_step_beyond_its_headway_is_pointed_out():
    assert theory.transfer_function("cacc", dt=1)["peak_gain"] > 1.5
    with pytest.warns(UserWarning, match="dt: 1 s is longer than the time_headway of vehicles.car"):
        fastlane.run(platoon(fleet("cacc"), 20, 5, dt=1))


def test_cacc_keeps_the_short_gap_only_behind_a_connected_car():
    classes = {"av": {"model": "cacc"}, "human": {}, "linked": {"connected": True}}
    spare = {name: {"model": name} for name in ("newell", *NEW_MODELS)}
    scenario = platoon(classes | spare, 20, 60, followers=6)
    scenario["platoon"] |= {
        "order": ["av", "av", "human", "av", "linked", "av"],
        "leader_connected": False,
    }
    gaps = tracks(scenario).groupby("vehicle")["gap"].agg(["min", "max"]).loc[[1, 2, 4, 6]]
    assert pytest.approx(np.tile([24, 14, 24, 14], (2, 1)), abs=0.01) == gaps.to_numpy().T


def test_a_lane_of_cacc_carries_its_equilibrium_flow():
    result = fastlane.run(open_road(5000, 1, 2000, 900, vehicles=fleet("cacc", length=5)))
    flow = result["flow"].sel(detector="downstream")[0, 2:].mean()
    assert flow == pytest.approx(3600 * 35 / (5 + 2 + 0.6 * 35), rel=0.03)


@pytest.mark.parametrize("leader", [DIP, STOP], ids=["dip", "stop"])
@pytest.mark.parametrize("model", NEW_MODELS)
def test_nobody_needs_the_guard_in_a_platoon(model, leader):
    result = fastlane.run(platoon(fleet(model), leader, 150, followers=12))
    assert result["interventions"] == 0
    assert result["min_gap"] > 0.5


def test_a_fitted_intercept_is_no_standing_gap():
    steady = theory.equilibrium("acc", PRESETS["commercial_short"], speeds=[0, 20])
    assert steady["gap"].values == pytest.approx([2, 12.06 + 0.89 * 20])


def followers_with_leaders(model, **keys):
    """The rows of a platoon that stops, each with its leader's speed and last acceleration."""
    rows = tracks(platoon(fleet(model, **keys), STOP, 80, dt=0.25))
    rows["last"] = rows.groupby("vehicle")["acceleration"].shift(fill_value=0)
    ahead = rows.shift()
    return rows.assign(u=ahead["speed"], al=ahead["last"]).query("vehicle > 0")


def test_idm_acc_is_kestings_blend():
    rows = followers_with_leaders("idm_acc").query("speed > 1")
    s, v, u, al = rows["gap"], rows["speed"], rows["u"], rows["al"].clip(upper=1.1)
    idm = 1.1 * (1 - (v / 35) ** 4 - ((2 + 1.3 * v + v * (v - u) / (2 * np.sqrt(1.65))) / s) ** 2)
    first = v**2 * al / (u**2 - 2 * s * al)
    cah = first.where(u * (v - u) < -2 * s * al, al - (v - u).clip(lower=0) ** 2 / (2 * s))
    expected = idm.where(idm >= cah, 0.01 * idm + 0.99 * (cah + 1.5 * np.tanh((idm - cah) / 1.5)))
    assert (idm < cah - 0.1).sum() > 20
    assert rows["acceleration"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-3)


@pytest.mark.parametrize("imperfection", [0, 0.5])
def test_krauss_dawdles_below_the_safe_speed_of_gipps(imperfection):
    rows = followers_with_leaders("krauss", imperfection=imperfection).query("speed > 2")
    v, u = rows["speed"], rows["u"]
    safe = -4.5 + np.sqrt(4.5**2 + u**2 + 9 * (rows["gap"] + 0.25 * (u - v) - 2.5))
    dawdled = (np.minimum(v + 0.65, safe) - v - 0.25 * rows["acceleration"]) / 0.65
    expected = imperfection * np.array([0, 0.25, 0.5, 0.75, 1])
    assert dawdled.quantile([0, 0.25, 0.5, 0.75, 1]).values == pytest.approx(expected, abs=0.03)


def test_theory_sees_krauss_without_noise():
    steady = theory.equilibrium("krauss", speeds=[0, 20])
    assert steady["gap"].values == pytest.approx([2.5, 22.5])
    assert steady["max_speed"] == pytest.approx(35)


@pytest.mark.parametrize("model", NEW_MODELS)
def test_each_merges_changes_lanes_and_relaxes(model):
    flow = {"cacc": 4300, "follower_stopper": 4000}.get(model, 2800)
    result = fastlane.run(merge(duration=900, road__inflow=flow, vehicles=fleet(model)))
    assert result["waiting"] > 0
    assert result["collisions"] == 0
    assert result["interventions"] < 0.05 * result["entered"]
    assert 0.2 < result["lane_changes"] / result["entered"] < 1
    gap = float(theory.equilibrium(model, speeds=20)["gap"].item())
    hardest = [
        theory.response(model, relaxation_time=time, speed=20, gap=0.6 * gap)["acceleration"].min()
        for time in (0, 10)
    ]
    assert hardest[0] < 1.5 * hardest[1] < 0


def test_one_follower_stopper_calms_a_ring_of_22():
    scenario = fastlane.example("calming")
    scenario["vehicles"] |= {name: {"model": name, "count": 0} for name in ("newell", *NEW_MODELS)}
    runs = [
        fastlane.run(scenario, changes={"vehicles.av.count": count}, sample_interval=1)
        for count in (0, 1)
    ]
    wild, calm = (analysis.trajectories(run).query("time > 300") for run in runs)
    assert calm.query("vehicle_class == 1")["vehicle"].nunique() == 1
    assert calm["vehicle"].nunique() == 22
    assert calm["speed"].std() < 0.3 * wild["speed"].std()
    before, after = (analysis.outcome_of(run, "fuel_per_100_km") for run in runs)
    assert after < 0.8 * before


@pytest.mark.parametrize("model", ["newell", "gipps", "cacc"])
def test_idm_behind_another_model_does_not_choke_the_entry(model):
    """It waited for the gap of a speed that it cannot keep, and a lane took 1,300 veh/h."""
    vehicles = fleet(model, share=0.5) | {"human": {"share": 0.5}}
    assert fastlane.run(open_road(3000, 1, 2000, 1800, vehicles=vehicles))["entered"] > 1900 / 2


@pytest.mark.slow
@pytest.mark.parametrize("model", NEW_MODELS)
def test_each_is_fitted_to_its_own_trajectories(model):
    truth = {"time_headway": 0.9, "max_speed": 28}
    vehicles = fleet(model, **truth, **{"imperfection": 0} if model == "krauss" else {})
    leader = [*STOP, [70, 30], [120, 30]]
    result = fastlane.run(platoon(vehicles, leader, 120, followers=1, dt=0.1), trajectories=True)
    (fit,) = fastlane.calibrate(result, model, relaxation="none").to_dict("records")
    assert fit["mse"] < 0.05
    assert {name: fit[name] for name in truth} == pytest.approx(truth, rel=0.05)
