"""Units in scenarios, and settings that are valid but probably not meant."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastlane
from fastlane.scenario.loading import load_scenario
from tests.helpers import cli, open_road, python

FILES = Path(__file__).parents[1] / "cases" / "files"


@pytest.mark.parametrize(
    ("path", "written", "meant"),
    [
        ("speed_limits.works.limit", "72 km/h", 20),
        ("speed_limits.works.limit", "50 mph", 22.352),
        ("speed_limits.works.limit", [["0 min", "36 km/h"], ["5 min", 20]], [[0, 10], [300, 20]]),
        ("vehicles.car.max_speed", "108km/h", 30),
        ("vehicles.car.length", "15 ft", 4.572),
        ("road.length", "2 mi", 3218.688),
        ("road.inflow", "100 veh/5 min", 1200),
        ("duration", "15 min", 900),
    ],
    ids=str,
)
def test_a_value_may_carry_its_unit(path, written, meant):
    found, wanted = (load_scenario(FILES / "limit_60.toml", {path: v}) for v in (written, meant))
    assert found.resolved() == wanted.resolved()


def test_a_unit_of_another_kind_is_refused():
    with pytest.raises(fastlane.InputError, match="duration"):
        load_scenario(FILES / "road.toml", {"duration": "80 km/h"})


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("limit_60", {}, "60 is in m/s"),
        ("road", {"vehicles.car.max_speed": 65}, "65 is in m/s"),
        ("road", {"road.inflow": 4400}, "is per lane"),
    ],
)
def test_a_slip_is_warned_of(name, changes, message):
    with pytest.warns(UserWarning, match=message):
        fastlane.run(FILES / f"{name}.toml", changes=changes)


def test_a_high_speed_with_its_unit_is_no_slip():
    with warnings.catch_warnings(action="error"):
        fastlane.run(FILES / "road.toml", changes={"vehicles.car.max_speed": "180 km/h"})


def test_an_axis_that_does_nothing_is_warned_of():
    with pytest.warns(UserWarning, match="relaxation.time: has no effect"):
        fastlane.sweep(FILES / "sweep_overridden_axis.toml", workers=1)


def test_an_undeclared_class_is_warned_of_and_stored():
    with pytest.warns(UserWarning, match="takes the place of car"):
        result = fastlane.sweep(FILES / "sweep_undeclared_class.toml", workers=1)
    assert list(json.loads(result.attrs["scenario"])["vehicles"]) == ["truck"]


def test_a_detector_may_be_named_for_its_kilometre():
    result = fastlane.run(open_road(900, detectors={"positions": {"km 12.5": 500}}))
    assert result["detector"].values.tolist() == ["km 12.5"]


def test_names_that_the_console_cannot_show(tmp_path):
    output = tmp_path / "\u5317\u4eac.h5"
    environment = {"PYTHONIOENCODING": "cp1252"}
    done = python(
        f"""
from fastlane.cli import main
import sys
sys.argv = ["fastlane", "run", {str(FILES / "cjk_detector.toml")!r}, "-o", {str(output)!a}]
main()
""",
        **environment,
    )
    assert output.exists(), done


def test_a_summary_does_not_replace_a_scenario(tmp_path):
    scenario = Path(shutil.copy(FILES / "road.toml", tmp_path))
    fastlane.run(scenario, output=tmp_path / "r.h5")
    assert cli("summary", tmp_path / "r.h5", "--csv", scenario).returncode != 0
    assert scenario.read_bytes() == (FILES / "road.toml").read_bytes()


def test_a_sweep_over_demand_files_is_labelled_with_their_names():
    names = ["demand_counts.csv", "demand_datetime.csv"]
    axes = {"road.inflow": [str(FILES / name) for name in names]}
    result = fastlane.sweep(FILES / "road.toml", axes=axes, workers=1)
    assert result[result["entered"].dims[0]].values.tolist() == names
    np.testing.assert_allclose(result["entered"].values.ravel(), [630, 267], atol=2)


def test_plots_show_the_time_of_day():
    result = fastlane.run(
        open_road(900, duration=1800, detectors={"spacing": 100}) | {"clock_start": "07:00"}
    )
    ax = fastlane.plots.speed_contour(result)
    ax.figure.draw_without_rendering()
    assert {"07:00", "07:10"} <= {label.get_text() for label in ax.get_xticklabels()}


def test_an_axis_with_units_has_numbers_for_coordinates():
    axes = {"speed_limits.works.limit": ["36 km/h", 15, "72 km/h"]}
    result = fastlane.sweep(FILES / "limit_60.toml", axes=axes, workers=1)
    limits = result[result["entered"].dims[0]]
    assert (limits.values.tolist(), limits.attrs["units"]) == ([10, 15, 20], "m/s")
