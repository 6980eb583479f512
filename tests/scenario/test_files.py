import pytest

import fastlane
from fastlane.scenario.loading import example_text, load_scenario

CLEAN = example_text("merge") + "# 8,7 s für München\n"
DEMAND = [[0, 1200], [900, 1850.5], [1800, 600]]


@pytest.mark.parametrize(
    "saved",
    [
        *(
            CLEAN.encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("lanes = 2", "lanes = 2.0").encode(),
        CLEAN.replace("lanes = 2", "lanes\u00a0= 2").encode(),
    ],
    ids=range(10),
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "s.toml").write_bytes(saved)
    assert (
        load_scenario(tmp_path / "s.toml").resolved()
        == load_scenario(fastlane.example()).resolved()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("8.7", "8,7"), "time = 8,7\nThat looks like a decimal comma"),
        ("#" * 2_000_001, "larger than the limit"),
        ("a = " + "[" * 100_000, "nested too deeply|not valid TOML"),
        ("PK\3\4\0\0" + "x" * 100, "not a text file"),
        ("", "duration: is required"),
    ],
    ids=range(5),
)
def test_a_broken_scenario_file(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, "utf-8")
    with pytest.raises(fastlane.InputError, match=message):
        load_scenario(tmp_path / "s.toml")


def demand_from(tmp_path, text, value='"demand.csv"', encoding="utf-8"):
    (tmp_path / "demand.csv").write_text(text, encoding)
    (tmp_path / "s.toml").write_text(CLEAN.replace("inflow = 2196", f"inflow = {value}"), "utf-8")
    return load_scenario(tmp_path / "s.toml").resolved()["road"]["inflow"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0,1200\n900,1850.5\n1800,600",
        "time,flow\n0,1200\n900,1850.5\n1800,600\n",
        'Time (s),Flow (veh/h)\n0,"1,200"\n900,"1,850.5"\n"1,800",600\n',
        "Zählung 2026;\r\n;\r\nZeit;Stärke\r\n0;1200\r\n\r\n900;1850,5\r\n1800;600\r\n;\r\n",
        "sep=;\nt;q\n0;1.200\n900;1.850,5\n1.800;600\n",
        "flow\ttime\n1 200\t0\n1 850,5\t900\n600\t1800\n",
        "time,note,flow\n0,a,1200\n900,b,1850.5\n1800,,600\n",
        "time_min,flow\n0,1200\n15,1850.5\n30,600\n",
        ",time,flow\n,07:00,1200\n,07:15,1850.5\n,07:30:00,600\n",
    ],
    ids=range(9),
)
def test_demand_as_spreadsheets_save_it(tmp_path, text, encoding):
    assert demand_from(tmp_path, text, encoding=encoding) == DEMAND


def test_one_column_of_several(tmp_path):
    text = "time,ramp,main\n0,1,1200\n900,2,1850.5\n1800,3,600\n"
    assert demand_from(tmp_path, text, '{ file = "demand.csv", column = "Main" }') == DEMAND


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0;1.200\n900;1.850\n", "decimal mark or a thousands separator"),
        ("0;12.5\n900;18,5\n", "mixes decimal points and commas"),
        ("0,1200\n900,1850,5\n", "has 3 columns"),
        ("0,1200\n900,n/a\n", "line 2: needs a time and a flow"),
        ("0,\n900,1200\n", "line 1: needs a time and a flow"),
        ("0,0.3\n900,0.5\n", "looks like veh/s"),
        ("time,flow\n", "has no rows"),
    ],
)
def test_doubtful_demand_is_refused(tmp_path, text, message):
    with pytest.raises(fastlane.InputError, match=f"road.inflow: .*demand.csv: .*{message}"):
        demand_from(tmp_path, text)
