"""Trajectories whose rate, direction, reference point or links must be understood."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import fastlane
from fastlane.support import limits
from tests.trajectories import traffic
from tests.trajectories.test_readers import assert_is_the_simulated_traffic

FILES = Path(__file__).parents[1] / "cases" / "files"
BOXES = {"position": "x", "speed": "xVelocity", "length": "width"}
CARS = {"vehicle_length": 4.5}


def first_gap(follower):
    return follower.course.leader_rear[0] - follower.course.position[0]


@pytest.mark.parametrize(
    ("name", "options", "followers", "gap", "speed"),
    [
        ("numeric_site.csv", {}, [2, 3], None, 20),
        ("two_directions.csv", {"columns": BOXES, "reference": "front"}, [2, 3, 5], 41.63, 25.5),
        ("rear_bumper_truck.csv", {"columns": BOXES, "reference": "rear"}, [2, 3], 30.13, 25.5),
        ("zero_lengths_ngsim18.csv", CARS, [2], 14.63, 8.55),
        ("tgsim_two_runs.csv", {}, [2, 12], 41.63, 25.5),
        ("vissim_two_links.fzp", {}, [2, 4], 41.63, 25.5),
        ("road_at_35_degrees.csv", {}, [2], 41.63, 25.5),
        ("sumo_fcd.csv", CARS, ["f.1"], 41.63, 25.5),
        ("sumo_fcd.csv", CARS | {"columns": {"position": "vehicle_x"}}, ["f.1"], 41.63, 25.5),
        ("sumo_fcd.xml", CARS, ["f.1"], None, 25),
        ("feet_in_heading.csv", CARS, [2], 14.63, 8.55),
        ("ultra_av.csv", {}, [1], 41.63, 25.5),
    ],
)
def test_the_kinds_of_file(name, options, followers, gap, speed):
    found = fastlane.read_trajectories(FILES / name, **options).followers
    assert [follower.vehicle for follower in found] == followers
    assert gap is None or first_gap(found[0]) == pytest.approx(gap, abs=0.02)
    for follower in found:
        course = follower.course
        assert len(course.changes) == 0
        assert np.diff(course.position[:5]).mean() / course.dt == pytest.approx(speed, rel=0.02)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("zero_lengths_ngsim18.csv", "no vehicle lengths"),
        ("zen_trajectory.csv", "taken for reconstructed NGSIM"),
        ("two_directions.csv", "no column for position"),
    ],
)
def test_what_cannot_be_known_is_asked(name, message):
    with pytest.raises(fastlane.InputError, match=message):
        fastlane.read_trajectories(FILES / name)


@pytest.mark.parametrize("columns", [None, BOXES])
def test_highd_has_its_own_rate_and_reference_point(columns):
    rows = fastlane.read_trajectories(FILES / "highd_01_tracks.csv", columns=columns).rows
    truck = rows[rows["vehicle"] == 1]
    assert truck["time"].diff().median() == pytest.approx(0.04)
    assert truck.iloc[0][["position", "speed", "length"]].tolist() == [100, 25.7, 16]


def test_the_meta_file_gives_the_frame_rate(tmp_path):
    table = pd.read_csv(FILES / "highd_01_tracks.csv")
    table.assign(xVelocity=table["xVelocity"] * 0.8).to_csv(tmp_path / "07_tracks.csv", index=False)
    (tmp_path / "07_recordingMeta.csv").write_text("id,frameRate,locationId\n7,20,1\n")
    assert fastlane.read_trajectories(sorted(tmp_path.iterdir())).followers[0].course.dt == 0.05


def test_an_assumed_frame_rate_is_warned_of():
    table = traffic.rows()[["vehicle", "frame", "lane", "position", "length"]]
    with pytest.warns(UserWarning, match="--frame-rate"):
        fastlane.read_trajectories(table)
    assert fastlane.read_trajectories(table, frame_rate=5).followers[0].course.dt == 0.2


def assert_same_gaps(found):
    wanted = fastlane.read_trajectories(traffic.simulated()).followers
    assert len(found) == len(wanted) > 20
    for one, other in zip(found, wanted, strict=True):
        later = round((one.start_time - other.start_time) / one.course.dt)
        gaps = [f.course.leader_rear - f.course.position for f in (one, other)]
        assert later >= 0
        np.testing.assert_allclose(
            np.minimum(gaps[0][:90], 1e4), np.minimum(gaps[1][later : later + 90], 1e4), atol=0.01
        )


@pytest.mark.parametrize("sign", [1, -1])
def test_highd_in_either_direction(sign):
    rows = traffic.rows()
    length = 4 + rows["vehicle"] % 3
    rows["length"] = rows["length"].astype(float)
    left = rows["position"] - rows["length"] if sign > 0 else 1000 - rows["position"]
    table = {"frame": rows["frame"], "id": rows["vehicle"], "x": left, "y": 4 * rows["lane"]}
    table |= {"width": rows["length"], "height": 2, "xVelocity": sign * rows["speed"]}
    table |= {"laneId": rows["lane"], "precedingId": rows["leader"]}
    # Each vehicle is stretched forward, which only its own gap feels.
    stretched = pd.DataFrame(table).assign(width=length)
    stretched["x"] -= (length - rows["length"]) * (sign < 0)
    found = fastlane.read_trajectories(stretched, frame_rate=10).followers
    wanted = fastlane.read_trajectories(pd.DataFrame(table), frame_rate=10).followers
    assert_same_gaps(wanted)
    for one, other in zip(found, wanted, strict=True):
        assert first_gap(other) - first_gap(one) == pytest.approx(
            one.length - other.length, abs=1e-3
        )


@pytest.mark.parametrize("degrees", [20, 90, 200])
def test_exid_on_a_road_at_an_angle(degrees):
    rows = traffic.rows()
    centre = rows["position"].astype(float) - rows["length"] / 2
    place = centre * np.exp(1j * np.radians(degrees))
    table = {"recordingId": 0, "trackId": rows["vehicle"], "frame": rows["frame"]}
    table |= {"xCenter": np.real(place), "yCenter": np.imag(place), "length": rows["length"]}
    table |= {"lonVelocity": rows["speed"], "leadId": rows["leader"].replace(0, -1)}
    assert_same_gaps(fastlane.read_trajectories(pd.DataFrame(table), frame_rate=10).followers)


def test_every_container_gives_the_same(tmp_path):
    table = traffic.reconstructed().astype(float)
    table.to_parquet(tmp_path / "a.parquet")
    table.to_excel(tmp_path / "a.xlsx", index=False)
    scipy.io.savemat(tmp_path / "matrix.mat", {"data": table.to_numpy()})
    scipy.io.savemat(tmp_path / "structure.mat", {"data": table.to_dict("list")})
    for source in (table, *tmp_path.iterdir()):
        assert_is_the_simulated_traffic(fastlane.read_trajectories(source).followers)


def test_a_packed_table_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TRAJECTORY_BYTES", 5_000)
    with (
        (FILES / "tgsim_two_runs.csv").open("rb") as file,
        gzip.open(tmp_path / "a.gz", "wb") as to,
    ):
        shutil.copyfileobj(file, to)
    with pytest.raises(fastlane.InputError, match="larger than the limit"):
        fastlane.read_trajectories(tmp_path / "a.gz")


@pytest.mark.parametrize("name", ["run", "link"])
@pytest.mark.parametrize("every", [1, 5])
def test_blank_runs_and_links_lose_no_rows(name, every):
    table = pd.read_csv(FILES / "numeric_site.csv")
    table[name] = np.where(table.index % every, 1, np.nan)
    assert len(fastlane.read_trajectories(table).rows) == len(table)


def test_a_few_missing_lengths_are_warned_of():
    table = pd.read_csv(FILES / "numeric_site.csv")
    table["length"] = np.where(table["vehicle"] == 1, 0, 5)
    with pytest.warns(UserWarning, match="--vehicle-length"):
        assert set(fastlane.read_trajectories(table).rows["length"]) == {5}
