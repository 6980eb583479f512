"""`drivers = "us"` and `"europe"`: what they fill in, and the traffic that they make."""

import json

import numpy as np
import pytest
import xarray as xr

import fastlane
from experiments import realism, realistic_drop
from fastlane import InputError, analysis
from fastlane.scenario.loading import load_scenario
from fastlane.scenario.schema.driver_sets import DRIVER_SETS
from tests.helpers import case, merge, open_road

US = open_road(1200, 3, drivers="us")


def classes(scenario, **changes):
    loaded = load_scenario(scenario, {key.replace("__", "."): v for key, v in changes.items()})
    return {each.name: each for each in loaded.classes}


def test_a_set_is_whole_and_any_written_key_wins():
    car, truck = classes(
        US, vehicles__car__max_speed__mean=30, lane_change__politeness=0.3
    ).values()
    own = DRIVER_SETS["us"]["vehicles"]["car"]
    assert (car.share, truck.share) == pytest.approx((0.95, 0.05))
    assert car.parameters["max_speed"] == own["max_speed"] | {"mean": 30}
    assert (truck.lane_change.politeness, truck.lane_change.synchronise) == (0.3, True)
    assert classes(US | {"drivers": "europe"})["car"].lane_change.keep_right
    assert classes(US, vehicles__truck__share=0.2)["car"].share == pytest.approx(0.8)
    assert classes(US, vehicles__car__share=1)["truck"].share == 0
    assert classes(US, vehicles__car__preset="car")["car"].parameters["time_headway"] == 1.5
    assert (
        classes(US, vehicles__car__model="newell")["car"].parameters["max_speed"]
        == own["max_speed"]
    )
    mixed = classes(US | {"vehicles": {"av": {"model": "acc", "share": 0.4}}})
    assert {k: v.share for k, v in mixed.items()} == pytest.approx(
        {"av": 0.4, "car": 0.57, "truck": 0.03}
    )
    with pytest.raises(InputError, match="drivers: cannot be 'usa'"):
        classes(US | {"drivers": "usa"})


def test_sets_can_be_swept_and_each_run_made_again():
    result = fastlane.sweep(merge(duration=200), axes={"drivers": ["paper", "us", "europe"]})
    assert len(set(result["distance"].values.ravel())) == 3
    for name in result["drivers"].values:
        again = fastlane.run(result.sel(drivers=name, replication=0))
        assert again["distance"] == result["distance"].sel(drivers=name).item()
    stored = json.loads(again.attrs["scenario"])
    assert stored["lane_change"]["keep_right"]
    xr.testing.assert_equal(fastlane.run(again), again)
    with pytest.warns(UserWarning, match="drivers: has no effect"):
        fastlane.run(again, changes={"drivers": "us"})


@pytest.mark.parametrize("drivers", DRIVER_SETS)
def test_nearly_nobody_stays_in_a_slow_lane_beside_a_free_one(drivers):
    counts = fastlane.run(case("trapped_in_slow_lane") | {"drivers": drivers})["count"].sum("time")
    assert counts.sel(detector="late", lane=1) < 0.03 * counts.sum()


@pytest.mark.parametrize("alike", [False, True])
@pytest.mark.parametrize("drivers", DRIVER_SETS)
def test_an_added_lane_is_used(drivers, alike):
    changes = {"vehicles.car.max_speed": 33, "vehicles.truck.share": 0} if alike else {}
    result = fastlane.run(case("added_lane_unused") | {"drivers": drivers}, changes=changes)
    counts = result["count"].sel(detector="downstream").sum("time")
    assert counts[2] > (0.1 if alike else 0.2) * counts.sum()


def test_faster_drivers_keep_further_left():
    result = fastlane.run(open_road(900, 4, 5000, 1200, drivers="us"))
    speeds = result["speed"].sel(detector="downstream").mean("time")
    assert (np.diff(speeds) < 0).all()


