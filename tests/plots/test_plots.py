import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import fastlane
from fastlane import analysis, plots
from fastlane.plots.overview import overview
from tests.helpers import merge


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
        ({}, 3),
        ({"main_flow": [0, 500]}, 2),
        ({"arrivals": ["uniform", "poisson"], "relaxation.positive_only": [True, False]}, 2),
        ({"relaxation_time": range(4), "ramp_flow": range(500, 900, 100), "seed": [1, 2]}, 4),
        ({"ramp_flow": [[[0, 0], [99, 900]], 500], "road.lanes": [1, 2]}, 2),
    ],
)
def test_the_overview_suits_any_sweep(axes, panels):
    figure = overview(fastlane.sweep(merge(duration=600), axes=axes, replications=2))
    figure.savefig(io.BytesIO())
    assert len([ax for ax in figure.axes if ax.get_xlabel() and ax.get_ylabel()]) == panels
