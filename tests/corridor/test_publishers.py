"""Agencies' files as they are downloaded."""

import gzip
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastlane
from fastlane import read_detectors
from fastlane.scenario.loading import load_scenario
from fastlane.tables.publishers import PUBLISHERS, publisher_of
from tests.helpers import open_road

FILES = Path(__file__).parents[1] / "cases" / "files"
DUMP = FILES / "d12_text_station_5min_2024_03_05.txt"
MPH, KMH, SEVEN = 0.44704, 1 / 3.6, 7 * 3600
#: The stations, the first time, and the first station's flows and speed then.
EXPECTED = {
    "pems_5min.csv": (["400001"], SEVEN, [6000], 62.1 * MPH),
    DUMP.name: (["900001", "900002", "900003"], SEVEN, [1200] * 4, 62.5 * MPH),
    "webtris_15min.csv": (["ABC123"], SEVEN, [3200], 100.5 * KMH),
    "webtris_daily.csv": (["M99/1000A"], SEVEN, [1600], 62 * MPH),
    "ndw_hard_shoulder.csv": (["SITE_A"], SEVEN, [1800, 1500, 600], 110 * KMH),
    "portal_offset.csv": (["1001"], SEVEN, [900], 55 * MPH),
    "i24_rds_long.csv": (["53.3", "53.6"], SEVEN, [1440, 1440], 69 * MPH),
    "i24_rds_wide.csv": (["53.3", "53.6"], 6 * 3600, [1440, 1200], 70 * MPH),
    "sumo_e1.csv": (["A_0", "A_1"], 0, [1200], 24),
    "sumo_e1.xml": (["A_0", "A_1"], 0, [1200], 24),
    "vissim_data_collection.att": (["1", "2"], 0, [1604], 100.5 * KMH),
}


def first(measured, station=0):
    return measured.isel(detector=station, time=0)


def edited(name, tmp_path, change):
    (tmp_path / name).write_text(change((FILES / name).read_text()))
    return tmp_path / name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", EXPECTED)
def test_each_layout_is_read_without_a_doubt(name):
    stations, time, flows, speed = EXPECTED[name]
    found = read_detectors(FILES / name)
    assert (found["detector"].values.tolist(), found["time"][0]) == (stations, time)
    assert first(found)["flow"].values == pytest.approx(flows)
    assert first(found)["speed"][0] == pytest.approx(speed)
    assert not (found["occupancy"] > 0.1).any()


@pytest.mark.parametrize("name", EXPECTED)
def test_each_layout_serves_as_a_demand(name):
    stations, _, flows, _ = EXPECTED[name]
    road = open_road({"file": FILES / name, "station": stations[0]}, len(flows), duration=20)
    settings = load_scenario(road).settings.road
    assert [lane[0][1] for lane in settings.lane_inflow or [settings.inflow]] == pytest.approx(
        flows
    )


def test_a_station_s_total_is_shared_among_the_lanes():
    road = open_road(FILES / "pems_5min.csv", lanes=4)
    assert load_scenario(road).settings.road.inflow[:2] == [[0, 1500], [300, 1500]]


def test_a_layout_needs_its_whole_signature():
    assert publisher_of(["Timestamp", "Station", "Total Flow"]) is None
    assert len({each.signature for each in PUBLISHERS}) == len(PUBLISHERS)


def test_a_district_s_file_packed_and_with_its_list_of_stations(tmp_path):
    (tmp_path / "d12.txt.gz").write_bytes(gzip.compress(DUMP.read_bytes()))
    with zipfile.ZipFile(tmp_path / "d12.zip", "w") as archive:
        archive.write(DUMP, DUMP.name)
    listed = "ID\tFwy\tDir\tAbs_PM\tType\tLanes\tName\n900001\t99\tN\t2.5\tML\t4\tMain St, north\n"
    (tmp_path / "meta.txt").write_text(listed + "900009\t99\tN\t3\tML\t4\tOak\n")
    for packed in ("d12.txt.gz", "d12.zip"):
        found = read_detectors([tmp_path / packed, tmp_path / "meta.txt"])
        assert found["day"] == "2024-03-05"
        np.testing.assert_equal(first(found, 1)["flow"].values, [480, *[np.nan] * 3])
        np.testing.assert_allclose(found["position"], [2.5 * 1609.344, np.nan, np.nan])


CONTOURS = [FILES / f"pems_contour_{quantity}.csv" for quantity in ("flow", "speed")]


@pytest.mark.parametrize("keys", [{}, {"columns": {"flow": "AggFlow", "speed": "AggSpeed"}}])
def test_contours_are_joined_and_what_is_imputed_is_named(keys):
    with pytest.warns(UserWarning, match=r"imputed.* station 900002 \(0%\)$"):
        found = read_detectors(CONTOURS, day="2024-03-05", **keys)
    assert found["day"] == "2024-03-05"
    assert first(found)["flow"].item() == 5040
    assert first(found)["speed"].item() == pytest.approx(62 * MPH)
    assert found["observed"].mean("time").values.tolist() == [0, 1]


