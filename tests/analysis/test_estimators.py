"""The estimators on synthetic signals whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import fastlane
from fastlane import analysis
from fastlane.analysis import outcomes
from fastlane.analysis.probability import estimate_capacity
from tests.helpers import merge, open_road


def synthetic(speed, flow, interval=120, duration=3600):
    """Two lanes. `speed` is upstream, `flow` the total downstream, both as functions of time."""
    time = xr.DataArray(np.arange(0.0, duration, interval), dims="time")
    time = time.assign_coords(time=time)
    names = xr.DataArray(["down", "up"], dims="detector", name="detector")
    split = xr.DataArray([0.6, 0.4], dims="lane")
    flows, speeds = xr.broadcast(
        flow(time) * split + 0 * time, xr.concat([30 + 0 * speed(time), speed(time)], names)
    )
    return xr.Dataset(
        {"flow": flows, "density": flows / speeds / 3.6},
        {"position": ("detector", [1900, 0]), "interval": interval + 0 * time, "lane": [0, 1]},
    )


def step(before, after, at, until=np.inf):
    return lambda time: xr.where((time >= at) & (time < until), after, before)


@pytest.mark.parametrize("interval", [10, 60, 120])
def test_a_known_breakdown_and_drop_are_recovered_for_every_run(interval):
    at = xr.DataArray([960, 1800, np.inf], dims="case")
    result = synthetic(step(25, 6, at, 3000), step(4000, 3400, at, 3000), interval)
    found = analysis.breakdown(result)
    np.testing.assert_array_equal(found["occurred"], [1, 1, 0])
    np.testing.assert_array_equal(found["start"], [960, 1800, np.nan])
    np.testing.assert_array_equal(found["end"], [3000, 3000, np.nan])
    np.testing.assert_allclose(analysis.discharge(result), [3400, 3400, np.nan])
    np.testing.assert_allclose(analysis.discharge(result, per_lane=True).isel(case=0), [2040, 1360])
    np.testing.assert_allclose(analysis.capacity_drop(result)["mean"], [15, 15, np.nan])
    np.testing.assert_allclose(analysis.capacity_drop(result, 6800)["mean"], [50, 50, np.nan])
    assert analysis.breakdown(result, detector="down")["occurred"].sum() == 0


def test_a_short_dip_is_no_breakdown():
    result = synthetic(step(25, 6, 600, 840), step(4000, 3400, 600))
    assert analysis.breakdown(result)["occurred"] == 0
    assert analysis.breakdown(result, persistence=240)["start"] == 600


def test_a_run_without_data_is_neither_outcome():
    result = synthetic(step(25, 6, 600), step(np.nan, np.nan, 0))
    assert np.isnan(analysis.breakdown(result)["occurred"])
    assert np.isnan(analysis.discharge(result, after=0))


def test_an_immediate_breakdown_gives_no_capacity_of_its_own():
    with pytest.warns(UserWarning, match="says nothing of their capacity"):
        drop = analysis.capacity_drop(synthetic(step(25, 6, 240), step(4000, 3400, 240)))
    assert np.isnan(drop["mean"])


def test_a_known_wave_period_is_recovered_through_noise():
    period = xr.DataArray([75, 200, np.inf], dims="case")
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 360)
    result = synthetic(
        lambda t: 8 + 4 * np.sin(2 * np.pi * t / period) + (0 * t + noise), step(0, 3400, 0), 10
    )
    np.testing.assert_allclose(analysis.wave_period(result)["period"], [75, 200, np.nan], rtol=0.01)
    assert analysis.wave_period(result.sel(lane=1))["deviation"][0] < 8
    with pytest.raises(fastlane.InputError, match="interval of at most 30"):
        analysis.wave_period(synthetic(step(25, 6, 0), step(0, 3400, 0)))


def test_confidence_intervals_are_students():
    sample = np.array([[1.0, 2, 4, 8], [3, np.nan, 5, 6], [7, np.nan, np.nan, np.nan]])
    found = analysis.confidence_interval(xr.DataArray(sample, dims=["case", "replication"]), 0.9)
    for case, values in enumerate(([1, 2, 4, 8], [3, 5, 6])):
        expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
        assert (found["low"][case], found["high"][case]) == pytest.approx(expected)
    assert found["n"].values.tolist() == [4, 3, 1]
    assert np.isnan(found["low"][2])


def test_capacity_is_the_median_of_a_known_curve_and_its_interval_covers_it():
    rng, covered = np.random.default_rng(0), []
    for _ in range(30):
        flows = rng.integers(200, 250, (30, 8)) * 8.0
        broke = rng.random(flows.shape) < special.expit((flows - 1810) / 40)
        (median, low, high), curve = estimate_capacity(flows, broke, np.array([1650.0, 1970]))
        assert median == pytest.approx(1810, abs=45)
        np.testing.assert_allclose(curve, [0, 1], atol=0.2)
        covered.append(low <= 1810 <= high)
    assert np.mean(covered) >= 0.85
    assert np.isnan(estimate_capacity(flows, broke & False, flows[0])[0]).all()


def test_delay_counts_the_wait_to_enter():
    # A ramp that is held at red: 1800 veh/h for 600 s wait 0.5 * 300 * 600 vehicle-seconds.
    held = merge(duration=600, main_flow=0, ramp_flow=1800, on_ramps__merge__meter__rate=0)
    assert analysis.delay(fastlane.run(held)) == pytest.approx(90_000, rel=0.005)
    lone = fastlane.run(open_road([[0, 3600], [1, 3600], [1, 0]], length=5000))
    assert analysis.delay(lone) == pytest.approx(lone["travel_time"] - lone["distance"] / 35)
    assert 0 < analysis.delay(lone) < 1.5


def test_a_large_result_gives_the_same_summary_in_parts(monkeypatch):
    axes = {"relaxation_time": [0, 5, 10], "ramp_flow": [0, 800]}
    result = fastlane.sweep(merge(duration=900), axes=axes, replications=3)
    whole = analysis.summary(result)
    assert whole["breakdown_share"].tolist() == [0, 1] * 3
    monkeypatch.setattr(outcomes, "_PIECE_CELLS", 100)
    pd.testing.assert_frame_equal(analysis.summary(result), whole, rtol=1e-12)
