import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fastlane
from fastlane import analysis
from tests.helpers import cli, merge

RANGES = {
    "relaxation_time": {"min": 0, "max": 16},
    "lane_change.politeness": {"min": 0.01, "max": 1, "log": True},
    "road.lanes": {"min": 2, "max": 3, "whole": True},
    "ramp_flow": [400, 800],
}
CASES = {"light": {"ramp_flow": 200}, "heavy": {"ramp_flow": 900, "relaxation": {"time": 2}}}


def swept(duration=120, **table):
    return merge(duration=duration) | {"sweep": table}


@pytest.mark.parametrize("design", ["sobol", "latin"])
def test_each_stratum_of_each_range_gets_its_points(design):
    result = fastlane.sweep(swept(design=design, samples=16, **RANGES))
    assert sorted(result["relaxation_time"].values // 1) == list(range(16))
    assert sorted(np.log10(result["lane_change_politeness"].values * 100) * 8 // 1) == [*range(16)]
    assert sorted(result["road_lanes"].values) == [2] * 8 + [3] * 8
    assert sorted(result["ramp_flow"].values) == [400] * 8 + [800] * 8
    table = analysis.summary(result)
    np.testing.assert_array_equal(table["relaxation_time"], result["relaxation_time"])


@pytest.mark.parametrize("design", ["sobol", "sensitivity"])
def test_a_point_is_rerun_alone(design):
    result = fastlane.sweep(swept(design=design, samples=4, replications=2, **RANGES))
    point = result.sel(point=3, replication=1)
    for alone in (fastlane.run(point), fastlane.run(result, changes={"point": 3}, replication=1)):
        assert alone["lane_changes"] == point["lane_changes"]
        np.testing.assert_array_equal(alone["flow"], point["flow"].sel(lane=alone["lane"]))


def test_cases_are_crossed_with_axes_and_equal_plain_runs():
    result = fastlane.sweep(swept(cases=CASES, main_flow=[1000, 2000]))
    plain = {"main_flow": 2000, "ramp_flow": 900, "relaxation_time": 2}
    np.testing.assert_array_equal(
        result["flow"].sel(case="heavy", main_flow=2000, replication=0),
        fastlane.run(merge(duration=120), changes=plain)["flow"],
    )


def test_a_difference_has_the_paired_interval():
    result = fastlane.sweep(swept(600, cases=CASES, replications=6))
    heavy, light = (result["lane_changes"].sel(case=name) for name in ("heavy", "light"))
    expected = stats.ttest_rel(heavy, light).confidence_interval()
    row = analysis.summary(result, outcome="lane_changes", against={"case": "light"}).iloc[1]
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(tuple(expected))


def test_the_replications_needed_are_the_fewest_that_give_the_precision():
    values = xr.DataArray([1.0, 2, 4, 7], dims="replication")
    n = analysis.replications_needed(values, 1).item()
    widths = [stats.t.ppf(0.975, k - 1) * values.std(ddof=1) / k**0.5 for k in (n, n - 1)]
    assert widths[0] <= 1 < widths[1]


def test_keep_stores_the_same_numbers_and_no_others():
    whole = fastlane.sweep(swept(relaxation_time=[0, 5]))
    totals = fastlane.sweep(swept(relaxation_time=[0, 5], keep=["totals"]))
    assert "flow" not in totals
    for name in ("exited", "lane_changes"):
        xr.testing.assert_equal(totals[name], whole[name])
    delays = [analysis.summary(result)["delay_per_vehicle"] for result in (totals, whole)]
    np.testing.assert_array_equal(*delays)


def test_a_capacity_search_over_a_design():
    table = {"design": "sobol", "samples": 4, "vehicles.car.time_headway": {"min": 1, "max": 2}}
    search = fastlane.capacity(swept(**table), replications=2, horizon=900)
    headway = {"vehicles.car.time_headway": search["vehicles_car_time_headway"][2].item()}
    alone = fastlane.capacity(swept(), changes=headway, replications=2, horizon=900)
    assert search["capacity"][2].item() == alone["capacity"].item()
    each = analysis.outcome_of(search)
    np.testing.assert_allclose(each.mean("replication"), search["capacity"])
    assert (abs(each / search["capacity"] - 1) < 0.2).all()
    other = fastlane.sweep(swept(1800, **table, design_seed=5, replications=2))
    with pytest.raises(fastlane.InputError, match="another design"):
        analysis.capacity_drop(other, capacity=search)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"relaxation_time": {"min": 0, "max": 5}}, "design"),
        ({"design": "sobol", "samples": 8, "ramp_flow": {"min": 9, "max": 1}}, "ramp_flow"),
        ({"design": "sobol", "samples": 8, "dt": {"min": 0, "max": 1, "log": True}}, "sweep.dt"),
        ({"design": "sobol", "samples": 8, "relaxation_time": {"min": -9, "max": 9}}, "time"),
        ({"cases": CASES, "ramp_flow": [1, 2]}, "ramp_flow"),
        ({"keep": ["flw"]}, "flow"),
    ],
)
def test_bad_designs_are_refused_before_any_run(table, message, tmp_path):
    with pytest.raises(fastlane.InputError, match=message):
        fastlane.sweep(swept(**table), tmp_path / "out.h5")
    assert not list(tmp_path.iterdir())


def test_the_commands_show_a_sensitivity_design(tmp_path):
    path = tmp_path / "out.h5"
    result = fastlane.sweep(swept(design="sensitivity", samples=8, **RANGES), path)
    done = cli("summary", path, "--of", "sensitivity", "--outcome", "exited")
    assert "lane_change.politeness" in done.stdout, done.stderr
    done = cli("plot", path, "-o", tmp_path / "out.png", "--outcome", "exited")
    assert (tmp_path / "out.png").exists(), done.stderr
    ax = fastlane.plots.against_setting(analysis.outcome_of(result, "exited"), "relaxation_time")
    assert len(ax.collections[0].get_offsets()) == result.sizes["point"]
    plt.close(ax.figure)
