"""Scenarios and commands that many tests use."""

import subprocess
import sys

import fastlane
from fastlane.scenario.scenario import with_changes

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
