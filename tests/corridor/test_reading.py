"""Detector data in its usual shapes, and scenarios that name its stations."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastlane
from fastlane import InputError, analysis, plots, read_detectors
from fastlane.scenario.loading import load_scenario

#: A fifth leaves, less the few vehicles by which the rising flow fills the stretch.
SHARE = pytest.approx(0.2, abs=0.001)


def same(found, expected):
    names = ["flow", "speed", "density"]
    found = found.sel(detector=expected["detector"].values)
    xr.testing.assert_allclose(
        found[names].drop_vars("by_lane"), expected[names].drop_vars("by_lane")
    )


def test_a_long_table_is_shaped_like_a_result(loops):
    day = read_detectors(loops).sel(day="2024-03-19")
    assert day["time"].values.tolist() == list(range(25200, 28800, 300))
    first = analysis.cross_section(day).sel(detector="up").isel(time=0)
    assert first["flow"] == 2200
    assert float(first["speed"]) == pytest.approx(2 / (1 / 30 + 1 / 25))  # not their mean
    assert analysis.lane_shares(day, average=True).sel(detector="mid").values == pytest.approx(0.5)
    assert plots.time_series(day, "speed").get_xlabel() == "Time"
    assert plots.fundamental_diagram(day).collections


def test_units_orders_and_splits_give_the_same(loops, tmp_path):
    expected = read_detectors(loops)
    other = loops.assign(count=loops["flow_vph"] / 12, mph=loops["speed_kmh"] / 1.609344)
    other = other.drop(columns=["flow_vph", "speed_kmh"]).rename(columns={"mph": "Speed (mph)"})
    same(read_detectors(other.sample(frac=1, random_state=0)), expected)
    same(read_detectors([part for _, part in loops.groupby(loops["time"].str[:10])]), expected)
    odd = loops.rename(columns={"station": "Messstelle", "flow_vph": "a", "speed_kmh": "b"})
    columns = {"detector": "Messstelle", "flow": "a", "speed": "b"}
    same(read_detectors(odd, columns=columns, speed_unit="km/h", flow_unit="veh/h"), expected)
    loops.to_csv(tmp_path / "german.csv", sep=";", decimal=",", encoding="utf-16")
    same(read_detectors(tmp_path / "german.csv"), expected)
    ended = loops.assign(time=pd.to_datetime(loops["time"]) + pd.Timedelta(minutes=5))
    same(read_detectors(ended, stamp="end"), expected)


def test_wide_tables_give_the_same(loops, tmp_path):
    expected = read_detectors(loops)
    wide = loops.pivot(index="time", columns=["station", "lane"])
    wide.columns = [f"{station}_lane{lane}_{what}" for what, station, lane in wide.columns]
    same(read_detectors(wide.reset_index()), expected)
    for station, rows in loops.groupby("station"):  # a file for each, as PeMS exports them
        own = rows.pivot(index="time", columns="lane", values=["flow_vph", "speed_kmh"])
        own["flow_vph"] /= 12
        titles = {"flow_vph": "Flow (Veh/5 Minutes)", "speed_kmh": "Speed (km/h)"}
        own.columns = [f"Lane {lane} {titles[what]}" for what, lane in own.columns]
        own["Flow (Veh/5 Minutes)"], own["% Observed"] = own.filter(like="Flow").sum(axis=1), 100
        own.to_csv(tmp_path / f"{station}.csv", index_label="5 Minutes")
    same(read_detectors(sorted(tmp_path.glob("*.csv"))), expected)


def test_a_file_for_each_quantity_with_a_column_for_each_station(loops, tmp_path):
    left = loops[loops["lane"] == 1]
    for name in ("flow_vph", "speed_kmh"):
        left.pivot(index="time", columns="station", values=name).to_csv(tmp_path / f"{name}.csv")
    found = read_detectors(sorted(tmp_path.glob("*.csv")))
    same(found, read_detectors(left))
    assert not found["by_lane"].any()


def test_lanes_may_be_numbered_from_the_kerb(loops):
    found = read_detectors(loops, lane_1="right").sel(detector="up").isel(day=0, time=0)
    assert found["speed"].values == pytest.approx([25, 30])


def test_a_gap_in_one_lane_is_no_low_total(loops):
    loops.loc[1, "flow_vph"] = -1
    with pytest.warns(UserWarning, match="1 impossible values are taken as gaps"):
        found = analysis.cross_section(read_detectors(loops.drop(index=9))).isel(day=0)
    assert found["flow"].isnull().sum() == 2
    assert np.isnan(found["flow"].sel(detector="up")[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.rename(columns={"speed_kmh": "speed"}), 'speed_unit = "km/h"'),
        (lambda t: t.drop(columns="lane"), "two values of the speed at station up"),
        (lambda t: t.assign(time=t["time"].str[11:]), "Several days need a column of dates"),
        (lambda t: t.assign(count=1), "both 'flow_vph' and 'count' could be the flow"),
        (lambda t: t.assign(lane="HOV"), "the lane 'HOV' is no number"),
        (lambda t: t.replace("2024-03-18 07:10", "2024-03-18 07:12"), "lies between two"),
        (lambda t: t[["time", "station", "lane"]].assign(a=1), "no column of flows or speeds"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_what_cannot_be_known_is_asked(loops, change, message):
    with pytest.raises(InputError, match=message):
        read_detectors(change(loops))


def test_stuck_stations_and_counts_that_do_not_balance_are_pointed_out(loops, corridor):
    loops.loc[loops["station"] == "mid", "flow_vph"] *= 1.2
    loops.loc[(loops["station"] == "down") & (loops["lane"] == 2), "flow_vph"] = 700
    with pytest.warns(UserWarning, match="station") as caught:
        read_detectors(loops, corridor)
    said = " ".join(str(each.message) for each in caught)
    assert "station down is stuck: lane 1" in said
    assert "station mid counts 20% more vehicles than up" in said
    assert "station up is stuck" not in said


@pytest.fixture
def with_file(corridor, loops, tmp_path):
    loops.to_csv(tmp_path / "loops.csv", index=False)
    return corridor | {"data": {"files": [str(tmp_path / "loops.csv")]}}


def test_stations_give_the_demands_of_the_day_and_the_exit_its_share(with_file):
    settings = load_scenario(with_file, {"data.day": "2024-03-20"}).settings
    assert settings.road.lane_inflow[1][:3] == [[0, 1200], [300, 1200], [300, 1210]]
    assert settings.off_ramps["out"].exit_share == SHARE
    result = fastlane.sweep(with_file, axes={"data.day": ["2024-03-18", "2024-03-20"]})
    assert np.diff(result["demanded"].values.ravel()) == pytest.approx(400 * 11 / 12, abs=3)
    again = fastlane.run(result.sel(data_day="2024-03-20"))
    assert again["demanded"] == result["demanded"][1]


def test_an_exit_share_learns_nothing_from_a_day_that_is_kept_back(with_file, loops):
    last = loops["time"].str.startswith("2024-03-20") & (loops["station"] == "down")
    loops.loc[last, "flow_vph"] /= 2
    loops.to_csv(with_file["data"]["files"][0], index=False)
    changes = {"data.day": "2024-03-20", "off_ramps.out.exit_share.every": "30 min"}
    assert load_scenario(with_file, changes).settings.off_ramps["out"].exit_share == [
        [0, SHARE],
        [1800, SHARE],
    ]


def test_a_boundary_speed_is_the_stations_own_or_each_lanes(with_file):
    def exit_speed(**keys):
        changes = {"road.exit_speed": {"station": "down", **keys}}
        return load_scenario(with_file, changes).settings.road.exit_speed[0]

    assert exit_speed() == pytest.approx([0, 2 / (1 / 30 + 1 / 25)])
    assert exit_speed(by_lane=True) == pytest.approx([0, 30, 25])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"road.inflow.station": "upp"}, "road.inflow: the data has no station 'upp'"),
        ({"data.day": "2024-04-01"}, "data.day: must be one of 2024-03-18"),
        ({"data.files": None}, "data.files: is required"),
        ({"clock_start": "07:30"}, "has no value for the 300 s from 08:00"),
        ({"data.leave_out": ["ramp"]}, "the data has no station 'ramp'"),
        ({"off_ramps.out.exit_share.before": "down"}, "on either side"),
    ],
)
def test_stations_that_cannot_serve_are_refused(with_file, changes, message):
    with pytest.raises(InputError, match=message):
        load_scenario(with_file, changes)


def test_a_station_that_is_changed_is_read_again_or_refused(with_file):
    first = fastlane.run(with_file)
    assert (
        fastlane.run(first, changes={"road.inflow.station": "mid"})["demanded"] > first["demanded"]
    )
    swept = fastlane.sweep(with_file, axes={"main_flow": [{"station": "up"}, {"station": "mid"}]})
    assert swept["demanded"][1] > swept["demanded"][0] == first["demanded"]
    for axis in ("road.inflow.station", "data.leave_out"):
        with pytest.raises(InputError, match=r"whole settings|only day"):
            fastlane.sweep(with_file, axes={axis: ["mid"]})


def test_the_analysis_of_queues_works_on_measurements(loops):
    slow = (loops["station"] == "up") & (loops["time"].str[11:] >= "07:30")
    day = read_detectors(loops.assign(speed_kmh=loops["speed_kmh"] / (1 + 3 * slow))).isel(day=0)
    assert analysis.breakdown(day, detector="up")["start"] == 27000
    with pytest.raises(InputError, match="only a simulation records"):
        analysis.ramps(day)
