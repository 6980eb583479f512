"""The files in `release_0_2_0` were written by fastlane 0.2.0. Never make them again.

What is read from them must stay as it was. What is run again need only be alike, since another
engine takes another random course.
"""

import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import fastlane
from fastlane import analysis
from fastlane.models.network import read_network
from fastlane.plots.overview import overview
from fastlane.storage import ownership

pytestmark = pytest.mark.filterwarnings(
    "ignore:this result is from engine", "ignore:.* is unfinished"
)

FOLDER = Path(__file__).with_name("release_0_2_0")
SUMS = {
    "run.h5": {
        "count": 62,
        "trajectory_position": 73419.318,
        "trajectory_gap_relaxation": 156.782,
        "lane_change_position": 5438.0502,
        "trip_travel_time": 994,
    },
    "cases.h5": {
        "count": 20962,
        "route_travel_time": 1060594.75,
        "queue_length": 64000,
        "ramp_entered": 1479,
    },
    "sensitivity.h5": {"entered": 14770, "lane_change_politeness": 27.8018},
    "capacity.h5": {"capacity": 8716, "trial_flow": 151664},
    "comparison.h5": {"measured_speed": 1519.8845, "simulated_lane_flow": 211920.39},
    "growing.h5.earlier1": {"entered": 151, "distance": 86190.202},
}
#: The version of each journal, the status of its runs, and sums over those that were made.
JOURNALS = {
    "sobol.h5": (2, [0] * 5 + [2] * 3, {"count": 556, "vehicles_car_max_speed": 219.5333}),
    "search.h5": (1, [0, 0, 2], {"trial_flow": 47720}),
    "growing.h5": (1, [0] * 4 + [2] * 2, {"entered": 173, "distance": 94863.664}),
}


def stored(name):
    return fastlane.open(FOLDER / name)


def near(figures):
    return pytest.approx(figures, rel=1e-5, abs=1e-6)


def sums(result, names):
    return {name: float(result[name].sum()) for name in names}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def copies(tmp_path, monkeypatch):
    """A folder of the same files, as a later engine finds it."""
    if ownership.engine_version() == stored("run.h5").attrs["engine_version"]:
        monkeypatch.setattr(ownership, "engine_version", lambda kind: "0.2.0+later")
    return shutil.copytree(FOLDER, tmp_path / "copies")


@pytest.mark.parametrize("name", SUMS)
def test_a_result_opens_whole(name):
    result = stored(name)
    with h5py.File(FOLDER / name) as file:
        assert result.attrs["fastlane_version"] == "0.2.0"
        assert result.attrs["format_version"] == 1
        assert result.attrs["scenario"] == file.attrs["scenario"]
        for variable, kept in file.items():
            if b"not a netCDF variable" in kept.attrs.get("NAME", b""):  # a bare dimension
                continue
            values = (kept.asstr() if kept.dtype == object else kept)[...]
            if "_FillValue" in kept.attrs:
                values = np.where(values == kept.attrs["_FillValue"], np.nan, values)
            np.testing.assert_array_equal(result[variable], values)
            assert result[variable].attrs.get("units") == kept.attrs.get("units")
    assert sums(result, SUMS[name]) == near(SUMS[name])
    assert overview(result).axes


@pytest.mark.parametrize("name", JOURNALS)
def test_unfinished_work_opens(name):
    version, status, figures = JOURNALS[name]
    assert (FOLDER / f"{name}.partial").read_bytes().startswith(b"fastlane journal %d\n" % version)
    with pytest.warns(UserWarning, match=f"{status.count(0)} of {len(status)} runs"):
        result = stored(name)
    assert result["status"].values.ravel().tolist() == status
    assert sums(result, figures) == near(figures)


