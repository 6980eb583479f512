"""Tables of no known layout: their names, their times, their shapes and their stray cells."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastlane
from fastlane import InputError, read_detectors
from fastlane.scenario.loading import load_scenario
from tests.helpers import open_road

FILES = Path(__file__).parents[1] / "cases" / "files"
NAMES = [
    "#101",
    "A9 512",
    "007",
    "12.0",
    "1e3",
    "NA",
    "T-01",
    "Min St",
    "V-12",
    "Total Rd",
    "Summit",
]
TIMES = ["07:00", "07:05", "07:10"]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="loops.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def long_table(names=NAMES, times=TIMES):
    rows = [(name, time, 100 + k) for time in times for k, name in enumerate(names)]
    return pd.DataFrame(rows, columns=["station", "time", "count"])


def counts(measured):
    first = measured["count"].isel(time=0, lane=0)
    return dict(zip(first["detector"].values.tolist(), first.values.tolist(), strict=True))


def shapes(table, folder):
    """The same counts as long and wide tables, in files and in DataFrames."""
    wide = table.pivot(index="time", columns="station", values="count")
    levels = table.assign(lane=1).pivot(index="time", columns=["station", "lane"])
    frames = [
        table.set_index("station"),
        wide.add_suffix("_count"),
        wide.add_prefix("count "),
        levels,
    ]
    for number, frame in enumerate(frames):
        frame.to_csv(folder / f"{number}.csv")
        frame.to_excel(folder / f"{number}.xlsx")
    wide.to_csv(folder / "count.csv")
    return [*frames, *sorted(folder.iterdir())]


@pytest.mark.parametrize(
    "names", [NAMES, ["401", "402"], ["11.5", "12.0"], ["A1 (north)", "Summit"]]
)
def test_names_are_kept_as_written_in_every_shape(names, tmp_path):
    for source in shapes(long_table(names), tmp_path):
        assert counts(read_detectors(source)) == {n: 100 + k for k, n in enumerate(names)}, source


def test_a_pivot_with_bare_stations_needs_only_its_unit():
    wide = long_table([401, 402]).pivot(index="time", columns="station", values="count")
    assert counts(read_detectors(wide, flow_unit="count")) == {"401": 100, "402": 101}


def test_statistics_are_no_stations_and_names_are_no_statistics(caplog):
    table = pd.read_csv(FILES / "wide_names.csv").assign(Main_flow_max=1, speed_limit=2)
    assert read_detectors(table).sizes["detector"] == 7
    assert "not recognised: 'Main_flow_max', 'speed_limit'" in caplog.text


def test_comments_and_totals_are_no_stations(saved):
    text = long_table(["A", "#2"]).to_csv(index=False)
    found = read_detectors(saved(f"{text}#A,07:15,5\n# checked, twice\n{text}Total,,603\n"))
    assert (counts(found), found.sizes["time"]) == ({"A": 100, "#2": 101}, 3)


@pytest.mark.parametrize("spelling", ["12.0", "12"])
def test_a_milepost_is_compared_and_a_missing_detector_is_named(spelling):
    positions = {"11.5": 0, spelling: 800, "12.5": 1600, "13": 1900}
    road = open_road({"station": 11.5}, 1, 2000, 3600, detectors={"positions": positions})
    with pytest.warns(UserWarning, match="the data has no station 13,"):
        found = fastlane.compare(road | {"warm_up": 300}, FILES / "mileposts.csv", replications=1)
    assert found["detector"].values.tolist() == ["11.5", spelling, "12.5"]
    assert 3.6 * found["speed_error"].item() == pytest.approx(71, abs=2)


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", [202403210700, 202403210715, 202403210730]),
        ("time", [20240321070000, 20240321071500, 20240321073000]),
        ("time", ["20240321T0700", "20240321T0715", "20240321T0730"]),
        ("time", [739332 + minutes / 1440 for minutes in (420, 435, 450)]),
        ("time", [(1711004400 + 900 * k) * 10**9 for k in range(3)]),
        ("time", [45372.291667 + 0.010417 * k for k in range(3)]),
        ("time", [f"2024-03-21 07:{minute} PST" for minute in ("00", "15", "30")]),
        ("time", [f"2024-03-21 {time}" for time in ("07:00:00", "07:14:59.999", "07:29:59.998")]),
        ("date,time", [f"20240321,07:{minute}" for minute in ("00", "15", "30")]),
        ("date,time", [f"21.03.2024,07:{minute}" for minute in ("00", "15", "30")]),
        ("date,time", [f"2024-03-21 00:00:00,07{minute}" for minute in ("00", "15", "30")]),
        ('"local\ntime"', [f"2024-03-21 07:{minute}" for minute in ("00", "15", "30")]),
    ],
    ids=range(12),
)
def test_times_as_agencies_write_them(saved, heading, times):
    path = saved(f"{heading},flow (veh/h)\n" + "".join(f"{time},1210.5\n" for time in times))
    found = read_detectors(path)
    assert (found["day"], *found["time"].values) == ("2024-03-21", 25200, 26100, 27000)
    assert load_scenario(open_road(path)).settings.road.inflow[1] == [900, 1210.5]


def test_times_of_day_pass_midnight_for_each_station_alone():
    table = long_table("AB", ["00:00", "08:00", "16:00"]).sort_values("station", kind="stable")
    assert read_detectors(table)["flow"].notnull().all()


def test_a_day_after_a_clock_change_is_on_its_own_clock():
    found = read_detectors(FILES / "dst_detectors.csv")
    assert found["count"].sel(time=7 * 3600).values.ravel().tolist() == [350, 350]


@pytest.mark.parametrize("with_zone", [True, False])
def test_a_repeated_hour_matters_only_on_its_own_day(with_zone, recwarn):
    times = pd.date_range("2024-11-02", "2024-11-05", freq="30min", tz="America/Los_Angeles")
    times = times if with_zone else times.tz_localize(None)
    table = pd.DataFrame({"time": times, "count": 10 * times.hour + np.arange(len(times)) / 1000})

    def demand(day):
        road = open_road({"file": table, "day": day}, clock_start="07:00")
        return load_scenario(road).settings.road.inflow[1][1] // 2

    assert read_detectors(table, days="2024-11-04")["count"].sel(time=25200) // 1 == 70
    assert demand("2024-11-02") == demand("2024-11-04") == 70
    assert not recwarn
    with pytest.warns(UserWarning, match="clocks"):
        assert demand("2024-11-03") == 70
    with pytest.warns(UserWarning, match="put back on 2024-11-03"):
        assert (read_detectors(table)["count"].sel(time=25200)[:3] // 1 == 70).all()


def test_a_total_that_could_be_a_count_or_a_rate_is_warned_of():
    with pytest.warns(UserWarning, match="as low as counts per 300 s"):
        read_detectors(long_table("A").assign(flow=500).drop(columns="count"))


def test_rows_long_after_the_run_are_no_obstacle():
    road = open_road({"file": FILES / "counts_over_months.csv", "day": "2024-01-15"})
    assert load_scenario(road).settings.road.inflow[0] == [0, 1200]
    times = pd.date_range("2024-01-01", periods=20 * 2880, freq="30s")
    table = pd.DataFrame({"time": times, "count": ["10"] * (len(times) - 1) + ["broken"]})
    assert load_scenario(open_road(table)).settings.road.inflow[0] == [0, 1200]
    with pytest.raises(InputError, match="rows within the run"):
        load_scenario(open_road(table, duration=19 * 86400))


def test_a_run_reads_only_its_stations_days_and_hours(caplog, saved):
    times = pd.date_range("2024-01-01", "2024-01-31", freq="5min", inclusive="left")
    path = saved(long_table("ABC", times).to_csv(index=False))
    data = {"files": [path], "days": ["2024-01-17"]}
    road = open_road({"station": "B"}, duration=3600, clock_start="07:00", data=data)
    assert load_scenario(road).settings.road.inflow[0] == [0, 1212]
    for said in (
        "17,280 rows (of other stations",
        "8,352 rows (of other days",
        "outside the run's",
    ):
        assert said in caplog.text


def test_a_lane_that_is_dead_during_the_run_is_a_gap_and_no_lower_total(saved):
    table = pd.concat([long_table("A", [*TIMES, "12:00"]).assign(lane=k) for k in (1, 2)])
    path = saved(table[(table["lane"] == 1) | (table["time"] == "12:00")].to_csv(index=False))
    road = open_road(
        {"station": "A", "by_lane": False}, clock_start="07:00", data={"files": [path]}
    )
    with pytest.raises(InputError, match="has no value"):
        load_scenario(road)


def refused_in_little_memory(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_detectors(path)
        return tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_stray_rows_and_cells_are_named_at_once(saved, tmp_path):
    assert refused_in_little_memory(FILES / "stray_time.csv", "line 22: its time, 1709794800")
    text = long_table("AB", range(0, 900_000, 300)).to_csv(index=False)
    assert refused_in_little_memory(
        saved(text + "," * 16_000 + "x\n"), "line 6002: has 16,001 cells"
    )
    for cell in ("C1048576", "XFD1048576"):
        long_table().to_excel(tmp_path / "a.xlsx", index=False)
        book = openpyxl.load_workbook(tmp_path / "a.xlsx")
        book.active[cell] = "x"
        book.save(tmp_path / "a.xlsx")
        assert refused_in_little_memory(tmp_path / "a.xlsx", f"a stray cell, {cell}")


ROWS = st.tuples(
    st.sampled_from(["A", "B", "#3", "gone", ""]),
    st.sampled_from(["2024-03-18", "2024-03-19"]),
    st.integers(0, 3),
    st.sampled_from(["1", "2", "all"]),
)
CELLS = st.sampled_from(["{}", "{}", "{}", "", "n/a", "comment"])


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=60)
@given(
    st.dictionaries(ROWS, CELLS, max_size=25), st.booleans(), st.sampled_from(["note", "max speed"])
)
def test_each_row_column_and_station_is_used_or_listed(tmp_path_factory, rows, one_day, other):
    rows = {("Z", "2024-03-18", step, "1"): "{}" for step in range(4)} | rows
    rows["gone", "2024-03-18", 0, "2"] = "{}"
    lines = [
        f"{'# ' * (cell == 'comment')}{name},{day} 07:{5 * step:02},{lane},{cell.format(k)},1"
        for k, ((name, day, step, lane), cell) in enumerate(rows.items(), 1)
    ]
    path = tmp_path_factory.getbasetemp() / "accounted.csv"
    path.write_text("\n".join([f"station,time,lane,count,{other}", *lines]))
    found = read_detectors(path, leave_out="gone", days=["2024-03-18"] if one_day else None)
    (account,) = json.loads(found.attrs["account"])

    def listed(kind):
        return [each for each in account["left_out"] if each["kind"] == kind]

    # Each row has a count of its own, so those in the dataset tell which rows were used.
    used = int(found["count"].count()) + sum(each["count"] for each in listed("value"))
    assert account["rows"] == len(lines) == used + sum(each["count"] for each in listed("row"))
    assert [each["which"] for each in listed("column")] == [[f"'{other}'"]]
    stations = [
        *found["detector"].values,
        *(n for each in listed("station") for n in each["which"]),
    ]
    assert sorted(stations) == sorted(
        {row[0] for row, c in rows.items() if row[0] and c != "comment"}
    )


SEVEN = pd.date_range("2024-03-21 07:00", periods=3, freq="15min")


@pytest.mark.parametrize(
    "source",
    [
        FILES / "compact_times.csv",
        pd.DataFrame({"time": 739332 + np.arange(28, 31) / 96, "flow": [600, 1200, 1800]}),
        pd.DataFrame({"time": SEVEN.as_unit("ns").astype("int64"), "flow": [600, 1200, 1800]}),
    ],
)
def test_compact_times_datenums_and_nanoseconds_are_times_of_day(source):
    road = load_scenario(open_road({"file": source}, clock_start="06:45")).settings.road
    assert road.inflow == [[900, 600], [1800, 1200], [2700, 1800]]


def test_dots_in_dates_are_no_decimal_points():
    road = load_scenario(open_road({"file": FILES / "dotted_dates.csv"})).settings.road
    assert road.inflow == [[0, 1210.5], [900, 1480.25]]


def test_a_blank_in_the_first_row_is_a_gap(saved):
    demand = {"file": saved("time,flow\n07:00,n/a\n07:05,600\n07:10,900\n"), "gaps": "zero"}
    assert load_scenario(open_road(demand)).settings.road.inflow[:2] == [[0, 0], [300, 600]]


def test_a_first_station_with_an_asterisk_is_no_comment(saved):
    text = long_table(["*A", "B"]).to_csv(index=False)
    assert counts(read_detectors(saved(text))) == {"*A": 100, "B": 101}


def test_an_empty_column_of_stations_is_none():
    assert counts(read_detectors(long_table([None]))) == {"table": 100}
