"""`[platoon]` and `count`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastlane
from fastlane import InputError, analysis
from fastlane.plots.overview import overview
from fastlane.studies.single_run import RunRequest
from tests.drivers.platoons import platoon, tracks
from tests.helpers import merge

POINTS = [[0, 25], [20, 20], [30, 20], [35, 0], [50, 0], [70, 30]]
PLATOON = platoon({"car": {}}, POINTS, 90, dt=0.1)
RING = {"duration": 1, "road": {"ring": True, "length": 500, "lanes": 2, "density": 20}}


def test_the_leader_drives_its_speeds_and_the_figures_are_those_of_the_trajectories():
    result = fastlane.run(PLATOON | {"warm_up": 10}, trajectories=True)
    rows = analysis.trajectories(result)
    leader = rows.query("vehicle == 0")
    assert leader["speed"].values == pytest.approx(
        np.interp(leader["time"], *np.transpose(POINTS)), abs=1e-4
    )
    assert rows.query("time == 0")["acceleration"][1:].abs().max() < 1e-4
    measured, waves = rows.query("time >= 10").groupby("vehicle"), analysis.wave_growth(result)
    assert waves["speed_deviation"].values == pytest.approx(measured["speed"].std(ddof=0).values)
    assert waves["min_gap"][1:].values == pytest.approx(measured["gap"].min()[1:].values)
    assert analysis.outcome_of(result, "growth") == waves["growth"][-1]


def test_the_leader_may_come_from_a_table(tmp_path):
    time = np.arange(0, 91.0)
    speed = np.interp(time, *np.transpose(POINTS))
    pd.DataFrame({"time (s)": time, "speed (km/h)": 3.6 * speed}).to_csv(
        tmp_path / "lead.csv", index=False
    )
    read = fastlane.run(PLATOON, changes={"platoon.leader_speed": str(tmp_path / "lead.csv")})
    xr.testing.assert_allclose(
        analysis.wave_growth(read), analysis.wave_growth(fastlane.run(PLATOON))
    )
    (tmp_path / "lead.csv").unlink()
    assert fastlane.run(read)["distance"] == read["distance"]


def test_it_is_swept_stored_summarised_plotted_and_watched(tmp_path):
    axes = {"platoon.followers": [2, 5]}
    result = fastlane.sweep(PLATOON, tmp_path / "sweep.h5", axes=axes, replications=2)
    table, by_place = analysis.summary(result), analysis.summary(result, of="followers")
    expected = (
        by_place.dropna(subset="speed_deviation")
        .groupby("platoon_followers")["speed_deviation"]
        .last()
    )
    assert table["speed_deviation"].values == pytest.approx(expected.values)
    again = fastlane.run(result.sel(platoon_followers=5, replication=1), sample_interval=1)
    assert again.sizes["follower"] == 6
    assert len(overview(result).axes) == 2
    assert len(overview(again).axes[1].lines) == 6
    assert fastlane.view(again).html.startswith("<!doctype html>")


@pytest.mark.parametrize(
    ("scenario", "others"), [(PLATOON, 2), (RING, 18)], ids=["platoon", "ring"]
)
def test_a_count_is_exact_and_its_places_follow_the_seed(scenario, others):
    scenario = scenario | {"duration": 1, "vehicles": {"av": {"count": 2}, "car": {}}}
    places = set()
    for seed in range(8):
        classes = fastlane.Simulation(scenario | {"seed": seed}).vehicles.vehicle_class
        assert np.bincount(classes).tolist() == [2, others]
        places.add(tuple(classes))
    assert len(places) > 1


def test_a_count_keeps_to_its_lanes():
    vehicles = {"truck": {"count": 10, "allowed_lanes": [1]}, "car": {}}
    rows = tracks(RING | {"vehicles": vehicles})
    assert (rows["vehicle_class"] == 1 - rows["lane"]).all()


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (merge(vehicles__car__count=3), "count: is for a ring or a platoon"),
        (PLATOON | {"vehicles": {"car": {"count": 2}}}, "counts add up to 2, and there are 3"),
        (PLATOON | {"vehicles": {"av": {"count": 4}, "car": {}}}, "counts add up to 4"),
        (PLATOON | {"vehicles": {"av": {"count": 1, "share": 0.5}, "car": {}}}, "not both"),
        (PLATOON | {"road": RING["road"]}, r"takes the place of \[road\]"),
        (PLATOON | {"zones": {"a": {"start": 0, "end": 9}}}, r"not allowed with a \[platoon\]"),
        (PLATOON | {"platoon": {"followers": 2, "leader_speed": -1}}, "leader_speed: must be"),
        (PLATOON | {"platoon": PLATOON["platoon"] | {"order": ["cra"]}}, "unknown vehicle class"),
        (merge(vehicles__car__preset="path"), 'is for model = "acc"'),
        (merge(vehicles__car__reaction_time=-1), "reaction_time: must be"),
    ],
)
def test_what_cannot_be_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        fastlane.run(scenario)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vehicles.car.max_speed": 28}, "the leader reaches 30"),
        ({"platoon.followers": 60}, "needs about 117 s to pass the last follower"),
        ({"vehicles.car.model": "krauss", "measures.energy": True}, "fuel is too high"),
    ],
)
def test_figures_that_would_mislead_come_with_a_warning(changes, message):
    with pytest.warns(UserWarning, match=message):
        RunRequest(PLATOON, changes=changes)


def test_the_leader_is_of_the_first_class_in_the_order():
    scenario = PLATOON | {"vehicles": {"truck": {"length": 12}, "car": {}}}
    result = fastlane.run(scenario, changes={"platoon.order": ["car", "truck"]})
    assert result["follower_class"].values.tolist() == [1, 1, 0, 1]
