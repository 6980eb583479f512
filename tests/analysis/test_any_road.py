"""Each measure against theory, or against the same run's trajectories, on five kinds of road."""

import functools

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane import analysis
from tests.helpers import case, closed, merge, open_road

TRUCKS = {"car": {}, "truck": {"share": 0.1, "length": 12, "max_speed": 25}}
EXIT = {"diverge_start": 1500, "diverge_end": 1650, "end": 1700, "exit_share": 0.5}
ROADS = {
    "merge": (case("capacity_drop_counts_exits"), "merge", 1300),
    "exit": (open_road(2000, 2, 2500, off_ramps={"out": EXIT}), "out", 1650),
    "weave": (fastlane.example("weave"), "interchange", 1600),
    "lane drop": (case("lane_drop_time_step"), "right", 2500),
    "closure": (case("discharge_after_reopening"), "works", 5000),
}
roads = pytest.mark.parametrize("road", ROADS)


@functools.cache
def simulated(road):
    changes = {"duration": 2100, "vehicles": TRUCKS, "arrivals": "poisson"}
    changes |= {"detectors.spacing": 100, "detectors.interval": 60}
    result = fastlane.run(ROADS[road][0], changes=changes, trajectories=True, trips=True)
    return result, analysis.trajectories(result)


@roads
def test_discharge_is_the_flow_past_the_bottleneck_while_it_is_active(road):
    (result, samples), (_, name, position) = simulated(road), ROADS[road]
    found = analysis.active_bottleneck(result)
    assert (found["name"], found["position"], found["reason"]) == (name, position, "")
    assert found["end"] <= (1800 if road == "closure" else 2100)
    assert found["duration"] == found["end"] - found["start"] > 600
    ends = samples["position"] + samples["speed"] * 0.25
    crossings = samples["time"][(samples["position"] <= position) & (ends > position)]
    counts, _ = np.histogram(crossings, np.arange(0, 2101, 60))
    np.testing.assert_array_equal(result["bottleneck_count"].sel(bottleneck=name), counts)
    inside = crossings.between(float(found["start"]), float(found["end"])).sum()
    flow = analysis.discharge(result)
    assert flow == pytest.approx(3600 * inside / float(found["duration"]), rel=0.015)
    assert flow.attrs["place"] == f"{name} at {position} m"
    assert flow.attrs["window"] == f"from {found['start']:g} s to {found['end']:g} s"


@roads
def test_the_queue_is_where_a_detector_would_find_one(road):
    result, _ = simulated(road)
    spaced = result.sel(detector=[name for name in result["detector"].values if name[0].isdigit()])
    two_minutes = analysis.cross_section(spaced).coarsen(time=2, boundary="trim").mean()
    slow = two_minutes["flow"] / two_minutes["density"] / 3.6 < 15
    recorded = result["queue_length"][: 2 * slow.sizes["time"] : 2].values
    assert recorded.max() >= 500
    np.testing.assert_allclose(recorded, 100 * slow.sum("detector"), atol=200)


@roads
def test_trips_and_travel_times_are_those_of_the_trajectories(road):
    result, samples = simulated(road)
    trips = analysis.trips(result).set_index("vehicle")
    seen = samples.groupby("vehicle").agg(
        departure=("time", "first"), steps=("time", "size"), first=("lane", "first")
    )
    np.testing.assert_array_equal(trips["departure_time"][seen.index], seen["departure"])
    np.testing.assert_array_equal(trips["travel_time"][seen.index], 0.25 * seen["steps"])
    assert ((trips["origin"][seen.index] == "main") == (seen["first"] < 2)).all()
    assert (trips.query("finished")["destination"] != "main").sum() == result["took_exits"]
    assert len(trips) == result["entered"]
    assert trips["free_flow_time"].sum() == pytest.approx(float(result["free_flow_time"]))

    groups = ["origin", "destination", "vehicle_class", "time"]
    trips["time"] = np.minimum(trips["departure_time"] // 60 * 60, 2040)
    grouped = trips.groupby(groups, observed=True)
    expected = grouped[["travel_time", "delay"]].mean()[grouped["finished"].all()]
    found = analysis.travel_time(result, by=groups).to_dataframe(groups).dropna()
    assert len(found) == len(expected) > 30
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, atol=1e-3)


