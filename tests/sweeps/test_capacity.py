from unittest import mock

import numpy as np
import pytest
import xarray as xr

import fastlane
from experiments.interval_coverage import coverage
from fastlane import analysis
from fastlane.engine.building.plan import Plan
from fastlane.engine.run import Run
from fastlane.scenario.loading import load_scenario
from fastlane.studies.trial import try_demand
from tests.helpers import case, cli, closed, merge, open_road


@pytest.mark.parametrize("arrivals", ["uniform", "poisson"])
def test_a_plain_road_has_its_equilibrium_capacity(arrivals):
    found = fastlane.capacity(open_road(100, duration=3600, arrivals=arrivals), replications=20)
    # The rule lets 2% go unserved, and a little more by chance.
    assert 2210.7 <= found["capacity"] <= 2210.7 * 1.05
    curve = found["breakdown_probability"]
    assert curve[0] < 0.1 < 0.9 < curve[-1]
    assert (curve.diff("main_flow") >= 0).all()


def test_from_a_sweep_to_its_capacity_drop(tmp_path):
    axes = {"relaxation.positive_only": [True, False], "main_flow": [2196]}
    result = fastlane.sweep(merge(duration=1800), axes=axes, replications=5)
    search = fastlane.capacity(result, tmp_path / "capacity.h5")
    xr.testing.assert_identical(search, fastlane.capacity(result, workers=1))
    np.testing.assert_allclose(search["capacity"], 2 * search["main_capacity"] + 800)
    drop, fixed = (analysis.capacity_drop(result, c) for c in (search, search["capacity"]))
    expected = 100 * (1 - analysis.discharge(result).mean("replication") / search["capacity"])
    assert drop["mean"].size == 2
    np.testing.assert_allclose(drop["mean"], expected)
    assert ((drop["low"] < fixed["low"]) & (fixed["low"] < drop["mean"])).all()
    with pytest.raises(fastlane.InputError, match="was not searched at every"):
        analysis.capacity_drop(result, search.isel(relaxation_positive_only=[0]))


def test_the_command(merge_file, tmp_path):
    out = tmp_path / "capacity.h5"
    done = cli("capacity", merge_file, "-o", out, "--horizon", 600, "--set", "sweep.replications=2")
    assert done.returncode == 0, done.stderr
    with xr.open_dataset(out) as found:
        assert found["breakdown_probability"].dims == ("relaxation_time", "ramp_flow", "main_flow")
        assert f"{float(found['capacity'][0, 0]):.0f}" in done.stdout
    assert cli("plot", out).returncode == 0
    assert "three trips" in cli("capacity", merge_file, "-o", out, "--horizon", 60).stderr


def test_an_exit_downstream_hardly_moves_the_capacity_drop_of_a_merge():
    def drop(**changes):
        scenario = case("capacity_drop_counts_exits")
        result = fastlane.sweep(scenario, changes=changes, replications=6)
        return float(
            analysis.capacity_drop(
                result, fastlane.capacity(result, bottleneck="merge", replications=12)
            )["mean"]
        )

    light_exit = {"off_ramps.exit.exit_share": 0.1}
    assert drop(**light_exit) == pytest.approx(drop(off_ramps=None), abs=2)


def test_those_who_leave_by_a_weave_count_as_discharged():
    result = fastlane.sweep(fastlane.example("weave"), replications=6)
    assert analysis.capacity_drop(result, fastlane.capacity(result))["mean"] == pytest.approx(
        11, abs=2
    )


def test_capacity_is_the_flow_at_the_bottleneck_that_limits_the_road():
    scenario = open_road(0, 2, 2500, 1800, lane_drops={"drop": {"lane": 0, "position": 1500}})
    scenario["off_ramps"] = {
        "out": {"diverge_start": 600, "diverge_end": 800, "end": 900, "exit_share": 0.2}
    }
    found = fastlane.capacity(scenario, replications=5)
    assert found["capacity_position"] == 1500
    assert found["capacity"] == pytest.approx(0.8 * 2 * float(found["main_capacity"]))
    assert 1950 < found["capacity"] < 2300


def test_a_closure_is_in_force_throughout_a_search():
    found = fastlane.capacity(fastlane.example("closure"), horizon=1800, replications=4)
    assert 3700 < found["capacity"] < 2 * 2210.7 * 1.05
    other = {
        "closures.later": closed(0, 1000, 1100, 1500, 1800),
        "closures.also": closed(1, 1000, 1100, 1500, 1800),
    }
    with pytest.raises(fastlane.InputError, match="several capacities; choose one"):
        fastlane.capacity(fastlane.example("closure"), changes=other)
    options = {"changes": other, "horizon": 1800, "replications": 2}
    one_lane = fastlane.capacity(fastlane.example("closure"), bottleneck="also", **options)
    assert 1700 < one_lane["capacity"] < 2210.7 * 1.05


def test_those_whom_a_meter_holds_back_are_no_overload():
    found = fastlane.capacity(case("meter_flying_start"), replications=4)
    assert found["capacity"] == pytest.approx(2 * float(found["main_capacity"]) + 600, abs=6)
    assert 3800 < found["capacity"] < 4600


def test_a_search_without_a_capacity_says_why():
    with pytest.warns(UserWarning, match="overloaded even with no main-road demand"):
        found = fastlane.capacity(merge(duration=600, ramp_flow=4000), replications=2)
    assert np.isnan(found["capacity"])


def test_a_sweep_without_replications_is_searched_twenty_times():
    result = fastlane.sweep(open_road(100, length=300, duration=120))
    assert fastlane.capacity(result).sizes["replication"] == 20
    assert fastlane.sweep(result).sizes["replication"] == 1


@pytest.mark.long
@pytest.mark.parametrize(("searches", "scale"), [(2, 2), (2, 60), (5, 15), (5, 60), (20, 15)])
def test_the_interval_covers_the_median_of_a_known_curve(searches, scale):
    rng = np.random.default_rng([searches, scale])
    assert coverage(rng, searches, scale, trials=100) >= 0.92


@pytest.mark.parametrize(("flow", "overloaded"), [(1500, False), (2100, True), (4000, True)])
def test_a_hopeless_trial_ends_early_with_the_outcome_of_a_whole_one(flow, overloaded):
    plan = Plan(load_scenario(merge(road__inflow=flow)))
    for replication in range(3):
        with mock.patch.object(Run, "run_to", autospec=True, side_effect=Run.run_to) as run_to:
            early = try_demand(plan, replication, lambda: None)
        assert early == try_demand(plan, replication, lambda: None, may_end_early=False)
        assert early.overloaded == overloaded
        assert (run_to.call_args.args[1] < plan.steps / 2) == overloaded


def test_a_trial_whose_ramp_demand_ends_is_not_given_up():
    """The backlog grows for 20 minutes, and is gone long before the last third."""
    ramp = [[0, 1500], [1200, 1500], [1201, 0]]
    plan = Plan(load_scenario(merge(road__inflow=1500, on_ramps__merge__inflow=ramp)))
    assert not try_demand(plan, 0, lambda: None).overloaded


def test_a_factor_on_queued_demand_does_not_change_the_capacity():
    plain, pressed = (
        fastlane.capacity(
            case("capacity_with_entry_factor"),
            changes={"road.entry_queue_factor": factor},
            replications=2,
        )["capacity"].item()
        for factor in (1, 1.3)
    )
    assert pressed == plain == pytest.approx(2104, rel=0.01)
