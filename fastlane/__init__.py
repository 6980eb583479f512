"""fastlane: a freeway traffic microsimulator with relaxation after lane changes."""

import importlib
from typing import TYPE_CHECKING, Any

from fastlane.errors import InputError, SimulationError
from fastlane.version import __version__

if TYPE_CHECKING:
    from fastlane import analysis, plots, theory
    from fastlane.models.custom import model
    from fastlane.runs import run
    from fastlane.scenario.loading import example
    from fastlane.simulation import Simulation
    from fastlane.storage.reading import open_result as open
    from fastlane.sweeps.capacity import capacity
    from fastlane.sweeps.plain import sweep

__all__ = [
    "InputError",
    "Simulation",
    "SimulationError",
    "__version__",
    "analysis",
    "capacity",
    "example",
    "model",
    "open",
    "plots",
    "run",
    "sweep",
    "theory",
]

# Imported on first use, so that `fastlane --help` does not wait for Numba.
_HOMES = {
    "Simulation": "simulation:Simulation",
    "analysis": "analysis",
    "capacity": "sweeps.capacity:capacity",
    "example": "scenario.loading:example",
    "model": "models.custom:model",
    "open": "storage.reading:open_result",
    "plots": "plots",
    "run": "runs:run",
    "sweep": "sweeps.plain:sweep",
    "theory": "theory",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastlane' has no attribute {name!r}")
    module, _, attribute = _HOMES[name].partition(":")
    found = importlib.import_module(f"fastlane.{module}")
    return getattr(found, attribute) if attribute else found


def __dir__() -> list[str]:
    return __all__