@pytest.mark.parametrize("road", ["merge", "exit", "weave"])
def test_ramp_counts_and_queues_are_those_of_the_trajectories(road):
    result, samples = simulated(road)
    trips, first = analysis.trips(result), analysis.ramps(result).isel(ramp=0)
    name = first["ramp"].item()
    assert first["entering"].sum() / 60 == (trips["origin"] == name).sum()
    assert first["leaving"].sum() / 60 == ((trips["destination"] == name) & trips["finished"]).sum()
    slow = len(samples.query("lane == 2 and speed < 5")) * 0.25 / 2100
    assert first["queue"].mean() == pytest.approx(slow, rel=0.1, abs=0.05)


@roads
def test_speed_fields_and_lane_shares_are_those_of_the_trajectories(road):
    result, samples = simulated(road)
    cell = samples.query("lane < 2 and 1000 <= position < 1100 and 1200 <= time < 1260")
    speed = analysis.speed_field(result).sel(position=1000, time=1200)
    assert speed == pytest.approx(cell["speed"].mean(), rel=0.02)
    shares = analysis.lane_shares(result, detector="1000 m").sel(time=1200)
    np.testing.assert_allclose(
        shares, cell.groupby("lane")["speed"].sum() / cell["speed"].sum(), atol=0.01
    )
    kilometres = samples["speed"].sum() * 0.25 / 1000
    assert analysis.lane_change_rate(result) == pytest.approx(result.sizes["event"] / kilometres)


def test_the_wait_at_a_meter_is_that_of_a_deterministic_queue():
    """Vehicle k arrives at 4 k seconds and is let in at 6 k."""
    result = fastlane.run(case("meter_flying_start"), trips=True)
    waits = analysis.trips(result).query("origin == 'merge'")["waiting_time"]
    np.testing.assert_allclose(waits, 2 * np.arange(1, len(waits) + 1), atol=0.25)
    waiting = analysis.ramps(result)["waiting"].sel(ramp="merge")
    np.testing.assert_allclose(waiting, (waiting["time"] + 60) / 12, atol=1)


@pytest.mark.parametrize("arrivals", ["uniform", "poisson"])
def test_the_waits_of_all_trips_add_up_to_the_total(arrivals):
    demand = [[0, 0], [100, 0], [400, 4000], [400, 500], [700, 0]]
    result = fastlane.run(open_road(demand, duration=1200, arrivals=arrivals), trips=True)
    assert analysis.trips(result)["waiting_time"].sum() == result["waiting_time"] > 1000


def test_a_queue_away_from_the_detectors_is_a_breakdown():
    result = fastlane.run(case("breakdown_unseen"))
    assert analysis.breakdown(result, detector="upstream")["occurred"] == 0
    assert analysis.summary(result)["breakdown_share"].item() == 1
    with pytest.warns(UserWarning, match="set detectors.queue_speed = 10"):
        analysis.breakdown(result, threshold=10)
    stricter = fastlane.run(case("breakdown_unseen"), changes={"detectors.queue_speed": 10})
    assert analysis.breakdown(stricter, threshold=10)["occurred"] == 1
    assert stricter["queue_length"].sum() < result["queue_length"].sum()


def test_obeying_a_low_limit_is_no_queue_and_no_delay_against_it():
    limits = {"all": {"start": 500, "end": 1500, "limit": [[0, 8], [900, 12]]}}
    limits["inner"] = {"start": 1200, "end": 2500, "limit": 10}
    result = fastlane.run(open_road(300, 1, 4000, 1800, speed_limits=limits), trips=True)
    assert result["queue_length"].max() == 0
    trips = analysis.trips(result).query("finished").set_index("departure_time")
    lost = trips["delay"] - trips["limit_delay"]
    np.testing.assert_allclose(lost.loc[:600], 1000 / 8 + 1000 / 10 - 2000 / 35)
    np.testing.assert_allclose(lost.loc[900:], 700 / 12 + 1300 / 10 - 2000 / 35)
    row = analysis.summary(fastlane.run(case("delay_under_limit"))).iloc[0]
    assert row["delay_per_vehicle"] == pytest.approx(142, abs=3)
    assert row["limit_delay_per_vehicle"] == pytest.approx(0, abs=0.1)


