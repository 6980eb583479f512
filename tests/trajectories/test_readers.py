import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import fastlane
from fastlane.analysis import lane_changes
from tests.trajectories import traffic
from tests.trajectories.traffic import FOOT, original, portal, reconstructed


def text(table, **options):
    return table.to_csv(index=False, **options)


def read(tmp_path, content, name="data.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return fastlane.read_trajectories(tmp_path / name, **options)


def assert_is_the_simulated_traffic(followers):
    expected = fastlane.read_trajectories(traffic.simulated()).followers
    assert len(followers) == len(expected) > 20
    for found, wanted in zip(followers, expected, strict=True):
        assert (found.merged, found.course.dt) == (wanted.merged, 0.1)
        np.testing.assert_allclose(found.speed, wanted.speed, atol=1e-3)
        for name in ("position", "leader_rear", "leader_speed"):
            np.testing.assert_allclose(
                getattr(found.course, name), getattr(wanted.course, name), atol=1e-3
            )
        for name in ("step", "rear", "speed", "merge", "share"):
            np.testing.assert_allclose(
                found.course.changes[name], wanted.course.changes[name], atol=1e-3
            )


def grouped_thousands():
    table = portal()
    return table.assign(**{c: table[c].map("{:,}".format) for c in ("Local_Y", "Global_Time")})


def mixed_units():
    table = reconstructed().iloc[:, :8]
    return table.assign(Mean_Speed=table["Mean_Speed"] / FOOT, Vehicle_Length=3 / FOOT)


FORMS = {
    "original": lambda: text(original(), header=False, sep=" ").replace(" ", "   "),
    "original with commas": lambda: text(original(), header=False),
    "corrupt frames": lambda: text(original().assign(Frame_ID=lambda t: t.index), header=False),
    "rounded times": lambda: text(original().assign(Global_Time="1.11343E+12")),
    "portal": lambda: text(grouped_thousands().sample(frac=1, random_state=0)).encode("utf-8-sig"),
    "capitals, utf-16": lambda: text(portal(), sep="\t").upper().encode("utf-16"),
    "spreadsheet": lambda: (
        ("Zählung;;\n\n" + text(original(), sep=";", decimal=","))
        .replace("\n", "\r\n;;\r\n")
        .encode("cp1252")
    ),
    "reconstructed text": lambda: text(reconstructed(), header=False, sep="\t"),
    "reconstructed csv": lambda: text(reconstructed()),
    "metres with feet": lambda: text(mixed_units()),
    "gzip": lambda: gzip.compress(text(original()).encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_same_followers(tmp_path, form):
    recording = read(tmp_path, FORMS[form]())
    assert_is_the_simulated_traffic(recording.followers)
    assert recording.dropped["line"].isna().all()


def test_a_zip_of_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("README.txt", "About")
        archive.writestr("0400/trajectories.txt", FORMS["original"]())
    assert_is_the_simulated_traffic(fastlane.read_trajectories(tmp_path / "data.zip").followers)


def test_any_table_through_a_mapping(tmp_path):
    found = traffic.rows()
    table = pd.DataFrame(
        {"car": found["vehicle"].map("veh{:03}".format), "t": found["time"], "x": found["position"]}
    ).assign(speed=found["speed"] * 3.6, lane=found["lane"])
    options = {"columns": {"vehicle": "Car", "time": "t", "position": "x"}, "ramp_lanes": [7]}
    with pytest.raises(fastlane.InputError, match="no column for vehicle, position, time"):
        read(tmp_path, text(table))
    with pytest.raises(fastlane.InputError, match="--vehicle-length"):
        read(tmp_path, text(table), **options)
    recording = read(tmp_path, text(table), vehicle_length=3, **options)
    assert_is_the_simulated_traffic(recording.followers)
    assert "speeds in km/h" in " ".join(recording.notes)


def test_sites_and_periods_with_the_same_ids_are_kept_apart(tmp_path):
    table = portal()
    later = table.assign(Global_Time=table["Global_Time"] + 900_000)
    followers = read(
        tmp_path, text(pd.concat([table, later, table.assign(Location="US-101")]))
    ).followers
    for where in (("i-80", 0), ("i-80", 1), ("us-101", 0)):
        assert_is_the_simulated_traffic([f for f in followers if (f.site, f.period) == where])


def test_the_changes_of_leader_are_the_simulators():
    result = traffic.simulated()
    followers = {f.vehicle: f for f in fastlane.read_trajectories(result).followers}
    checked = 0
    for change in lane_changes(result).query("time < 35").itertuples():
        follower = followers.get(change.vehicle)
        if follower and follower.start_time <= change.time + 1e-6:
            assert (
                round((change.time - follower.start_time) / 0.1) in follower.course.changes["step"]
            )
            assert follower.merged or not change.mandatory
            checked += 1
    assert checked >= 5


def test_every_dropped_row_is_reported_and_tracks_split_at_gaps(tmp_path):
    table = original().astype({"v_Vel": object})
    row = table.index[table["Vehicle_ID"] == 9][20]
    table.loc[row, "v_Vel"] = "n/a"
    lines = text(table).splitlines()
    lines += [
        lines[5],
        "1,2,3",
        lines[7].replace(",1,1,", ",1,1,7,"),
        lines[9].replace(",5,", ",6,"),
    ]
    recording, end = read(tmp_path, "\n".join(lines)), len(lines)
    assert recording.dropped.dropna(subset="line").set_index("line")["reason"].to_dict() == {
        row + 2: "speed is missing or not a number",
        end - 3: "repeats an earlier row",
        end - 2: "does not have the table's 18 columns",
        end - 1: "does not have the table's 18 columns",
        end: "another row has this vehicle and time, and differs",
        10: "another row has this vehicle and time, and differs",
    }
    (split,) = (follower for follower in recording.followers if follower.vehicle == 9)
    assert split.course.position[0] == pytest.approx(table.loc[row + 1, "Local_Y"] * FOOT)
    used = sum(len(follower.speed) for follower in recording.followers)
    assert used + recording.dropped["rows"].sum() == end - 1


def in_metres():
    table = original()
    return table.assign(**{name: table[name] * FOOT for name in ("Local_Y", "v_Vel", "v_length")})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: text(in_metres()), "vehicles are 0.9 m long. Say which with --units"),
        (lambda: text(original().assign(v_Vel=lambda t: 7 * t["v_Vel"])), "fits no units"),
        (lambda: text(original().iloc[:, :12], header=False), "12 columns and no headings"),
        (
            lambda: text(pd.concat([reconstructed(), reconstructed().assign(Local_Y=1)])),
            "mixes sites",
        ),
        (lambda: text(original().rename(columns={"Local_X": "local y"})), "two columns called"),
        (lambda: gzip.compress(text(original()).encode())[:5000], "ended before"),
        (lambda: "", "no rows of numbers"),
        (lambda: b"\x89PNG\0\0\0" * 99, "not a text table"),
    ],
    ids=range(8),
)
def test_what_is_doubtful_is_refused(tmp_path, content, message):
    with pytest.raises(fastlane.InputError, match=f"data.csv: .*{message}"):
        read(tmp_path, content())


