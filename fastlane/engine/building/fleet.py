"""A scenario's vehicle classes as the kernels' tables, and the drawing of drivers."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.building.precision import choose_precision
from fastlane.engine.building.road_tables import table
from fastlane.engine.building.route_tables import RouteGroup
from fastlane.models import spread
from fastlane.models.drivers import (
    Floats,
    TypicalDriver,
    as_column,
    check_drivable,
    driver_table,
    typical_driver,
)
from fastlane.models.network import NetworkModel, packed
from fastlane.scenario.checks.lane_rules import class_shares
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.behaviour import LaneChange
from fastlane.scenario.schema.classes import VehicleClass
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import errors_at
from fastlane_kernels.boundaries.inflow import ENTRY_GAP_FACTOR
from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.driver import COEFFICIENTS, MODEL, RESPONSE
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.equilibrium import NEAR_MAX_SPEED
from fastlane_kernels.driving.lstm import Networks
from fastlane_kernels.driving.rng import CERTAIN
from fastlane_kernels.state import records

_CHECK_PERIOD = 0.25  # s; what `lane_change.check_probability` refers to
_NO_NETWORKS = packed([], 0)


class Drawn(NamedTuple):
    """Some vehicles."""

    classes: NDArray[np.int64]
    drivers: Floats
    limit_factors: Floats


def typical_of(vehicle_class: VehicleClass, dt: float) -> TypicalDriver:
    """The driver with a class's mean parameters."""
    parameters = tuple(map(spread.typical, vehicle_class.parameters.values()))
    return typical_driver(vehicle_class.model, parameters, spread.typical(vehicle_class.length), dt)


@functools.lru_cache(maxsize=1024)
def _entry_rule(typical: TypicalDriver, dt: float) -> dict[str, float]:
    # Just under the cap on entry speeds, so that a model whose flow is highest at its maximum
    # speed also gets the shorter entry gap.
    speed = typical.critical_speed(up_to=NEAR_MAX_SPEED - 1e-6)
    # Tries must be no further apart than the time by which that gap is shorter.
    allowance = (1 - ENTRY_GAP_FACTOR) * float(typical.gaps(speed)) / max(speed, 0.1)
    return {"critical_speed": speed, "entry_tries": min(math.ceil(dt / allowance), 50)}


def _has_spread(vehicle_class: VehicleClass) -> bool:
    return any(
        isinstance(value, dict)
        for value in (
            vehicle_class.length,
            vehicle_class.speed_limit_factor,
            *vehicle_class.parameters.values(),
        )
    )


def _lane_change_settings(change: LaneChange, settings: Settings) -> dict[str, Any]:
    check_probability = 1 - (1 - change.check_probability) ** (settings.dt / _CHECK_PERIOD)
    return {
        "check_chance": round(check_probability * CERTAIN),
        "cooperation_chance": round(change.cooperation_probability * CERTAIN),
        "activation_steps": settings.steps_in(change.activation_time),
        "cooldown_steps": settings.steps_in(change.cooldown_time),
        "safe_at_max_speed": change.safe_at_max_speed,
        "safe_at_standstill": change.safe_at_standstill,
        "left_threshold": change.threshold,
        "right_threshold": 0.0 if change.keep_right else change.threshold,
        "politeness": change.politeness,
        "left_bias": change.left_bias,
        "right_bias": change.right_bias,
        "speed_up": change.tactical_acceleration,
        "slow_down": change.tactical_deceleration,
        "no_passing_above": change.no_passing_above if change.keep_right else math.inf,
    }


def check_classes(scenario: Scenario) -> None:
    """Refuse a class whose typical driver cannot be simulated. This evaluates its model."""
    settings, classes = scenario.settings, scenario.classes
    typical = [typical_of(vehicle_class, settings.dt) for vehicle_class in classes]
    for vehicle_class, each in zip(classes, typical, strict=True):
        with errors_at(f"vehicles.{vehicle_class.name}"):
            check_drivable(vehicle_class.model, as_column(each.driver))
    if settings.precision == "single":
        choose_precision(settings.precision, settings.dt, classes, typical)


