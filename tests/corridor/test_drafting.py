"""Drafts from made-up detector data, whose road we know."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import fastlane
from fastlane import InputError
from fastlane.corridor.with_data import load_with_data
from tests.helpers import cli

TIMES = pd.date_range("2024-03-01", "2024-03-07 23:55", freq="5min")  # from a Friday
HOURS = TIMES.hour + TIMES.minute / 60
#: The postmile, the lanes, the share of the first station's flow, and whether the queue reaches it.
ROAD = {
    101: (10.0, 3, 1.0, False),
    102: (10.5, 3, 1.0, False),
    103: (11.0, 3, 1.0, True),
    104: (11.5, 3, 0.6, True),  # it misses a lane
    105: (12.0, 3, 0.85, True),
    106: (12.5, 4, 1.15, True),
    107: (12.8, 4, 1.15, True),  # it is imputed
    108: (13.2, 4, 1.15, False),
    109: (15.0, 4, 1.15, False),
}


def data_of(road, seed=0, imputed=(107,)):
    rng, tables = np.random.default_rng(seed), []
    is_peak = (HOURS >= 7) & (HOURS < 9) & (TIMES.day_of_week < 5)
    for name, (_, _, share, queues) in road.items():
        flow = share * (4200 - 150 * abs(HOURS - 8)) + rng.normal(0, 10, len(TIMES))
        speed = np.where(is_peak & queues, 55, 105) + rng.normal(0, 1, len(TIMES))
        columns = {"station": name, "time": TIMES, "flow (veh/h)": flow, "speed (km/h)": speed}
        tables.append(pd.DataFrame(columns).assign(pct_observed=100 * (name not in imputed)))
    return pd.concat(tables)


def listing(road, direction="N"):
    sign = 1 if direction == "N" else -1
    rows = [(k, 5, direction, 20 + sign * (pm - 20), "ML", n) for k, (pm, n, *_) in road.items()]
    return pd.DataFrame(rows, columns=["ID", "Fwy", "Dir", "Abs_PM", "Type", "Lanes"])


@pytest.fixture(scope="module")
def data():
    return data_of(ROAD)


@pytest.mark.parametrize("direction", "NS")
def test_it_finds_the_road_its_faults_and_its_peak(data, direction):
    ramps = listing({1: (11.8, 1), 2: (12.2, 1)}, direction).assign(Type=["FR", "OR"])
    found = fastlane.draft(data, pd.concat([listing(ROAD, direction), ramps]))
    assert "imputed" in found.distrusted.pop("107")
    assert "fewer than its neighbours" in found.distrusted.pop("104")
    assert not found.distrusted
    tables = found.scenario
    assert list(tables["detectors"]["positions"]) == ["102", "103", "104", "105", "106", "108"]
    assert (tables["clock_start"], tables["duration"]) == ("06:15", 3.5 * 3600)
    assert tables["data"]["days"] == ["2024-03-01", *(f"2024-03-0{k}" for k in (4, 5, 6, 7))]
    assert (len(tables["data"]["fit_days"]), tables["matching"]) == (2, {"station": "103"})

    settings = load_with_data(tables, data, None, ())[0].settings
    leaving, entering = settings.ramps
    assert np.median(np.array(leaving.exit_share)[:, 1]) == pytest.approx(0.15, abs=0.005)
    assert np.median(np.array(entering.inflow)[:, 1]) == pytest.approx(0.3 * 4080, rel=0.03)
    lanes = [len(settings.layout.lanes_at(x)) for x in settings.named_detectors.values()]
    assert lanes == [3, 3, 3, 3, 4, 4]


def test_a_day_on_which_a_station_misses_the_queue_is_left_out(data):
    is_faulty = (data["station"] == 105) & (data["time"].dt.day == 5)
    rows = data.assign(**{"speed (km/h)": data["speed (km/h)"].where(~is_faulty, 105)})
    found = fastlane.draft(rows, listing(ROAD))
    assert found.scenario["data"]["days"] == [f"2024-03-0{k}" for k in (1, 4, 6, 7)]
    assert any("105 reads free flow" in note for note in found.notes)


def test_a_station_of_an_unknown_kind_is_named(data):
    stations = listing(ROAD).assign(Type=["HV", *["ML"] * 8])
    assert "is not main, on or off: 101." in " ".join(fastlane.draft(data, stations).notes)


def test_a_very_busy_ramp_gets_a_lane_that_the_list_lacks():
    road = {k: (k / 2, 4, 1.0 if k < 3 else 1.45, 0 < k < 5) for k in range(6)}
    tables = fastlane.draft(data_of(road), listing(road)).scenario
    assert tables["on_ramps"]["in after 2"]["adds_lane"]


@pytest.mark.parametrize(("share", "last"), [(0.7, "4"), (0.95, "5")])
def test_a_road_that_ends_in_a_queue_stops_before_a_busy_exit(share, last):
    road = {k: (k / 2, 4, share if k == 5 else 1.0, k > 0) for k in range(6)}
    found = fastlane.draft(data_of(road), listing(road))
    assert found.scenario["road"]["exit_speed"] == {"station": last}
    assert ("5" in found.distrusted) == (last == "4")
    chosen = fastlane.draft(data_of(road), listing(road), between=[0, 5])
    assert chosen.scenario["road"]["exit_speed"] == {"station": "5"}


def test_a_counted_ramp_is_used_and_positions_may_come_from_the_data(data):
    ramp = {200: (12.2, 1, 0.3, False)}
    stations = pd.concat([listing(ROAD).query("ID != 106"), listing(ramp).assign(Type="OR")])
    rows = pd.concat([data, data_of(ramp)])
    rows["abs_pm"], rows["n_loops"] = np.transpose(rows["station"].map(ROAD | ramp).tolist())[:2]
    found = fastlane.draft(rows, stations, between=[101, 108])
    assert found.scenario["road"]["inflow"]["station"] == "101"
    assert list(found.scenario["on_ramps"]) == ["200"]
    assert found.scenario["on_ramps"]["200"]["adds_lane"]
    assert "The list lacks 106" in found.notes[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_chain_of_stations_gives_a_valid_road_with_their_lanes(seed):
    rng = np.random.default_rng(seed)
    places = np.cumsum(rng.choice([0.05, 0.1, 0.12, 0.2, 0.6], 9))
    shares, lanes = np.cumprod(rng.uniform(0.8, 1.25, 9)), rng.integers(3, 6, 9)
    road = {k: (places[k], lanes[k], min(shares[k], 1.5), 1 < k < 7) for k in range(9)}
    rows = data_of(road, seed, ()).query("time > '2024-03-06'")
    found = fastlane.draft(rows, listing(road))
    tables = found.scenario
    stated = dict(re.findall(r"(\d) counts .*? so it has (\d) lanes", " ".join(found.notes)))
    settings = load_with_data(tables, rows, None, ())[0].settings
    for name in tables["data"].get("flow_at", ()):
        lanes = len(settings.layout.lanes_at(settings.named_detectors[name]))
        assert lanes == int(stated.get(name, road[int(name)][1]))


def test_slips_are_named(data):
    stations = listing(ROAD)
    simple = pd.DataFrame({"station": stations["ID"], "position": stations["Abs_PM"], "lanes": 3})
    for listed, options, message in [
        (None, {}, "has a position; give a list"),
        (simple, {}, "does not look like metres"),
        (stations.drop(columns="Lanes"), {}, "how many lanes 102 has"),
        (stations.assign(Dir=[*"NNNNNNNSS"]), {}, "on 5 N, 5 S; choose one with --road"),
        (stations, {"road": "5 S"}, "no station on '5 S'"),
        (stations, {"between": [101, 999]}, "'999' is no station"),
        (stations, {"between": [101, 102]}, "at least three sound stations"),
        (pd.concat([stations, listing({101: (3, 3)})]), {}, "101 is listed at two positions"),
    ]:
        with pytest.raises(InputError, match=message):
            fastlane.draft(data, listed, **options)


@pytest.mark.slow
def test_the_command_writes_a_scenario_that_runs_and_its_picture(data, tmp_path):
    data.to_csv(tmp_path / "loops.csv", index=False)
    listing(ROAD).to_csv(tmp_path / "list.csv", index=False)
    command = ["draft", "loops.csv", "--stations", "list.csv", "-o", "roads/road.toml"]
    assert "Saturdays and Sundays are left out" in cli(*command, cwd=tmp_path).stdout
    path = tmp_path / "roads" / "road.toml"
    assert tomllib.loads(path.read_text())["data"]["files"] == ["../loops.csv"]
    assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert cli(*command, cwd=tmp_path).returncode == 2
    with pytest.warns(UserWarning, match="has no corrections"):
        result = fastlane.run(path, changes={"duration": 1800})
    flows = result["flow"].sum("lane").sel(time=slice(600, None)).mean("time")
    assert flows.sel(detector="108") / flows.sel(detector="102") == pytest.approx(1.15, abs=0.04)