@pytest.mark.filterwarnings("ignore:.*imputed")
def test_a_contour_workbook_has_its_date_in_its_name(tmp_path):
    for day in ("2024_03_05", "2024_03_06"):
        with pd.ExcelWriter(tmp_path / f"flow_{day}.xlsx") as book:
            pd.read_csv(CONTOURS[0]).to_excel(book, sheet_name="Report Data", index=False)
            pd.DataFrame([["Freeway 99", "From 07:00"]]).to_excel(book, sheet_name="Description")
    found = read_detectors(sorted(tmp_path.iterdir()))
    assert found["day"].values.tolist() == ["2024-03-05", "2024-03-06"]
    assert first(found)["flow"].values.ravel().tolist() == [5040, 5040]


def test_a_time_series_of_a_whole_station_with_a_column_that_its_user_added():
    table = pd.DataFrame({"5 Minutes": ["03/21/2024 7:00", "03/21/2024 7:05"], "VDS": 7})
    table = table.assign(**{"Flow (Veh/5 Minutes)": 500, "# Lane Points": 4, "% Observed": 100})
    assert first(read_detectors(table))["flow"].sel(lane=0) == 6000
    assert read_detectors(table)["detector"].values.tolist() == ["7"]


def test_ndw_s_classes_and_missing_values(tmp_path):
    trucks = "SITE_A,2024-03-05 07:00:00,2024-03-05 07:01:00,300,80,lane2,greaterThan 12.20\n"
    path = edited("ndw_hard_shoulder.csv", tmp_path, lambda t: t.replace("600,90", "0,-1") + trucks)
    found = read_detectors(path)
    assert first(found)["flow"].values.tolist() == [1800, 1500, 0]
    assert first(found)["density"][2] == 0
    assert json.loads(found.attrs["account"])[0]["left_out"][0]["which"] == ["line 14"]


def test_a_ramp_at_the_same_milemarker_is_a_station_of_its_own(tmp_path):
    ramp = "".join(f"07:00:{s},X-00I24-53.6W Ramp (2),53.6,1,40,3,4\n" for s in ("00", "30"))
    found = read_detectors(edited("i24_rds_long.csv", tmp_path, lambda text: text + ramp))
    names = ["53.3", "X-00I24-53.6W (1)", "X-00I24-53.6W Ramp (2)"]
    assert found["detector"].values.tolist() == names


def test_portal_in_utc_is_moved_to_portland_and_its_status_is_heeded(tmp_path):
    def change(text):
        return text.replace(" 07:", " 15:").replace("-08,", "Z,").replace(",2,0", ",3,0")

    with pytest.warns(UserWarning, match="suspect"):
        assert read_detectors(edited("portal_offset.csv", tmp_path, change))["time"][0] == SEVEN


def test_vissim_in_mph_with_several_runs(tmp_path):
    def change(text):
        means = "".join(f"AVG{line[1:]}\n" for line in text.splitlines() if line.startswith("1;"))
        return text.replace("*\n", "* Speed [mph]\n").replace(";401;", ";1;") + means

    found = first(read_detectors(edited("vissim_data_collection.att", tmp_path, change)))
    assert (found["flow"], found["speed"]) == (1604, pytest.approx(100.5 * MPH))


def test_an_openacc_platoon_has_a_follower_for_each_gap():
    (follower,) = fastlane.read_trajectories(FILES / "platoon_wide.csv").followers
    assert follower.speed == pytest.approx(20)
    assert follower.course.leader_rear - follower.course.position == pytest.approx(25.5)
    table = pd.read_csv(FILES / "platoon_wide.csv", skiprows=5).assign(Speed3=19, IVS2=40)
    last = fastlane.read_trajectories(table).followers[-1]
    assert (last.vehicle, last.course.leader_speed[0]) == (3, 20)
    assert np.diff(last.course.position) == pytest.approx(1.9)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("\n", ",\n"),
        lambda text: "District 12" + "," * 51 + "\n" + text,
        lambda text: re.sub(r",(\d+)(?=,|$)", r",\1.0", text, flags=re.M),
    ],
)
def test_a_dump_that_was_saved_again_keeps_its_lanes(rewrite, tmp_path):
    (tmp_path / "dump.txt").write_text(rewrite(DUMP.read_text()))
    assert read_detectors(tmp_path / "dump.txt")["flow"].equals(read_detectors(DUMP)["flow"])


def test_the_end_of_an_interval_may_come_before_its_start():
    table = pd.read_csv(FILES / "ndw_hard_shoulder.csv", sep=None, engine="python")
    assert read_detectors(table.iloc[:, ::-1])["time"][0] == SEVEN