def test_stated_units_settle_the_doubt(tmp_path):
    assert_is_the_simulated_traffic(read(tmp_path, text(in_metres()), units="m").followers)


def test_the_real_layouts(ngsim):
    def notes_and_rows(name):
        recording = fastlane.read_trajectories(ngsim / name, vehicle_length=4.5)
        return " ".join(recording.notes), recording.rows

    notes, rows = notes_and_rows("layouts/reconstructed_8col_motorcycles.csv")
    assert rows.loc[0, ["position", "speed", "length"]].tolist() == pytest.approx(
        [50.83, 12.20, 2.56], abs=0.01
    )
    notes, rows = notes_and_rows("layouts/portal_25col_peachtree.csv")
    assert (len(rows), rows["period"].nunique()) == (1500, 2)
    notes, rows = notes_and_rows("layouts/i80_18col_2hz.csv")
    assert rows["vehicle"].nunique() == 77
    assert rows["time"].max() == pytest.approx(60, abs=1.5)
    notes, rows = notes_and_rows("i80_lane1.csv.gz")
    assert (len(rows), rows["vehicle"].nunique()) == (104_284, 378)
    assert "split at 7 gaps" in notes
    pairs = fastlane.read_trajectories(sorted(ngsim.glob("recon_pairs/*.txt"))).followers
    assert sorted(len(f.course.changes) for f in pairs) == [0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 2, 5]
