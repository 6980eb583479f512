"""Settings that are valid, but unlikely to give what the user wants."""

import warnings
from collections.abc import Iterator

from fastlane.scenario.scenario import Scenario

Doubts = Iterator[tuple[str, str]]  # the path of a setting, and what is odd about it

_LONGEST_MERGING_STEP = 0.3  # s


def _long_step(scenario: Scenario) -> Doubts:
    settings = scenario.settings
    merges = settings.lane_drops or settings.closures or settings.on_ramps or settings.weaves
    if merges and settings.dt > _LONGEST_MERGING_STEP:
        loss = (
            "27% less at 0.5 s, and 40%"
            if settings.integrator == "euler"
            else "10% less at 0.5 s, and 33%"
        )
        yield (
            "dt",
            f"{settings.dt:g} s is a long step for merging traffic. A congested lane drop "
            f"discharges {loss} less at 1 s, than at 0.25 s",
        )


class DoubtList:
    """Collects the doubts about one scenario or many, so as to tell of each setting once."""

    def __init__(self) -> None:
        self._found: dict[str, str] = {}

    def consider(self, scenario: Scenario) -> None:
        """Look at one more scenario."""
        for path, doubt in _long_step(scenario):
            self._found.setdefault(path, doubt)

    def warn(self) -> None:
        """Give a warning for each."""
        for path, doubt in self._found.items():
            warnings.warn(f"{path}: {doubt}", stacklevel=3)
