"""The files in `format_1` were written in format version 1. Never make them again."""

import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import fastlane
from fastlane.models.network import read_network
from fastlane.plots.overview import overview
from tests.helpers import merge

FOLDER = Path(__file__).with_name("format_1")
SUMS = {
    "run.h5": {"count": 49, "trajectory_position": 113411.156, "lane_change_position": 7725.271},
    "sweep.h5": {"count": 714, "entered": 568},
    "congested.h5": {"count": 8616, "entered": 3448},
    "capacity.h5": {"capacity": 4284.8, "trial_flow": 98224},
}


@pytest.mark.parametrize("name", SUMS)
def test_a_result_opens_whole(name):
    result = fastlane.open(FOLDER / name)
    with h5py.File(FOLDER / name) as file:
        assert file.attrs["format_version"] == 1
        assert result.attrs["scenario"] == file.attrs["scenario"]
        for variable, stored in file.items():
            if "units" in stored.attrs:  # the others are bare dimensions
                values = stored.asstr() if stored.dtype == object else stored
                np.testing.assert_array_equal(result[variable], values[...])
                assert result[variable].attrs["units"] == stored.attrs["units"]
    assert {key: float(result[key].sum()) for key in SUMS[name]} == pytest.approx(SUMS[name])
    assert len(fastlane.analysis.summary(result)) == (4 if name == "sweep.h5" else 1)
    assert overview(result).axes


def test_a_congested_result_gives_the_figures_that_its_release_gave():
    result = fastlane.open(FOLDER / "congested.h5")
    figures = {
        "discharge": 3574.406504,
        "discharge_low": 3187.633328,
        "flow": 3457.092303,
        "breakdown_share": 1,
        "breakdown_time": 120,
        "delay_per_vehicle": 225.150582,
        "wave_period": 117.857143,
        "waiting": 439,
    }
    row = fastlane.analysis.summary(result).iloc[0]
    assert row[list(figures)].to_dict() == pytest.approx(figures)
    assert fastlane.analysis.capacity_drop(result, 4600)["mean"] == pytest.approx(22.295511)


def test_a_run_can_be_repeated_from_the_stored_scenario():
    point = fastlane.open(FOLDER / "sweep.h5").sel(relaxation_time=10, arrivals="poisson")
    point = point.isel(relaxation_positive_only=0, replication=1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "this result is from engine")
        again = fastlane.run(point)
    assert again["entered"] + again["waiting"] == point["entered"] + point["waiting"]


def test_an_unfinished_sweep_opens():
    with pytest.warns(UserWarning, match="5 of 6 runs"):
        result = fastlane.open(FOLDER / "unfinished.h5.partial")
    assert result["status"].values.tolist() == [[0, 0, 0], [0, 0, 2]]
    assert (result["count"].sum(), result["entered"].sum()) == (468, 374)


@pytest.mark.slow
def test_a_network_opens_and_drives():
    network = read_network(FOLDER / "network.h5")
    assert (network.dt, network.relaxation_time) == (0.25, 12)
    assert np.abs(network.arrays["gates"]).sum() == pytest.approx(907.0265)
    assert network.companion[0] == pytest.approx(34.42201)
    car = {"model": "lstm", "weights": FOLDER / "network.h5"}
    assert fastlane.run(merge(duration=120, vehicles__car=car))["exited"] > 20


@pytest.mark.parametrize(
    "ask",
    [
        fastlane.analysis.active_bottleneck,
        fastlane.analysis.travel_time,
        fastlane.analysis.ramps,
        fastlane.plots.queues,
        lambda result: fastlane.analysis.delay(result, against="limit"),
        lambda result: fastlane.analysis.discharge(result, bottleneck="merge"),
    ],
    ids=range(6),
)
def test_what_its_release_did_not_record_gets_a_clear_message(ask):
    with pytest.raises(fastlane.InputError, match=r"from fastlane 0\.1\.0.*Run its scenario again"):
        ask(fastlane.open(FOLDER / "congested.h5"))