@pytest.mark.parametrize("dt", [0.1, 0.5])
def test_each_class_considers_changes_at_its_own_interval_and_about_as_often(dt):
    def changes(car, truck):
        intervals = {"lane_change.check_interval": car, "lane_change.check_probability": 0.02}
        intervals |= {"vehicles.truck": {"share": 0.3, "lane_change": {"check_interval": truck}}}
        scenario = open_road(1000, 3, 4000, 1200, drivers="us", dt=dt)
        result = fastlane.run(scenario, changes=intervals, sample_interval=10, trips=True)
        classes = analysis.trips(result).set_index("vehicle")["vehicle_class"]
        rows = analysis.lane_changes(result)
        return rows["time"].round(3).groupby(rows["vehicle"].map(classes) == "truck")

    seldom, always = changes(1, 1.5), changes(0, 0)
    assert set(seldom.get_group(False) % 3) == {0, 1, 2}
    assert set(seldom.get_group(True) % 3) == {0, 1.5}
    assert seldom.size().sum() == pytest.approx(always.size().sum(), rel=0.1)


def queue_at_a_drop(**changes):
    tables = {"lane_drops": {"a": {"lane": 0, "position": 1500}}, "arrivals": "poisson"}
    scenario = open_road(1500, 2, 2000, 1200, drivers="us", **tables)
    result = fastlane.run(scenario, changes=changes, sample_interval=1)
    return analysis.lane_changes(result).query("mandatory and time > 400"), result


def test_drivers_merge_in_turn_near_the_end_of_a_lane():
    merges, result = queue_at_a_drop()
    assert merges["position"].median() > 1400
    assert queue_at_a_drop(**{"lane_change.urgency_time": 0})[0]["position"].median() < 1300
    beyond = analysis.trajectories(result).query("position > 1600").groupby("vehicle")["time"].min()
    order = beyond[beyond > 500].sort_values().index.isin(merges["vehicle"])
    assert (order[1:] != order[:-1]).mean() > 0.7  # one half, were it left to chance


def test_a_driver_who_looks_ahead_merges_sooner():
    def places(look_ahead):
        changes = {"lane_change.look_ahead": look_ahead, "road.inflow": 1300, "ramp_flow": 500}
        result = fastlane.run(merge(drivers="us"), changes=changes, sample_interval=10)
        return analysis.lane_changes(result).query("from_lane == 2")["position"] - 1100

    assert places(100).min() >= 0
    assert places(100).mean() < 0.8 * places(0).mean()


def test_a_bounded_push_keeps_a_truck_to_what_it_can_do():
    trucks = {"car": {}, "truck": {"preset": "truck", "share": 0.2}}

    def strongest(bounded):
        scenario = merge(duration=600, vehicles=trucks, lane_change__bounded_push=bounded)
        rows = analysis.trajectories(fastlane.run(scenario, trajectories=True))
        return rows.query("vehicle_class == 1")["acceleration"].max()

    assert strongest(True) < 0.701
    assert strongest(False) > 2


def test_a_gradual_safeguard_spares_the_papers_drivers_some_jolts():
    result = fastlane.sweep(
        merge(duration=1200), axes={"relaxation.safeguard_share": [0, 0.3]}, replications=3
    )
    abrupt, gradual = analysis.outcome_of(result, "hard_braking_per_1000_km").mean("replication")
    assert gradual < 0.9 * abrupt


@pytest.mark.slow
def test_a_slice_of_the_scorecard():
    card = realism.scorecard({"drivers": "us"}, range(2000, 2003))
    assert card["met"].sum() >= 47
    values = card["value"]
    assert 3 < values["merge", "capacity drop, %"] < 18  # three runs leave it uncertain by 2
    assert values["merge", "brakings over 6 m/s^2 per 100 vehicles"] < 2
    assert values["merge", "queue: correlation of neighbouring lanes' speeds"] > 0.6
    assert values["drop", "head of the queue before the end, m"] <= 100


@pytest.mark.slow
@pytest.mark.parametrize("bottleneck", realistic_drop.BOTTLENECKS)
def test_discharge_hardly_depends_on_the_step(bottleneck):
    discharge = realistic_drop.discharge_by_step(bottleneck, replications=3, duration=2400)
    assert discharge.max() < 1.05 * discharge.min()
