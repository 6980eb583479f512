"""A scenario's vehicle classes as the kernels' tables, and the drawing of drivers."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.building.class_table import class_row
from fastlane.engine.building.precision import choose_precision
from fastlane.engine.building.road_tables import table
from fastlane.engine.building.route_tables import RouteGroup
from fastlane.engine.building.trait_table import DRAWS, FleetNeeds
from fastlane.models import spread
from fastlane.models.drivers import (
    Floats,
    TypicalDriver,
    as_column,
    as_driver,
    check_drivable,
    driver_table,
    typical_driver,
)
from fastlane.models.network import NetworkModel, packed
from fastlane.scenario.checks.lane_rules import class_shares
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.classes import VehicleClass
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError, errors_at
from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.driver import (
    COEFFICIENTS,
    CONNECTED,
    JAM_GAP,
    LEADER_CONNECTED,
    LENGTH,
    MAX_SPEED,
    MODEL,
)
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.lstm import Networks
from fastlane_kernels.state import records

_NO_NETWORKS = packed([], 0)


class Drawn(NamedTuple):
    """Some vehicles."""

    classes: NDArray[np.int64]
    drivers: Floats
    limit_factors: Floats


def typical_of(vehicle_class: VehicleClass, dt: float) -> TypicalDriver:
    """The driver with a class's mean parameters, behind one of its own kind."""
    parameters = tuple(map(spread.typical, vehicle_class.parameters.values()))
    model, length = vehicle_class.model, spread.typical(vehicle_class.length)
    typical = typical_driver(model, parameters, length, dt)
    return typical.behind(vehicle_class.connected) if model.inputs else typical


def _quantiles(key: np.uint64, batch: int, rows: int, count: int) -> Floats:
    """From raw bits, which NumPy keeps the same in every release."""
    bits = np.random.Philox(key=[int(key), batch]).random_raw((rows, count))
    return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


def _has_spread(vehicle_class: VehicleClass) -> bool:
    return any(
        isinstance(value, dict)
        for value in (
            vehicle_class.length,
            vehicle_class.speed_limit_factor,
            *vehicle_class.parameters.values(),
        )
    )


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
        self.needs = FleetNeeds(self.classes, scenario.settings)
        self.alike = self._spread == [False] and not self.needs.errors
        self.models = ModelSet([models[key] for key in self._model_keys], alike=False)
        self.model_rows = COEFFICIENTS + self.models.width  # of `Traffic.drivers`; traits follow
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
            RouteGroup(
                each.allowed_lanes,
                each.lane_change.exit_warning,
                scenario.settings.banned_changes(each.name),
            )
            for each in self.classes
        ]
        self.route_groups = list(dict.fromkeys(own))
        self._groups = [self.route_groups.index(group) for group in own]
        self._lane_shares = class_shares(scenario.settings, self.classes)
        self.class_table = self._class_table(scenario.settings)

    def _class_drivers(self) -> Floats:
        """A column of `Traffic.drivers` for each class, with its mean parameters."""
        drivers = np.zeros((self.model_rows, len(self.classes)))
        for number, (each, typical) in enumerate(zip(self.classes, self.typical, strict=True)):
            column = as_column(typical.driver)[:, 0]
            drivers[: len(column), number] = column
            drivers[MODEL, number] = self._model_keys.index(each.model.compiled.key)
            drivers[CONNECTED, number] = each.connected
        traits = [self.needs.typical_traits(*pair) for pair in enumerate(self.classes)]
        return np.vstack([drivers, np.transpose(traits)])

    @functools.cached_property
    def varying_rows(self) -> list[int]:
        """The rows of `Traffic.drivers` in which drivers can differ."""
        differs = (self.class_drivers != self.class_drivers[:, :1]).any(axis=1)
        differs[CONNECTED] = differs[LEADER_CONNECTED] = False  # unless a model reads them
        rows = {*np.flatnonzero(differs).tolist(), *self.needs.sensed_rows()}
        rows |= {self.model_rows + row for row in self.needs.changing_traits()}
        if any(self._spread):
            rows |= {LENGTH, JAM_GAP, MAX_SPEED, *range(COEFFICIENTS, self.model_rows)}
        for each in self.classes:
            end = COEFFICIENTS + each.model.compiled.width
            rows |= set(range(end - len(each.model.state), end))
        return sorted(rows)

    def _class_table(self, settings: Settings) -> Array:
        rows = []
        for each, typical, group in zip(self.classes, self.typical, self._groups, strict=True):
            network = self._networks.index(each.model) if each.model in self._networks else NOBODY
            rows.append(class_row(each, typical, settings) | {"network": network, "group": group})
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
        """The share of each class among the vehicles that are drawn for a lane or a ramp."""
        shares = [each.share for each in self.classes]
        shares = self._lane_shares[lane] if lane < len(self._lane_shares) else shares
        return np.where([each.count is None for each in self.classes], shares, 0.0)

    def driver_of(self, drawn: Drawn, place: int) -> TypicalDriver:
        """One of some vehicles, for its own equilibrium."""
        models = self.typical[drawn.classes[place]].models
        driver = as_driver(drawn.drivers[: COEFFICIENTS + models.width, place])
        return TypicalDriver(models, driver._replace(model=0))

    def draw(
        self, key: np.uint64, batch: int, count: int, shares: Floats, placed: Array = NOBODY
    ) -> Drawn:
        """Batch number `batch` of a stream, with the classes in these proportions wherever none
        is `placed`."""
        # Each parameter has its own row of draws, so changing one spread leaves the others alone.
        rows = self.models.width + 3 if any(self._spread) else 1
        quantiles, edges = _quantiles(key, batch, rows, count), np.cumsum(shares)
        if not edges[-1] and np.any(placed == NOBODY):
            raise InputError("vehicles: some lane is open only to classes with a count")
        numbers = np.searchsorted(edges / (edges[-1] or 1), quantiles[0])
        numbers = np.where(placed == NOBODY, numbers, placed)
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
            for row in (LENGTH, JAM_GAP, MAX_SPEED, *range(COEFFICIENTS, len(drawn))):
                drivers[row, chosen] = drawn[row]
            factors[chosen] = spread.draw(vehicle_class.speed_limit_factor, quantiles[-1, chosen])
        if self.needs.errors:
            self._draw_errors(drivers, numbers, _quantiles(~key, batch, DRAWS, count))
        return Drawn(numbers, drivers, factors)

    def _draw_errors(self, drivers: Floats, numbers: Array, quantiles: Floats) -> None:
        for number, vehicle_class in enumerate(self.classes):
            chosen = numbers == number
            for row, values in self.needs.drawn_traits(vehicle_class, quantiles[:, chosen]).items():
                drivers[self.model_rows + row, chosen] = values
