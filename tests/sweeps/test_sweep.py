import re

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane.designs.grid import Grid
from tests.helpers import merge

SHORT = merge(duration=400, arrivals="poisson")
AXES = {"relaxation_time": [0, 4, 10], "ramp_flow": [400, 800]}


def test_results_do_not_depend_on_workers_or_on_order():
    one = fastlane.sweep(SHORT, axes=AXES, replications=3, workers=1)
    xr.testing.assert_identical(fastlane.sweep(SHORT, axes=AXES, replications=3, workers=2), one)
    other_grid = {"ramp_flow": [800, 100, 400], "relaxation_time": [10, 4, 0]}
    other = fastlane.sweep(SHORT, axes=other_grid, replications=4, workers=3)
    xr.testing.assert_equal(other.sel(AXES).isel(replication=slice(3)).transpose(*AXES, ...), one)


def test_a_run_of_a_sweep_can_be_repeated_from_the_file_alone(tmp_path):
    result = fastlane.sweep(SHORT, tmp_path / "out.h5", axes=AXES, replications=3)
    point = {"relaxation_time": 4, "ramp_flow": 800}
    chosen = result.sel(point | {"replication": 2})
    from_file = fastlane.run(tmp_path / "out.h5", changes=point, replication=2, trajectories=True)
    for again in (
        from_file,
        fastlane.run(chosen),
        fastlane.run(SHORT, changes=point, replication=2),
    ):
        np.testing.assert_array_equal(again["flow"], chosen["flow"])
    assert from_file.sizes["sample"] == chosen["vehicle_updates"]
    xr.testing.assert_identical(fastlane.sweep(tmp_path / "out.h5"), result)
    with pytest.raises(fastlane.InputError, match="sweep over ramp_flow: choose one value"):
        fastlane.run(result.sel(relaxation_time=4))


def test_seeds_and_replications_give_different_runs():
    result = fastlane.sweep(SHORT, axes={"seed": [0, 1]}, replications=3)
    assert len(np.unique(result["vehicle_updates"])) == 6


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ({"start": 0, "stop": 10, "step": 5}, [0, 5, 10]),
        ({"start": 0, "stop": 0.3, "step": 0.1}, [0, 0.1, 0.2, 0.3]),
        ({"start": 9, "stop": 0, "step": -4}, [9, 5, 1]),
        ({"start": 1, "stop": 2, "count": 3}, [1, 1.5, 2]),
        (np.arange(3), [0, 1, 2]),
    ],
)
def test_ranges_include_their_stop(axis, values):
    (found,) = Grid.of({"sweep": {"relaxation": {"time": axis}}}).axes
    assert (found.name, found.values) == ("relaxation_time", values)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"relaxation_time": [1, -1, 2]}, "(in the sweep, at relaxation_time = -1)"),
        ({"road.length": [2000, 1200, 3000]}, "merge_end: must be on the road"),
        ({"relaxation_tme": [1]}, "relaxation_tme: unknown key; did you mean 'relaxation_time'?"),
        ({"relaxation_time": []}, "at least one value"),
        ({"relaxation_time": [1, 1.0]}, "none twice"),
        ({"replication": 5}, "did you mean 'replications'?"),
        ({"relaxation_time": [1], "relaxation.time": [2]}, "sets the same thing"),
        ({"seed": {"start": 0, "stop": 1}}, "either step or count"),
        ({"seed": {"start": 0, "stop": 1e12, "step": 1}}, "at most 1,048,576 steps"),
        ({"seed": range(2000), "ramp_flow": range(2, 2000)}, "above the limits"),
        ({"seed": range(90), "replications": 1_000_000}, "above the limit of 200 GB"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(tmp_path, axes, message):
    with pytest.raises(fastlane.InputError, match=re.escape(message)):
        fastlane.sweep(merge(), tmp_path / "out.h5", axes=axes)
    assert not list(tmp_path.iterdir())


def test_a_change_that_an_axis_would_override_is_refused():
    with pytest.raises(fastlane.InputError, match="is swept"):
        fastlane.sweep(fastlane.example(), changes={"relaxation.time": 3})
