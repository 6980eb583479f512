"""A scenario's vehicle classes as the kernels' tables, and the drawing of drivers."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.road import table
from fastlane.errors import InputError
from fastlane.models.drivers import (
    Floats,
    TypicalDriver,
    as_column,
    check_drivable,
    driver_table,
    typical_driver,
)
from fastlane.models.network import NetworkModel, packed
from fastlane.scenario import spread
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema import Kind
from fastlane_kernels import state
from fastlane_kernels.dispatch import ModelSet
from fastlane_kernels.equilibrium import NEAR_MAX_SPEED
from fastlane_kernels.inflow import ENTRY_GAP_FACTOR
from fastlane_kernels.lstm import Networks


def typical_of(kind: Kind, dt: float) -> TypicalDriver:
    """The driver with a class's mean parameters."""
    parameters = tuple(map(spread.typical, kind.parameters.values()))
    return typical_driver(kind.model, parameters, spread.typical(kind.length), dt)


@functools.lru_cache(maxsize=1024)
def _entry_rule(typical: TypicalDriver, dt: float) -> dict[str, float]:
    # Just under the cap on entry speeds, so that a model whose flow is highest at its maximum
    # speed also gets the shorter entry gap.
    speed = typical.critical_speed(up_to=NEAR_MAX_SPEED - 1e-6)
    # Tries must be no further apart than the time by which that gap is shorter.
    allowance = (1 - ENTRY_GAP_FACTOR) * float(typical.gaps(speed)) / max(speed, 0.1)
    return {"critical_speed": speed, "entry_tries": min(math.ceil(dt / allowance), 50)}


def _has_spread(kind: Kind) -> bool:
    return any(isinstance(value, dict) for value in (kind.length, *kind.parameters.values()))


def _check(kind: Kind, drivers: Floats) -> None:
    try:
        check_drivable(kind.model, drivers)
    except InputError as error:
        raise InputError(f"vehicles.{kind.name}: {error}") from None


def check_classes(scenario: Scenario) -> None:
    """Refuse a class whose typical driver cannot be simulated. This evaluates its model."""
    for kind in scenario.kinds:
        _check(kind, as_column(typical_of(kind, scenario.settings.dt).driver))


class Fleet:
    """The vehicle classes of a scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.kinds, self._dt = scenario.kinds, scenario.settings.dt
        self.typical = [typical_of(kind, self._dt) for kind in self.kinds]
        check_classes(scenario)
        laws = {kind.model.law.key: kind.model.law for kind in self.kinds}
        self._law_keys = sorted(laws)  # so that the order of classes needs no new compilation
        alike = len(self.kinds) == 1 and not _has_spread(self.kinds[0])
        self.models = ModelSet([laws[key] for key in self._law_keys], alike=alike)
        self.rows = 0 if alike else state.COEFFICIENTS + self.models.width
        self.longest = max(spread.bounds(kind.length)[1] for kind in self.kinds)
        first = self.typical[0].driver
        padding = (0.0,) * (self.models.width - len(first.coefficients))
        self.driver = first._replace(coefficients=first.coefficients + padding)
        driven = [kind.model for kind in self.kinds if isinstance(kind.model, NetworkModel)]
        self._networks = list(dict.fromkeys(driven))
        self.classes = self._class_table(scenario)

    def _class_table(self, scenario: Scenario) -> state.Array:
        relaxation = scenario.settings.relaxation
        rows = []
        for kind, typical in zip(self.kinds, self.typical, strict=True):
            time = kind.relaxation_time
            ska = relaxation.method == "ska" and time > 0
            rows.append(
                {
                    "gap_time": time,
                    "speed_time": time if relaxation.speed_time is None else relaxation.speed_time,
                    "positive_only": relaxation.positive_only,
                    **_entry_rule(typical, self._dt),
                    "headway_index": kind.model.headway_index if ska else state.NOBODY,
                    "network": self._networks.index(kind.model)
                    if isinstance(kind.model, NetworkModel)
                    else state.NOBODY,
                    "short_headway": relaxation.short_headway,
                    "headway_decay": max(1 - self._dt / time, 0) if ska else 0,
                }
            )
        return table(state.VEHICLE_CLASS, rows)

    def networks(self, rows: int) -> Networks | None:
        """The classes' networks, if any, with memory for so many vehicles."""
        return packed([model.network for model in self._networks], rows) if self._networks else None

    def draw(self, key: np.uint64, batch: int, count: int) -> tuple[NDArray[np.int64], Floats]:
        """The classes and the drivers of batch number `batch` of a stream."""
        # Only raw bits are used, which NumPy keeps the same in every release. Each parameter has
        # its own row of them, so changing one spread leaves the other draws as they were.
        bits = np.random.Philox(key=[int(key), batch]).random_raw((self.models.width + 2, count))
        quantiles = ((bits >> np.uint64(12)) + 0.5) * 2.0**-52
        shares = np.cumsum([kind.share for kind in self.kinds])
        classes = np.searchsorted(shares / shares[-1], quantiles[0])
        drivers = np.zeros((self.rows, count))
        for number, kind in enumerate(self.kinds if self.rows else []):
            chosen = classes == number
            if not chosen.any():
                continue
            if _has_spread(kind):
                values = zip((kind.length, *kind.parameters.values()), quantiles[1:], strict=False)
                length, *parameters = (spread.draw(value, row[chosen]) for value, row in values)
                drawn = driver_table(kind.model, parameters, length, self._dt)
                _check(kind, drawn)
            else:
                drawn = as_column(self.typical[number].driver)
            drivers[: len(drawn), chosen] = drawn
            drivers[state.MODEL, chosen] = self._law_keys.index(kind.model.law.key)
        return classes, drivers