class Fleet:
    """The vehicle classes of a scenario."""

    def __init__(self, scenario: Scenario) -> None:
        self.classes, self._dt = scenario.classes, scenario.settings.dt
        self.typical = [typical_of(vehicle_class, self._dt) for vehicle_class in self.classes]
        check_classes(scenario)
        models = {each.model.compiled.key: each.model.compiled for each in self.classes}
        self._model_keys = sorted(models)  # so that the classes' order needs no new compilation
        self._spread = [_has_spread(each) for each in self.classes]
        self.alike = self._spread == [False]
        self.models = ModelSet([models[key] for key in self._model_keys], alike=False)
        self.rows = COEFFICIENTS + self.models.width
        wanted = scenario.settings.precision
        self.real = choose_precision(wanted, self._dt, self.classes, self.typical)
        self.longest = max(spread.bounds(vehicle_class.length)[1] for vehicle_class in self.classes)
        self.largest_jam_gap = max(
            max(typical.driver.jam_gap, spread.bounds(each.parameters.get("jam_gap", 0.0))[1])
            for each, typical in zip(self.classes, self.typical, strict=True)
        )
        self._factors = np.array(
            [spread.typical(c.speed_limit_factor) for c in self.classes], float
        )
        self.limit_factor = float(self._factors[0])
        self.class_drivers = self._class_drivers()
        driven = [
            vehicle_class.model
            for vehicle_class in self.classes
            if isinstance(vehicle_class.model, NetworkModel)
        ]
        self._networks = list(dict.fromkeys(driven))
        own = [
            RouteGroup(each.allowed_lanes, each.lane_change.exit_warning) for each in self.classes
        ]
        self.route_groups = list(dict.fromkeys(own))
        self._groups = [self.route_groups.index(group) for group in own]
        self._lane_shares = class_shares(scenario.settings, self.classes)
        self.class_table = self._class_table(scenario)

    def _class_drivers(self) -> Floats:
        """A column of `Traffic.drivers` for each class, with its mean parameters."""
        drivers = np.zeros((self.rows, len(self.classes)))
        for number, (each, typical) in enumerate(zip(self.classes, self.typical, strict=True)):
            column = as_column(typical.driver)[:, 0]
            drivers[: len(column), number] = column
            drivers[MODEL, number] = self._model_keys.index(each.model.compiled.key)
        return drivers

    @functools.cached_property
    def varying_rows(self) -> list[int]:
        """The rows of `Traffic.drivers` in which drivers can differ."""
        differs = (self.class_drivers != self.class_drivers[:, :1]).any(axis=1)
        if any(self._spread):
            differs |= ~np.isin(np.arange(self.rows), (RESPONSE, MODEL))
        return np.flatnonzero(differs).tolist()

    def _class_table(self, scenario: Scenario) -> Array:
        relaxation = scenario.settings.relaxation
        rows = []
        for vehicle_class, typical, group in zip(
            self.classes, self.typical, self._groups, strict=True
        ):
            time = vehicle_class.relaxation_time
            ska = relaxation.method == "ska" and time > 0
            rows.append(
                {
                    "gap_time": time,
                    "speed_time": time if relaxation.speed_time is None else relaxation.speed_time,
                    "positive_only": relaxation.positive_only,
                    **_entry_rule(typical, self._dt),
                    "headway_index": vehicle_class.model.headway_index if ska else NOBODY,
                    "network": self._networks.index(vehicle_class.model)
                    if isinstance(vehicle_class.model, NetworkModel)
                    else NOBODY,
                    "short_headway": relaxation.short_headway,
                    "headway_decay": max(1 - self._dt / time, 0) if ska else 0,
                    "group": group,
                    **_lane_change_settings(vehicle_class.lane_change, scenario.settings),
                }
            )
        return table(records.VEHICLE_CLASS, rows)

    @functools.cached_property
    def lane_capacity(self) -> float:
        """In veh/s: the mean headway of all classes, each at its own highest flow."""
        speeds = self.class_table["critical_speed"]
        headways = [
            (float(typical.gaps(speed)) + typical.driver.length) / max(speed, 0.1)
            for typical, speed in zip(self.typical, speeds, strict=True)
        ]
        return 1 / float(np.average(headways, weights=[each.share for each in self.classes]))

    def networks(self, rows: int) -> Networks:
        """The classes' networks, with memory for so many vehicles."""
        return (
            packed([model.network for model in self._networks], rows)
            if self._networks
            else _NO_NETWORKS
        )

    def shares_in(self, lane: int) -> Floats:
        """The share of each class among the vehicles that begin in a lane or on a ramp."""
        if lane < len(self._lane_shares):
            return np.asarray(self._lane_shares[lane])
        return np.array([vehicle_class.share for vehicle_class in self.classes])

    def draw(self, key: np.uint64, batch: int, count: int, shares: Floats) -> Drawn:
        """Batch number `batch` of a stream, with the classes in these proportions."""
        # Only raw bits are used, which NumPy keeps the same in every release. Each parameter has
        # its own row of them, so changing one spread leaves the other draws as they were.
        rows = self.models.width + 3 if any(self._spread) else 1
        bits = np.random.Philox(key=[int(key), batch]).random_raw((rows, count))
        quantiles = ((bits >> np.uint64(12)) + 0.5) * 2.0**-52
        edges = np.cumsum(shares)
        numbers = np.searchsorted(edges / edges[-1], quantiles[0])
        drivers, factors = self.class_drivers.take(numbers, axis=1), self._factors[numbers]
        for number, vehicle_class in enumerate(self.classes):
            if not (self._spread[number] and (chosen := numbers == number).any()):
                continue
            values = zip(
                (vehicle_class.length, *vehicle_class.parameters.values()),
                quantiles[1:],
                strict=False,
            )
            length, *parameters = (spread.draw(value, row[chosen]) for value, row in values)
            drawn = driver_table(vehicle_class.model, parameters, length, self._dt)
            with errors_at(f"vehicles.{vehicle_class.name}"):
                check_drivable(vehicle_class.model, drawn)
            drawn[MODEL] = self.class_drivers[MODEL, number]
            drivers[: len(drawn), chosen] = drawn
            factors[chosen] = spread.draw(vehicle_class.speed_limit_factor, quantiles[-1, chosen])
        return Drawn(numbers, drivers, factors)