def test_a_run_gives_its_tables_and_can_be_watched():
    run = stored("run.h5")
    trips = analysis.trips(run)
    assert trips.groupby(["origin", "destination"], observed=True).size().to_dict() == {
        ("main", "main"): 33,
        ("main", "out"): 7,
        ("in", "main"): 8,
        ("in", "out"): 2,
    }
    assert sums(trips, ["finished", "delay"]) == near({"finished": 24, "delay": 298.59028})
    assert (len(analysis.trajectories(run)), len(analysis.lane_changes(run))) == (241, 26)
    assert "run.h5" in fastlane.view(FOLDER / "run.h5").html


def test_cases_give_the_figures_that_their_release_gave():
    result = stored("cases.h5")
    figures = {
        "discharge": 3796.9744,
        "discharge_low": 3526.1621,
        "discharge_position": 1500,
        "discharge_from": 360,
        "flow": 3917.4635,
        "breakdown_time": 240,
        "delay_per_vehicle": 119.06044,
        "lane_changes_per_km": 0.1577668,
        "longest_queue": 1600,
        "through_time": 161.60057,
    }
    row = analysis.summary(result).set_index(["relaxation_time", "case"]).loc[(10, "longer")]
    assert row[list(figures)].to_dict() == near(figures)
    paired = analysis.summary(
        result, outcome="delay_per_vehicle", against={"case": "today"}, precision=2
    )
    assert paired["difference"].tolist() == near([0, -13.559984, 0, -23.505659])
    assert paired["difference_high"].tolist() == near([0, 6.386771, 0, -22.681846])
    assert paired["replications_needed"].tolist() == [2, 8, 2, 2]


@pytest.mark.parametrize(
    ("of", "figures"),
    {
        "routes": {"travel_time": 1088.9477, "waiting_time": 121.17119, "trips": 1688.5},
        "classes": {"delay": 569.30369, "trips": 1284},
        "ramps": {"entering": 2940, "queue": 1.80769, "waiting": 29.74038},
        "detectors": {"flow": 42819.502, "speed": 193.23113, "share_0": 6.53695},
        "bottlenecks": {"active_time": 2520, "discharge": 13882.123, "longest_queue": 6000},
    }.items(),
)
def test_each_summary_gives_the_figures_that_its_release_gave(of, figures):
    assert sums(analysis.summary(stored("cases.h5"), of=of), figures) == near(figures)


def test_a_design_gives_the_indices_that_its_release_gave():
    indices = analysis.sensitivity(stored("sensitivity.h5"), "free_flow_time")
    assert indices["first_order"].values == near([0.4593663, -0.0054814])
    assert indices["total"].values == near([0.5220159, 0.0000111])
    assert indices["chance"].item() == near(0.4486515)


def test_a_search_gives_the_capacities_that_its_release_gave():
    table = analysis.summary(stored("capacity.h5"))
    assert table["capacity"].tolist() == near([4400, 4316])
    assert table["capacity_low"].tolist() == near([4347.7707, 4177.9339])
    assert table["main_capacity"].tolist() == near([2000, 1758])


def test_a_run_can_be_repeated():
    before = stored("run.h5")
    again = fastlane.run(FOLDER / "run.h5", trips=True)
    assert again["demanded"] == before["demanded"]
    assert again["distance"].item() == pytest.approx(before["distance"].item(), rel=0.15)


def test_a_case_can_be_repeated():
    point = stored("cases.h5").sel(relaxation_time=10, case="longer", replication=1)
    again = fastlane.run(point)
    assert again["position"].sel(detector="merge") == 1500
    assert again["demanded"] == point["demanded"]
    assert again["exited"].item() == pytest.approx(point["exited"].item(), rel=0.1)


@pytest.mark.parametrize("name", ["sensitivity.h5", "sobol.h5.partial"])
def test_a_sampled_point_can_be_repeated(name):
    again = fastlane.run(FOLDER / name, changes={"point": 3})
    top_speed = stored(name)["vehicles_car_max_speed"].sel(point=3).item()
    assert (again["distance"] / again["free_flow_time"]).item() == pytest.approx(top_speed, 1e-3)


