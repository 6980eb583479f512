import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane import analysis
from tests.helpers import cli, merge, open_road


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
