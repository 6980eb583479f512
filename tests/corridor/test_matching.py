"""Matching days, on a made-up road whose capacity differs by day."""

import tomllib

import numpy as np
import pytest
import xarray as xr

import fastlane
from experiments import what_if
from fastlane import InputError
from fastlane.scenario.loading import load_scenario
from fastlane.scenario.paths import with_changes
from tests.helpers import cli, merge

DAYS = {"2024-03-05": 1.12, "2024-03-06": 0.94}
KEYS = {"station": "B", "every": 600, "flow": 3000, "clock_start": "07:00"}


def with_corrections(ramps, corrections, **changes):
    out = {"diverge_start": 300, "diverge_end": 600, "end": 700, "exit_share": 0.1}
    scenario = merge(main_flow=1500, ramp_flow=400, off_ramps={"out": out}, clock_start="07:00")
    matching = KEYS | {"ramps": ramps, "corrections": {"2024-03-05": corrections}}
    return scenario | {"matching": matching, "data": {"day": "2024-03-05"}} | changes


def test_each_ramp_takes_its_part_on_that_day_alone():
    scenario = with_corrections(["out", "merge"], [600] * 7)
    result = fastlane.run(scenario)
    assert result["ramp_entered"].sel(ramp="merge").sum() == pytest.approx(400 - 300, abs=1)
    assert result["took_exits"] == pytest.approx(3000 * (0.1 + 0.1), rel=0.1)
    xr.testing.assert_equal(fastlane.run(result), result)
    with pytest.warns(UserWarning, match="matching: has no corrections for 2024-03-06"):
        other = fastlane.run(scenario, changes={"data.day": "2024-03-06"})
    xr.testing.assert_equal(other, fastlane.run(scenario, changes={"matching": None}))


def test_corrections_keep_their_time_of_day_and_no_flow_is_negative():
    def inflow_at(time, **changes):
        ramps = load_scenario(
            with_corrections(["merge"], [0, -200, 900, 0], **changes)
        ).settings.ramps
        return np.interp(time, *np.transpose(ramps[1].inflow)).tolist()

    assert inflow_at([0, 600, 1200, 1800, 3000]) == [400, 600, 0, 400, 400]
    assert inflow_at([0, 600, 1200], clock_start="07:10") == [600, 0, 400]
    with pytest.raises(InputError, match=r"matching\.ramps: unknown ramp 'merg'"):
        load_scenario(with_corrections(["merg"], [0]))


@pytest.fixture(scope="module")
def data_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "loops.csv"
    what_if.loops(DAYS).to_csv(path, index=False)
    return path


@pytest.mark.slow
@pytest.mark.xdist_group("matching")
def test_matched_days_are_nearer_and_say_so_and_are_kept(data_file):
    path = data_file.with_name("matched.toml")
    found = fastlane.match(what_if.ROAD, data_file, path, changes=what_if.AS_COUNTED)
    scores = found.comparison
    assert scores["matched"].all()
    assert scores["speed_at"].values.tolist() == [False, False, True, True, True, True]
    assert np.sign(scores["correction"].mean("time")).values.tolist() == [-1, 1]
    plain = fastlane.compare(path, changes={"matching": None, "data.speed_at": list("CDEF")})
    assert not plain["matched"].any()
    assert scores["speed_error"].mean() < 0.8 * plain["speed_error"].mean()
    xr.testing.assert_equal(fastlane.compare(path)["speed_error"], scores["speed_error"])
    assert len(path.read_text().splitlines()) < 130

    first, second = DAYS
    again = cli(
        "match", path, "--day", first, "--set", "matching.rounds=1", "-o", path.with_stem("b")
    )
    assert "the matched station is not scored" in again.stdout
    old, new = (tomllib.loads(p.read_text())["matching"] for p in (path, path.with_stem("b")))
    assert new["corrections"][second] == old["corrections"][second]
    assert new["corrections"][first] != old["corrections"][first]


@pytest.mark.slow
@pytest.mark.xdist_group("matching")
def test_a_fit_matches_all_days_by_the_one_station_alone(data_file):
    def corrections(data):
        changes = what_if.AS_COUNTED | {"matching.rounds": 2, "matching.station": "B"}
        changes["fit"] = {"vehicles.car.max_speed": {"min": 30, "max": 38}}
        found = fastlane.fit(what_if.ROAD, data, runs=28, changes=changes)
        assert found.errors["matched"].all()
        assert sum(found.scenario["matching"]["usual"]) < 0  # the fitted day has a longer queue
        return found.scenario["matching"]["corrections"]

    data = what_if.loops(DAYS)
    is_scored = (data["time"] > "2024-03-06") & data["detector"].isin(list("CDEF"))
    altered = data.copy()
    altered.loc[is_scored, ["flow (veh/h)", "speed (m/s)"]] *= 0.7
    assert any((first := corrections(data))["2024-03-06"])
    with pytest.warns(UserWarning, match="counts"):
        assert corrections(altered) == first


@pytest.mark.slow
def test_matching_starts_from_the_usual_corrections_at_their_time_of_day():
    usual = {"usual": [0, 200, 400], "every": 600, "clock_start": "05:50"}
    changes = {f"matching.{k}": v for k, v in (usual | {"rounds": 1, "station": "B"}).items()}
    found = fastlane.match(what_if.ROAD, what_if.loops(DAYS), changes=what_if.AS_COUNTED | changes)
    matching = found.scenario["matching"]
    assert (matching["usual"][:4], matching["every"]) == ([200, 300, 400, 0], 300)
    for own in matching["corrections"].values():  # no queue is near the station so early
        assert own[:4] == pytest.approx([200, 300, 400, 0], abs=5)


@pytest.mark.long
def test_matched_days_predict_what_a_meter_saves():
    table = what_if.savings(what_if.DAYS, 6)
    assert table["Matched"].sum() == pytest.approx(table["Truth"].sum(), rel=0.25)
    off = table[["Matched", "Unmatched"]].sub(table["Truth"], axis=0).abs().mean()
    assert off["Matched"] < 0.5 * off["Unmatched"]


def test_a_road_with_nothing_to_match_is_refused(corridor, loops):
    with pytest.raises(InputError, match="no station is often in a queue"):
        fastlane.match(corridor, loops)
    with pytest.raises(InputError, match="nothing can be corrected"):
        fastlane.match(with_changes(corridor, {"matching.station": "down"}), loops)


def test_the_adjusted_forecast_is_exact_for_a_day_that_is_slower_everywhere(corridor, loops):
    loops["speed_kmh"] = loops["station"].map({"up": 100, "mid": 70, "down": 90, "ramp": 50})
    loops["speed_kmh"] -= 18 * loops["time"].str.startswith("2024-03-20")
    scores = fastlane.compare(corridor, loops, days=["2024-03-20"], replications=1)
    assert scores["speed_error_of_other_days"].item() == pytest.approx(5)
    assert scores["speed_error_of_adjusted_days"].item() == pytest.approx(0, abs=1e-9)