@pytest.mark.parametrize(
    ("name", "study", "outcome"),
    [
        ("cases.h5", fastlane.sweep, "exited"),
        ("sensitivity.h5", fastlane.sweep, "exited"),
        ("capacity.h5", fastlane.capacity, "capacity"),
    ],
)
def test_a_whole_study_can_be_repeated(name, study, outcome):
    before, again = stored(name)[outcome], study(FOLDER / name)[outcome]
    assert again.sizes == before.sizes
    assert again.mean().item() == pytest.approx(before.mean().item(), rel=0.1)


@pytest.mark.parametrize("extend", [False, True])
@pytest.mark.parametrize("name", ["cases.h5", "capacity.h5", *JOURNALS])
def test_a_later_engine_adds_no_runs_to_a_study(name, extend, copies):
    study = fastlane.capacity if stored(name).attrs["kind"] == "capacity" else fastlane.sweep
    more = {"replications": 4, "extend": True} if extend else {}
    # A scenario is stored with its defaults, so a new key makes it a different study.
    reason = "another engine version" if extend else "another engine version|a different study"
    with pytest.raises(fastlane.InputError, match=f"({reason}).*--force"):
        study(copies / name, copies / name, **more)
    assert contents(copies) == contents(FOLDER)


def test_a_comparison_holds_its_scores_and_can_be_repeated():
    before = stored("comparison.h5")
    assert before["speed_error"].values == near([5.2877434, 5.3305126, 5.2588946])
    assert before["fitted"].values.tolist() == [True, True, False]
    again = fastlane.compare(FOLDER / "road.toml", FOLDER / "loops.csv", replications=2)
    for name in ("measured_lane_speed", "speed_error_of_other_days", "flow_error_of_interpolation"):
        np.testing.assert_allclose(again[name], before[name], rtol=1e-5)
    np.testing.assert_allclose(again["speed_error"], before["speed_error"], atol=0.5)


def test_a_comparison_holds_the_demand_of_each_day():
    before = stored("comparison.h5")
    for day in before["day"].values.tolist():
        again = fastlane.run(FOLDER / "comparison.h5", changes={"data.day": day, "warm_up": 0})
        counted = before["measured_flow"].sel(day=day, detector="up").sum() * 300 / 3600
        assert again["demanded"].item() == pytest.approx(counted.item(), abs=4)


def test_a_fitted_scenario_finds_its_data_and_still_fits():
    car = tomllib.loads((FOLDER / "fitted.toml").read_text("utf-8"))["vehicles"]["car"]
    run = fastlane.run(FOLDER / "fitted.toml")
    assert (run["distance"] / run["free_flow_time"]).item() == pytest.approx(car["max_speed"], 1e-3)
    errors = fastlane.compare(FOLDER / "fitted.toml")["speed_error"].values * 3.6
    assert errors == pytest.approx([0.78, 1.123, 0.877], abs=0.5)  # as in its heading


def test_a_later_engine_does_not_go_on_with_a_fit(copies):
    with pytest.raises(fastlane.InputError, match=r"unfinished fit.*another engine.*--force"):
        fastlane.fit(copies / "road.toml", copies / "loops.csv", copies / "stopped.toml", runs=300)
    assert contents(copies) == contents(FOLDER)


def test_the_fits_of_vehicles_give_the_measures_that_their_release_gave():
    fits = pd.read_csv(FOLDER / "fits.csv")
    measures = fastlane.calibration.measures(fits)
    assert measures["count"].tolist() == [19, 2, 6, 11, 30]
    assert measures.loc["near changes", "mean"] == near(0.3456599)
    assert fastlane.calibration.vehicle_class(fits, "mine")["vehicles"]["mine"]["model"] == "idm"


def test_a_network_opens():
    network = read_network(FOLDER / "network.h5")
    assert (network.dt, network.relaxation_time) == (0.25, 12)
    assert np.abs(network.arrays["gates"]).sum() == near(898.698)
    assert network.companion[0] == near(30.765658)
