import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import fastlane
from fastlane import analysis, plots
from fastlane.plots.overview import overview
from tests.helpers import merge, open_road


@pytest.fixture
def ax():
    yield Figure().add_subplot()
    plt.close("all")


@pytest.fixture(scope="module")
def swept():
    axes = {"relaxation_time": [10, 0, 4], "ramp_flow": [400, 800]}
    return fastlane.sweep(merge(duration=900), axes=axes, replications=3)


@pytest.fixture(scope="module")
def single():
    return fastlane.run(merge(duration=900), trajectories=True)


def test_sweep_curves_show_the_means_in_order(swept, ax):
    assert plots.sweep_curves(swept, ax=ax) is ax
    expected = analysis.discharge(swept).mean("replication").sortby("relaxation_time")
    np.testing.assert_allclose([line.get_ydata() for line in ax.lines], expected.T)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Relaxation time (s)", "Discharge (veh/h)")
    assert len(ax.collections) == 2


def test_the_heat_map_has_the_first_axis_across(swept, ax):
    plots.heat_map(swept["waiting"], ax=ax)
    expected = swept["waiting"].mean("replication").sortby("relaxation_time")
    np.testing.assert_allclose(ax.images[0].get_array(), expected.T)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "4", "10"]


def test_space_time_shows_the_queue_upstream_of_the_merge(single, ax):
    image = plots.space_time(single, time=(600, 900), ax=ax).images[0].get_array()
    half = len(image) // 2
    assert image[:half].mean() < 8
    assert image[-half // 3 :].mean() > 22


def test_detector_plots(single, swept, ax):
    plots.fundamental_diagram(single, detector="merge", ax=ax)
    assert len(ax.collections[0].get_offsets()) == 2 * 8
    assert ax.lines[0].get_ydata().max() == pytest.approx(2210.7, abs=1)
    series = plots.time_series(single.sel(detector="merge", lane=0), "speed")
    np.testing.assert_allclose(series.lines[0].get_ydata(), single["speed"][1, 0])
    with pytest.raises(fastlane.InputError, match=r"\.sel\(relaxation_time="):
        plots.time_series(swept)
    with pytest.raises(fastlane.InputError, match="--trajectories"):
        plots.space_time(swept)


@pytest.mark.parametrize(
    ("axes", "panels"),
    [
        ({}, 5),
        ({"main_flow": [0, 500]}, 2),
        ({"arrivals": ["uniform", "poisson"], "relaxation.positive_only": [True, False]}, 4),
        ({"relaxation_time": range(4), "ramp_flow": range(500, 900, 100), "seed": [1, 2]}, 6),
        ({"ramp_flow": [[[0, 0], [99, 900]], 500], "road.lanes": [1, 2]}, 3),
    ],
)
def test_the_overview_suits_any_sweep(axes, panels):
    """Travel times and queues get panels only where they vary."""
    figure = overview(fastlane.sweep(merge(duration=600), axes=axes, replications=2))
    figure.savefig(io.BytesIO())
    assert len([ax for ax in figure.axes if ax.get_xlabel() and ax.get_ylabel()]) == panels


def test_the_contour_of_a_sweep_needs_no_trajectories_and_marks_the_ramp(ax):
    changes = {"duration": 900, "detectors.spacing": 100}
    result = fastlane.sweep(merge(), changes=changes, axes={"ramp_flow": [0, 800]}, replications=2)
    plots.speed_contour(result.sel(ramp_flow=800), ax=ax)
    speed = ax.collections[0].get_array()
    assert speed.shape == (20, 8)
    assert speed[:11, -1].max() < 10 < 20 < speed[-3:, -1].min()
    assert [label.get_text() for label in ax.child_axes[0].get_yticklabels()] == ["merge"]
    assert "ramp_flow = 800" in [each.get_title() for each in overview(result).axes]
    assert len(plots.time_series(result.sel(ramp_flow=0)).lines) == 3


def test_queues_ramps_and_travel_times(single, ax):
    np.testing.assert_allclose(
        plots.queues(single, ax=ax).lines[0].get_ydata(), single["queue_length"]
    )
    held = single["ramp_queue"][0] + single["ramp_waiting"][0]
    np.testing.assert_allclose(plots.ramp_queues(single).lines[0].get_ydata(), held)
    routes = plots.travel_times(single).lines
    assert [line.get_label() for line in routes] == ["main to main", "merge to main"]
    assert routes[0].get_ydata()[2] > 2 * 2000 / 35


def test_all_lanes_leaves_out_an_exit_that_has_a_lane_s_number(ax):
    full = {"diverge_start": 300, "diverge_end": 500, "end": 900, "exit_share": 0.3}
    exits = {"x": full | {"takes_lane": True, "capacity": 400}}
    result = fastlane.run(open_road(600, 3, duration=300, off_ramps=exits), trajectories=True)
    assert result["ramp_queue"].max() > 5
    image = plots.space_time(result, lane="all", ax=ax).images[0].get_array()
    assert image[len(image) * 3 // 4 :].min() > 20