def test_a_limit_on_a_ring_is_timed_on_every_lap():
    scenario = fastlane.example("ring") | {
        "speed_limits": {"a": {"start": 0, "end": 2000, "limit": 20}}
    }
    result = fastlane.run(scenario, changes={"road.density": 5, "warm_up": 60})  # of braking
    assert result["limit_time"] == pytest.approx(
        float(result["distance"]) * (1 / 20 - 1 / 35), rel=0.003
    )


def test_a_warm_up_is_left_out_of_the_totals_and_changes_nothing_else():
    whole, first, rest = (
        fastlane.run(merge(**changes))
        for changes in ({"duration": 1200}, {"duration": 480}, {"duration": 1200, "warm_up": 480})
    )
    xr.testing.assert_equal(rest["flow"], whole["flow"])
    for name in ("demanded", "entered", "exited", "lane_changes", "distance", "waiting_time"):
        assert rest[name] == pytest.approx(float(whole[name] - first[name]))
    row, late = analysis.summary(rest).iloc[0], whole.sel(time=slice(480, None))
    assert row["flow"] == pytest.approx(float(late["flow"][-1].sum("lane").mean()))
    assert row["breakdown_time"] == row["discharge_from"] == 480
    xr.testing.assert_allclose(analysis.travel_time(rest), analysis.travel_time(late))
    with pytest.raises(fastlane.InputError, match="warm_up: is part of duration"):
        fastlane.run(merge(warm_up=3600))


def test_the_mean_flow_leaves_out_the_filling_of_the_road(caplog):
    assert analysis.summary(fastlane.run(open_road(1500, 2, 20_000, 1800)))["flow"].item() == (
        pytest.approx(3000, rel=0.02)
    )
    assert np.isnan(analysis.summary(fastlane.run(open_road(1500, 2, 20_000, 600)))["flow"].item())
    assert "ends before its road has filled" in caplog.text


def test_one_of_several_bottlenecks_can_be_named():
    closures = {"early": closed(1, 1500, 1600, 0, 900), "late": closed(1, 3500, 3600, 1800, 3000)}
    result = fastlane.run(open_road(1300, 2, 4000, 3000, closures=closures))
    with pytest.warns(UserWarning, match=r"several bottlenecks are active \(early, late\)"):
        assert analysis.active_bottleneck(result)["name"] == "late"
    assert analysis.active_bottleneck(result, bottleneck="early")["end"] <= 900
    table = analysis.summary(result, of="bottlenecks")
    assert table["discharge"].between(1800, 2210.7).all()  # one lane, less a capacity drop
    assert table["discharge"][0] == analysis.discharge(result.sel(bottleneck="early"))
    with pytest.raises(fastlane.InputError, match="did you mean 'late'"):
        analysis.discharge(result, bottleneck="lat")


def test_a_bottleneck_that_is_never_active_says_so():
    result = fastlane.sweep(case("capacity_drop_counts_exits"), axes={"main_flow": [500, 2000]})
    found = analysis.active_bottleneck(result, bottleneck="exit").isel(replication=0)
    assert found["discharge"].isnull().all()
    assert found["reason"][0] == "no breakdown"
    assert "did not stay at this bottleneck" in found["reason"][1].item()


@pytest.mark.parametrize("of", ["runs", "routes", "classes", "ramps", "detectors", "bottlenecks"])
def test_each_point_of_a_sweep_over_the_road_itself_has_its_own_summary(tmp_path, of):
    ramp = merge()["on_ramps"]["merge"]
    axes = {"on_ramps": [{"a": ramp}, {"b": ramp | {"merge_end": 1400}}], "warm_up": [0, 240]}
    result = fastlane.sweep(merge(duration=1080), tmp_path / "out.h5", axes=axes)
    table = analysis.summary(result, of=of).query(
        "warm_up == 240 and on_ramps.str.contains('1400')"
    )
    alone = analysis.summary(fastlane.run(result.isel(on_ramps=1, warm_up=1)), of=of)
    columns = alone.select_dtypes("number").columns
    np.testing.assert_allclose(table[columns].dropna(how="all"), alone[columns])
