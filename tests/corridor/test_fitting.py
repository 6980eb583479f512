"""Fits to made-up data."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tomli_w

import fastlane
from fastlane import InputError
from fastlane.storage.journal import Journal
from tests.helpers import case

pytestmark = pytest.mark.slow

TRUTH = {
    "vehicles.car.max_speed": 31,
    "vehicles.car.time_headway": 1.4,
    "zones.sag.headway_factor": 1.3,
}
WRONG = dict(zip(TRUTH, (37, 1.0, 1.05), strict=True))
FROM_COUNTS = {"road.inflow": {"station": "A"}, "arrivals": "uniform"}
SPEED = {"fit": {"vehicles.car.max_speed": {"min": 20, "max": 40}}}


@pytest.fixture(scope="module")
def made_up():
    result = fastlane.run(fastlane.example("sag"), changes={"seed": 99})
    return result[["flow", "speed"]].to_dataframe().reset_index()


def test_known_drivers_are_found_again(made_up):
    idle = {"fit.lane_change.exit_warning": {"min": 100, "max": 1000}}  # the road has no exit
    found = fastlane.fit(
        fastlane.example("sag"), made_up, changes=WRONG | FROM_COUNTS | idle, runs=600
    ).parameters
    for path, truth in TRUTH.items():
        assert found.loc[path, "value"] == pytest.approx(truth, rel=0.05)
        # From one morning, a range misses the truth by up to 1.2% for three seeds in eight.
        assert 0.98 * found.loc[path, "low"] <= truth <= 1.02 * found.loc[path, "high"]
    assert found.loc["vehicles.car.max_speed", "determined"] == "well"
    assert found.loc["lane_change.exit_warning", ["low", "high"]].tolist() == [100, 1000]


def test_a_value_on_its_bound_is_marked(made_up):
    narrow = {"fit": {"vehicles.car.max_speed": {"min": 34, "max": 45}}}
    found = fastlane.fit(fastlane.example("sag"), made_up, changes=narrow, runs=200)
    assert found.parameters["on_bound"].tolist() == ["min"]
    assert found.runs <= 200


def test_the_answer_is_the_same_for_any_workers_and_after_an_interruption(
    made_up, tmp_path, monkeypatch
):
    def fit(output=None, **options):
        return fastlane.fit(fastlane.example("sag"), made_up, output, runs=70, **options)

    expected = fit(workers=1).parameters
    with ThreadPoolExecutor(3) as executor:
        assert fit(executor=executor).parameters.equals(expected)

    add, rounds = Journal.append, []

    def add_until_stopped(journal, payload):
        add(journal, payload)
        rounds.append(json.loads(payload))
        if len(rounds) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(Journal, "append", add_until_stopped)
    with pytest.raises(KeyboardInterrupt):
        fit(tmp_path / "fitted.toml")
    with (tmp_path / "fitted.toml.partial").open("a") as file:
        file.write('["half a li')
    damaged = bytearray((tmp_path / "fitted.toml.partial").read_bytes())
    damaged[-30] ^= 0xFF  # in the second round, which is then the only one to be made again
    (tmp_path / "fitted.toml.partial").write_bytes(damaged)
    with pytest.raises(InputError, match="unfinished fit of something else"):
        fit(tmp_path / "fitted.toml", changes={"seed": 5})
    assert fit(tmp_path / "fitted.toml").parameters.equals(expected)
    keys = [key for key, *_ in rounds]
    assert (keys[1], len(set(keys))) == (keys[2], len(keys) - 1)
    assert [path.name for path in tmp_path.iterdir()] == ["fitted.toml"]
    with pytest.raises(InputError, match="exists"):
        fit(tmp_path / "fitted.toml")


def test_the_output_runs_and_sweeps_wherever_its_folder_goes(corridor, loops, tmp_path):
    (folder := tmp_path / "study").mkdir()
    (folder / "road.toml").write_text(tomli_w.dumps(corridor | SPEED))
    loops.to_csv(folder / "loops.csv")
    found = fastlane.fit(
        folder / "road.toml", folder / "loops.csv", folder / "out/fitted.toml", runs=120
    )
    assert found.errors["fitted"].tolist() == [True, True, False]
    assert 28 < found.parameters["value"].item() < 35
    fitted = shutil.move(folder, tmp_path / "moved") / "out/fitted.toml"
    assert fastlane.sweep(fitted, axes={"relaxation_time": [0, 9]})["exited"].min() > 1900
    again = fastlane.compare(fitted)
    assert (3.6 * again["speed_error"].values).tolist() == found.errors["speed"].tolist()


def test_what_is_kept_back_has_no_effect_on_the_fit(corridor, loops):
    def fit(table):
        return fastlane.fit(corridor | SPEED, table, changes={"data.fit_until": "07:30"}, runs=80)

    unseen = (loops["time"] > "2024-03-20") | (loops["time"].str[11:] >= "07:30")
    other = loops.assign(speed_kmh=loops["speed_kmh"].mask(unseen, loops["speed_kmh"] / 2))
    first, second = fit(loops), fit(other)
    assert first.parameters.equals(second.parameters)
    worse = second.errors["speed"].to_numpy() > first.errors["speed"].to_numpy() + 10
    assert worse.tolist() == (~first.errors["fitted"]).tolist() == [False] * 2 + [True] * 4


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (None, "fit: must give settings their ranges"),
        ({"relaxation.time": [1, 2]}, "fit.relaxation.time: must give"),
        ({"relaxation.tim": {"min": 1, "max": 2}}, "unknown key"),
        ({"relaxation.time": {"min": 0, "max": 9, "log": True}}, "min > 0 where log"),
        ({"relaxation.time": {"min": -1, "max": 9}}, "from 0 to 1000"),
        ({"road.lanes": {"min": 2, "max": 4}}, "whole number"),
        ({"warm_up": {"min": 0, "max": 900}}, "decides what is scored"),
    ],
)
def test_a_bad_table_is_refused_before_any_run(made_up, table, message):
    with pytest.raises(InputError, match=message):
        fastlane.fit(fastlane.example("sag"), made_up, changes={"fit": table})


def test_a_biased_station_gets_its_factor(made_up):
    biased = made_up.assign(speed=made_up["speed"] * np.where(made_up["detector"] == "B", 0.8, 1))
    idle = {"fit": {"lane_change.exit_warning": {"min": 100, "max": 1000}}}
    changes = FROM_COUNTS | idle | {"data.fit_speed_factors": True}
    found, plain = (
        fastlane.fit(fastlane.example("sag"), data, changes=changes, runs=30)
        for data in (biased, made_up)
    )
    factors, usual = (each.scenario["data"]["speed_factors"] for each in (found, plain))
    assert factors == pytest.approx(usual | {"B": 0.8 * usual["B"]}, abs=0.005)
    # The data had random arrivals, whose platoons are 1-4% slower than the fit's even stream.
    assert usual == pytest.approx(dict.fromkeys("BCDE", 1), abs=0.045)
    assert found.parameters.loc["data.speed_factors.B", "value"] == factors["B"]


@pytest.fixture(scope="module")
def spilling_back():
    truth = {"vehicles.car.time_headway": 1.55, "vehicles.car.max_speed": 31}
    result = fastlane.run(case("fit_with_spillback"), changes=truth | {"seed": 7})
    assert result["waiting"] > 0.1 * result["demanded"]
    return truth, result[["flow", "speed"]].to_dataframe().reset_index()


def test_demand_that_waited_in_the_data_too_does_not_mislead_a_fit(spilling_back):
    truth, table = spilling_back
    found = fastlane.fit(case("fit_with_spillback"), table, runs=200).parameters
    assert found["value"].to_dict() == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize("max_speed", [27, 31])
def test_speed_factors_do_not_take_up_the_errors_of_a_poor_fit(spilling_back, max_speed, caplog):
    poor = {"vehicles.car.time_headway": {"min": 1, "max": 1.1}}
    changes = {"fit": poor, "vehicles.car.max_speed": max_speed, "data.fit_speed_factors": True}
    table = spilling_back[1]
    table = table.assign(speed=table["speed"] * np.where(table["detector"] == "upstream", 0.8, 1))
    with pytest.warns(UserWarning, match="no factor was fitted for merge"):
        found = fastlane.fit(case("fit_with_spillback"), table, changes=changes, runs=30)
    expected = {"upstream": 0.8, "downstream": 1}
    assert found.scenario["data"]["speed_factors"] == pytest.approx(expected, rel=0.06)
    assert "Note: the simulated speed is worse than each station's own mean" in caplog.text


def test_counts_from_inside_a_queue_are_pointed_out(corridor, loops):
    queued = loops.assign(speed_kmh=loops["speed_kmh"] / 3)
    with pytest.warns(UserWarning, match="station up is in a queue 100% of the time"):
        fastlane.fit(corridor | SPEED, queued, runs=60)
