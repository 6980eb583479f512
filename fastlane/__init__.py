"""fastlane: a freeway traffic microsimulator with relaxation after lane changes."""

import importlib
from typing import TYPE_CHECKING, Any

from fastlane.support.errors import InputError, SimulationError
from fastlane.version import __version__

if TYPE_CHECKING:
    from fastlane import analysis, calibration, plots, theory
    from fastlane.calibration.calibrating import calibrate
    from fastlane.corridor.comparing import compare
    from fastlane.corridor.day_matching import match
    from fastlane.corridor.fitting import fit
    from fastlane.corridor.with_data import read_detectors
    from fastlane.drafting.drafts import draft
    from fastlane.models.controllers import controller
    from fastlane.models.custom import model
    from fastlane.models.own_measures import measure
    from fastlane.neural.training import train
    from fastlane.scenario.loading import example
    from fastlane.storage.opening import open_result as open
    from fastlane.studies.capacity import capacity
    from fastlane.studies.simulation import Simulation
    from fastlane.studies.single_run import run
    from fastlane.studies.sweep import sweep
    from fastlane.trajectories.reading import read_trajectories
    from fastlane.viewer.viewing import view

__all__ = [
    "InputError",
    "Simulation",
    "SimulationError",
    "__version__",
    "analysis",
    "calibrate",
    "calibration",
    "capacity",
    "compare",
    "controller",
    "draft",
    "example",
    "fit",
    "match",
    "measure",
    "model",
    "open",
    "plots",
    "read_detectors",
    "read_trajectories",
    "run",
    "sweep",
    "theory",
    "train",
    "view",
]

# Imported on first use, so that `fastlane --help` does not wait for Numba.
_HOMES = {
    "Simulation": "studies.simulation:Simulation",
    "analysis": "analysis",
    "calibrate": "calibration.calibrating:calibrate",
    "calibration": "calibration",
    "capacity": "studies.capacity:capacity",
    "compare": "corridor.comparing:compare",
    "controller": "models.controllers:controller",
    "draft": "drafting.drafts:draft",
    "example": "scenario.loading:example",
    "fit": "corridor.fitting:fit",
    "match": "corridor.day_matching:match",
    "measure": "models.own_measures:measure",
    "model": "models.custom:model",
    "open": "storage.opening:open_result",
    "plots": "plots",
    "read_detectors": "corridor.with_data:read_detectors",
    "read_trajectories": "trajectories.reading:read_trajectories",
    "run": "studies.single_run:run",
    "sweep": "studies.sweep:sweep",
    "theory": "theory",
    "train": "neural.training:train",
    "view": "viewer.viewing:view",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastlane' has no attribute {name!r}")
    module, _, attribute = _HOMES[name].partition(":")
    found = importlib.import_module(f"fastlane.{module}")
    return getattr(found, attribute) if attribute else found


def __dir__() -> list[str]:
    return __all__
