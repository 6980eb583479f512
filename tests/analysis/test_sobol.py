"""Ishigami's function has indices in closed form."""

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane import analysis
from fastlane.studies.points import load_grid
from tests.helpers import merge

KEYS = ["relaxation_time", "lane_change.politeness", "lane_change.threshold"]
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)


def ishigami(noise, replications=2):
    """A result whose outcome is the function at the points of a real design."""
    table = {"design": "sensitivity", "samples": 4096} | {k: {"min": 0, "max": 1} for k in KEYS}
    _, grid = load_grid(merge() | {"sweep": table}, None, None, None, ())
    points = [grid.changes(point) for point in range(4096 * 5)]
    x, y, z = (np.pi * (2 * np.array([point[key] for point in points]) - 1) for key in KEYS)
    exact = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    values = exact[:, None] + np.random.default_rng(1).normal(0, noise, (len(x), replications))
    dims = ("point", "replication")
    small = fastlane.sweep(merge(duration=10) | {"sweep": table | {"samples": 2}})
    settings = {key.replace(".", "_"): ("point", v) for key, v in zip(KEYS, (x, y, z), strict=True)}
    variables = {name: (dims, np.zeros(values.shape)) for name in ("status", "entered")}
    coordinates = {"point": np.arange(len(x)), **settings}
    return xr.Dataset(variables | {"f": (dims, values)}, coordinates, small.attrs)


@pytest.mark.parametrize("noise", [0, 3])
def test_the_indices_of_a_known_function(noise):
    found = analysis.sensitivity(ishigami(noise), "f")
    variance = V1 + V2 + V13 + noise**2
    truths = {"first_order": [V1, V2, 0], "total": [V1 + V13, V2, V13], "chance": noise**2}
    assert found["setting"].values.tolist() == KEYS
    for name, parts in truths.items():
        truth = np.array(parts) / variance
        np.testing.assert_allclose(found[name], truth, atol=0.03)
        assert (found[f"{name}_low"] <= truth).all()
        assert (truth <= found[f"{name}_high"]).all()
        assert (found[f"{name}_high"] - found[f"{name}_low"] < 0.12).all()


def test_one_replication_cannot_tell_chance_apart():
    with pytest.warns(UserWarning, match="with one replication"):
        assert np.isnan(analysis.sensitivity(ishigami(1, replications=1), "f")["chance"])


def test_broken_samples_are_refused():
    with pytest.raises(fastlane.InputError, match="whole samples"):
        analysis.sensitivity(ishigami(0).isel(point=slice(1, 101)), "f")
