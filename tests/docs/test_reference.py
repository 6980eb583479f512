"""The reference page lists all that is public, and nothing else."""

import json
import pkgutil

import pytest
import typer

import fastlane
from fastlane.cli import app
from fastlane.scenario.schema import (
    behaviour,
    controller_keys,
    data_keys,
    features,
    matching_keys,
    measure_keys,
    platoon,
    road,
    settings,
)
from tests.docs.pages import ROOT, quoted, sections, table_rows

PAGE = sections(ROOT / "docs" / "reference.md")
TABLES = {
    "Top level": settings.Settings,
    "road": road.Road,
    "platoon": platoon.PlatoonKeys,
    "measures": measure_keys.MeasureKeys,
    "controller": controller_keys.ControllerKeys,
    "on_ramps.NAME": features.OnRamp,
    "on_ramps.NAME.meter": road.Meter,
    "off_ramps.NAME": features.OffRamp,
    "weaves.NAME": features.Weave,
    "lane_drops.NAME": features.LaneDrop,
    "lane_additions.NAME": features.LaneAddition,
    "zones.NAME": features.Zone,
    "closures.NAME": features.Closure,
    "speed_limits.NAME": features.SpeedLimit,
    "vehicles.NAME": behaviour.VehicleKeys,
    "relaxation": behaviour.Relaxation,
    "lane_change": behaviour.LaneChange,
    "detectors": road.Detectors,
    "data": data_keys.Data,
    "matching": matching_keys.Matching,
}


def test_commands_and_flags():
    rows = table_rows(PAGE["Commands"])
    listed = {quoted(row[0])[0].split()[1]: set(quoted(row[1])) for row in rows}
    assert listed == {
        name: {flag for option in command.params for flag in option.opts if flag.startswith("--")}
        for name, command in typer.main.get_command(app).commands.items()
    }


def test_python_names():
    listed = {quoted(owner)[0]: set(quoted(names)) for owner, names in table_rows(PAGE["Python"])}
    methods = {name for name in dir(fastlane.Simulation) if not name.startswith("_")}
    assert listed.pop("fastlane.Simulation") == methods
    assert len(listed) == 6
    for module, names in listed.items():
        assert names == set(pkgutil.resolve_name(module).__all__)


@pytest.mark.parametrize("title", TABLES)
def test_scenario_keys_and_defaults(title):
    listed = {
        key: default if default == "required" else json.loads(default or "null")
        for keys, default, _ in table_rows(PAGE[title])
        for key in quoted(keys)
        if "." not in key
    }
    subtables = {name.split(".")[0] for name in TABLES} | {"meter"}
    assert listed == {
        key: "required" if field.is_required() else field.default
        for key, field in TABLES[title].model_fields.items()
        if key not in subtables
    }


def test_the_citation_names_this_version():
    assert f"\nversion: {fastlane.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
