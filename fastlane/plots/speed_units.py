"""The unit in which figures show speeds."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

from fastlane.support.errors import require_known
from fastlane.support.units import SIZES

_UNITS = ("km/h", "mph", "m/s")
_chosen: ContextVar[str | None] = ContextVar("speed unit", default=None)


class SpeedUnit(NamedTuple):
    """A speed in m/s is shown times `factor`."""

    name: str
    factor: float

    @property
    def label(self) -> str:
        """That of an axis."""
        return f"Speed ({self.name})"

    def of(self, speed: float | None) -> float | None:
        """A speed that may be left out."""
        return speed and self.factor * speed


def speed_unit(usual: str = "m/s") -> SpeedUnit:
    """The one that the user chose, or else the usual one of a figure."""
    name = _chosen.get() or usual
    return SpeedUnit(name, round(1 / SIZES["m/s"][name], 12))


@contextlib.contextmanager
def units(speed: str) -> Iterator[None]:
    """Show speeds in one unit, in all figures that are drawn within a `with` block.

    Arguments such as `max_speed` stay in m/s.

    Args:
        speed: "km/h", "mph" or "m/s".

    Returns:
        A context manager.

    Examples:
        >>> with fastlane.plots.units("mph"):
        ...     fastlane.plots.time_series(result, "speed").get_ylabel().endswith("(mph)")
        True
    """
    require_known([speed], _UNITS, "units: cannot be '{}'")
    before = _chosen.set(speed)
    try:
        yield
    finally:
        _chosen.reset(before)
