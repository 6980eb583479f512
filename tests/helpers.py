"""Scenarios and commands that many tests use."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import fastlane
from fastlane.scenario.paths import with_changes

COMMAND = [sys.executable, "-m", "fastlane"]
MODELS = ("idm", "idm_plus", "ovm", "newell")


def merge(**changes):
    """The paper's scenario without its sweep. A double underscore stands for a dot."""
    paths = {key.replace("__", "."): value for key, value in changes.items()}
    return with_changes(fastlane.example(), {"sweep": None, **paths})


def open_road(inflow, lanes=1, length=1000, duration=600, **tables):
    road = {"length": length, "lanes": lanes, "inflow": inflow}
    return {"duration": duration, "road": road, **tables}


def only(model, **keys):
    """Vehicles of one model. The empty classes let all such tests share one compiled engine."""
    return {name: {"model": name, "share": 0} for name in MODELS} | {
        model: {"model": model, "share": 1, **keys}
    }


def cli(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def slow_among(cases, *slow):
    """Parameters of a test, of which some are slow."""
    return [pytest.param(case, marks=[pytest.mark.slow] * (case in slow)) for case in cases]


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def case(name):
    """One of the roads in `tests/cases`, each of which once gave a wrong result."""
    return tomllib.loads((Path(__file__).with_name("cases") / f"{name}.toml").read_text("utf-8"))


def closed(lane, start, end, start_time=0, end_time=10_000, **keys):
    when = {"start_time": start_time, "end_time": end_time}
    return {"lane": lane, "start": start, "end": end, **when, **keys}
