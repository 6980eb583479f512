"""Demand from the tables that counting stations and spreadsheets give."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import fastlane
from fastlane.scenario.loading import load_scenario
from fastlane.support import limits
from tests.helpers import open_road

FILES = Path(__file__).parents[1] / "cases" / "files"
POINTS = [[0, 600], [900, 1200], [1800, 1800]]
HELD = [[0, 600], [900, 600], [900, 1200], [1800, 1200], [1800, 1800], [2700, 1800]]


def road(source, lanes=2, duration=600, clock_start=None, **options):
    scenario = open_road({"file": source, **options}, lanes, duration=duration)
    scenario |= {"clock_start": clock_start} if clock_start else {}
    return load_scenario(scenario).settings.road.model_dump()


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "demand.csv").write_text(text, "utf-8")
        return tmp_path / "demand.csv"

    return save


def table(heading, times, values=(600, 1200, 1800)):
    return heading + "\n" + "".join(f"{t},{v}\n" for t, v in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("counts", [[0, 1800], [300, 1800], [300, 1980]]),
        ("15min_volume", [[0, 1800], [900, 1800], [900, 1980]]),
        ("pandas_index", POINTS),
        ("datetime", POINTS),
        ("hhmm", [[0, 600], [1800, 1800], [3600, 2000]]),
        ("excel_day_fraction", [[0, 600], [900, 1800], [1800, 2000]]),
        ("midnight", [[0, 900], [900, 800], [1800, 700]]),
    ],
)
def test_the_kinds_of_file(name, start):
    assert road(FILES / f"demand_{name}.csv")["inflow"][:3] == start


@pytest.mark.parametrize(
    "times",
    [
        ["2024-03-04T23:45:00", "2024-03-05T00:00:00", "2024-03-05T00:15:00"],
        ["2024-03-04T07:00:00Z", "2024-03-04T07:15:00Z", "2024-03-04T07:30:00Z"],
        ["2024-03-10 01:45:00-08:00", "2024-03-10 03:00:00-07:00", "2024-03-10 03:15:00-07:00"],
        ["3/4/2024 11:45 PM", "3/5/2024 12:00 AM", "3/5/2024 12:15 AM"],
        ["4/3/24 23:45", "5/3/24 0:00", "5/3/24 0:15"],
        ["04.03.2024 07:00", "04.03.2024 07:15", "04.03.2024 07:30"],
        ["04-Mar-2024 07:00:00", "04-Mar-2024 07:15:00", "04-Mar-2024 07:30:00"],
        ['"March 4, 2024 7:00 am"', '"March 4, 2024 7:15 am"', '"March 4, 2024 7:30 am"'],
        ["11:45 AM", "12:00 PM", "12:15 PM"],
        ["23:45", "24:00", "24:15"],
        ["7h00", "7h15", "7h30"],
        ["0 days 07:00:00", "0 days 07:15:00", "0 days 07:30:00"],
        [1709535600, 1709536500, 1709537400],
        [1709535600000, 1709536500000, 1709537400000],
        [45355.291667, 45355.302083, 45355.3125],
    ],
    ids=str,
)
def test_times_as_they_are_spelt(saved, times):
    assert road(saved(table("time,flow", times)))["inflow"] == POINTS


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time,count", ["07:00", "07:15", "07:30"]),
        ("time,veh/15min", [0, 900, 1800]),
        ("minute,15-min Volume", [0, 15, 30]),
        ("period,vehicles counted", ["07:00-07:15", "07:15-07:30", "07:30-07:45"]),
        ("period,count", ["11:30 - 11:45 AM", "11:45 - 12:00 PM", "12:00 - 12:15 PM"]),
        ("period,count", ["07:00-07:14", "07:15-07:29", "07:30-07:44"]),
        ("start,end,count", ["07:00,07:15", "07:15,07:30", "07:30,07:45"]),
        ("date,time,count", ["2024-03-04,23:45", "2024-03-05,00:00", "2024-03-05,00:15"]),
    ],
    ids=str,
)
def test_counts_are_held_over_their_intervals(saved, heading, times):
    assert road(saved(table(heading, times, [150, 300, 450])))["inflow"] == HELD


def test_what_is_counted_enters():
    result = fastlane.run(open_road(FILES / "demand_counts.csv", duration=1200))
    assert int(result["entered"]) == pytest.approx(150 + 165 + 172 + 160, abs=1)


def test_the_keys_overrule_the_headings(saved):
    counts = saved(table("time,q", [0, 900, 1800], [150, 300, 450]))
    assert road(counts, unit="count")["inflow"] == HELD
    assert road(counts, unit="veh/15 min", values="points")["inflow"] == POINTS
    ends = saved(table("time,count", ["07:15", "07:30", "07:45"], [150, 300, 450]))
    assert road(ends, clock_start="07:00", stamp="end")["inflow"] == HELD


def test_the_reading_is_stated(caplog):
    road(FILES / "demand_counts.csv")
    assert "from 07:00; 'count' is vehicles per 300 s, each held" in caplog.text


def test_hours_of_the_day_ask_for_a_clock():
    with pytest.raises(fastlane.InputError, match='clock_start = "06:00"'):
        road(FILES / "demand_hour_of_day.csv")
    found = road(FILES / "demand_hour_of_day.csv", clock_start="06:30")["inflow"]
    assert found[:2] == [[0, 1200], [1800, 1800]]


def test_lanes_in_rows_and_in_columns():
    by_row = FILES / "demand_row_per_lane.csv"
    assert [lane[0] for lane in road(by_row, 3)["lane_inflow"]] == [[0, 1800], [0, 1500], [0, 900]]
    assert road(by_row, lane=2)["inflow"][0] == [0, 1500]
    with pytest.raises(fastlane.InputError, match="has 3 lanes, and the road 2"):
        road(by_row)
    pems = FILES / "demand_pems.csv"
    assert [lane[0] for lane in road(pems)["lane_inflow"]] == [[0, 1800], [0, 1440]]
    assert road(pems, 3, column="Flow (Veh/5 Minutes)")["inflow"][0] == [0, 270 * 12 / 3]


def test_a_total_is_shared_among_however_many_lanes_a_sweep_gives(saved):
    scenario = open_road({"file": saved("time,total flow\n0,1800\n"), "total": True})
    entered = fastlane.sweep(scenario, axes={"road.lanes": [1, 2, 3]}, workers=1)["entered"]
    np.testing.assert_allclose(entered.values.ravel(), 300, atol=3)


STATIONS = "station,timestamp,count\n" + "".join(
    f"{station},2024-03-0{day} 07:{minute:02},{count}\n"
    for station in (401, 402)
    for day in (4, 5)
    for minute, count in zip(
        (0, 15, 30), (150, 300, 450) if (station, day) == (402, 5) else (1, 2, 3), strict=True
    )
)


def test_a_station_and_a_day_are_chosen(saved):
    assert road(saved(STATIONS), station=402, day="2024-03-05")["inflow"] == HELD
    with pytest.raises(fastlane.InputError, match="station = one of: 401, 402"):
        road(saved(STATIONS))


def test_ambiguous_dates_are_asked_about_when_they_matter(saved):
    days = [f"{day}/03/2016 {hour}:00" for day in ("04", "07") for hour in range(24)]
    file = saved(table("time,flow", days, [600] * 24 + [900] * 24))
    assert road(file)["inflow"][0] == [0, 600]
    assert road(file, day="2016-03-07")["inflow"][0] == [0, 900]
    with pytest.raises(fastlane.InputError, match="day_first"):
        road(file, duration=100_000)


def test_a_gap_is_filled_only_on_request(saved):
    file = saved("time,count\n07:00,50\n07:05,50\n07:15,100\n")
    with pytest.raises(fastlane.InputError, match="no value for the 300 s from 07:10"):
        road(file, duration=1200)
    for gaps, flow in (("zero", 0), ("interpolate", 900)):
        points = road(file, duration=1200, gaps=gaps)["inflow"]
        assert np.interp(750, *np.transpose(points)) == flow


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("time,flow", [700, 730, 800, 830], [1, 2, 3, 4]), "seconds or times of day"),
        (",flow\n0,600\n1,900\n", "row numbers but no times"),
        ("time,speed\n0,60\n900,50\n", "no column of flows"),
        ("time,way,flow\n0,N,600\n0,S,300\n900,N,700\n900,S,200\n", 'where = { "way" = "N" }'),
        ("time,count\n07:00,150\n", "has one row"),
    ],
    ids=range(5),
)
def test_what_cannot_be_known_is_asked(saved, text, message):
    with pytest.raises(fastlane.InputError, match=message):
        road(saved(text))


def test_a_profile_outside_the_run_is_warned_of():
    scenario = open_road(FILES / "demand_counts.csv", duration=60)
    with pytest.warns(UserWarning, match="lies outside the run"):
        fastlane.run(scenario | {"clock_start": "05:00"})
    with warnings.catch_warnings(action="error"):
        fastlane.run(scenario | {"clock_start": "7:05 AM"})


def test_every_container_gives_the_same(tmp_path):
    times = pd.date_range("2024-03-04 07:00", periods=3, freq="15min")
    frame = pd.DataFrame({"time": times, "count": [150, 300, 450]})
    frame.to_parquet(tmp_path / "a.parquet")
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    frame.assign(time=times.time).to_excel(tmp_path / "b.xlsx", startrow=2)
    frame.to_csv(tmp_path / "a.csv.gz")
    scipy.io.savemat(tmp_path / "a.mat", {"time": [0, 900, 1800], "count": frame["count"].values})
    indexed = frame.set_index("time")
    for source in (frame, indexed, indexed["count"], *tmp_path.iterdir()):
        assert load_scenario(open_road(source)).settings.road.inflow == HELD, source


def test_one_sheet_of_several_must_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name in ("north", "south"):
            pd.DataFrame(POINTS, columns=["time", "flow"]).to_excel(book, sheet_name=name)
    assert road(tmp_path / "a.xlsx", sheet="south")["inflow"] == POINTS
    with pytest.raises(fastlane.InputError, match="sheet = one of: north, south"):
        road(tmp_path / "a.xlsx")


def test_a_packed_table_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SERIES_BYTES", 10_000)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0,600\n" * 10_000))
    with pytest.raises(fastlane.InputError, match="larger than the limit"):
        road(tmp_path / "a.csv.gz")


def test_a_row_of_units_belongs_to_the_headings(saved):
    file = saved(table("time,q\nmin,veh/15min", [0, 15, 30], [150, 300, 450]))
    assert road(file, column="q")["inflow"] == HELD


def test_a_spreadsheet_error_is_no_comment(saved):
    with pytest.raises(fastlane.InputError, match="line 3"):
        road(saved(table("time,flow", [0, "#REF!", 1800])))


@pytest.mark.parametrize(
    "heading", ["flow 101 S", "summer flow", "county flow", "site", "observed", "15 min flow rate"]
)
def test_words_that_only_look_like_units_leave_a_flow_as_it_is(saved, heading):
    with warnings.catch_warnings(action="error"):
        assert road(saved(table(f"time,{heading}", [0, 900, 1800])))["inflow"] == POINTS


@pytest.mark.parametrize(
    ("text", "message", "first"),
    [
        (table("time,volume", [0, 900, 1800], [150, 300, 450]), "read as counts", [0, 600]),
        (table("time,volume", [0, 900, 1800]), "read as veh/h", [0, 600]),
        (table("time,flow_15min", [0, 900, 1800]), "read as veh/h", [0, 600]),
        (table("time,flow", [700, 730, 800]), "read in seconds", [700, 600]),
        (table("time,flow", [700, 800, 900]), "read in seconds", [700, 600]),
    ],
    ids=range(5),
)
def test_the_likelier_of_two_readings_comes_with_a_warning(saved, text, message, first):
    with pytest.warns(UserWarning, match=message):
        assert road(saved(text))["inflow"][0] == first
