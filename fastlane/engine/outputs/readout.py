"""A run as far as it has got, in the form that its outputs are read from."""

from functools import cached_property
from typing import Any

import numpy as np

from fastlane.engine.building.buffers import occupied_slots
from fastlane.engine.building.plan import Plan
from fastlane.engine.outputs.totals import (
    detector_cells,
    least_time_left,
    unfinished_trips,
    waiting_vehicles,
)
from fastlane.scenario.schema.features import SpeedLimit
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import FAR
from fastlane_kernels.state.world import SumRow, World

_TRAFFIC_PACE = 0.9  # of the free speed, at which the first vehicles fill the road


class Readout:
    """What several outputs need, and the readers that are too long for their declaration."""

    def __init__(self, plan: Plan, world: World) -> None:
        self._plan, self._world, settings = plan, world, plan.settings
        self.settings, self.tally, self.survey = settings, world.tally[0], world.survey
        self.scenario, self.bottlenecks = plan.scenario, plan.survey.bottlenecks
        self._slots = occupied_slots(world)
        self.on_road = unfinished_trips(world, self._slots)
        self.members = world.platoon.members
        self.time_left = least_time_left(world, self._slots)
        self.waiting, self.turned_away = waiting_vehicles(world), world.sources["turned_away"].sum()

        step = int(self.tally["step"])
        now = settings.duration if step >= plan.steps else step * settings.dt
        self.intervals = settings.interval_lengths(now)
        self.area = settings.detectors.length * self.intervals  # m s
        self.cells = detector_cells(world).T.reshape(-1, settings.layout.lanes, settings.intervals)

        # An interval can be too short for a survey of its own. A window's last has seen it all.
        surveys, windows = self.survey.intervals["surveys"], self.survey.windows
        self._latest = np.maximum.accumulate(np.where(surveys > 0, np.arange(len(surveys)), 0))
        self.pooled = self._latest[np.searchsorted(windows, windows, "right") - 1]

    def of_all_trips(self, field: str) -> Any:
        """A sum over the vehicles that have left and those still on the road."""
        return self.tally[field] + self.on_road[field].sum()

    def measure(self, name: str) -> Array:
        """One of `[measures]`, by class and interval."""
        sums, own = self._world.measures.sums, [m.name for m in self.scenario.own_measures]
        if name == "co2":
            return sums[SumRow.FUEL] * [[each.body.co2] for each in self._plan.fleet.classes]
        return sums[SumRow.OWN + own.index(name) if name in own else SumRow[name.upper()]].copy()

    def of_members(self, field: str) -> Array:
        """For each vehicle of a platoon; NaN during the warm-up."""
        return np.where(self.members["steps"] > 0, self.members[field], np.nan)

    def member_classes(self) -> Array:
        """The class of each vehicle of a platoon."""
        return self._world.vehicles["vehicle_class"][: len(self.members)]

    def min_gap(self) -> Any:
        """Infinite if all gaps were to the ghosts of missing leaders."""
        return self.tally["min_gap"] if self.tally["min_gap"] < 0.001 * FAR else np.inf

    def beyond_capacity(self) -> int:
        """Those who would be waiting even if the road ahead had been clear, and without meters."""
        if not self.waiting.any():
            return 0
        at_most = self._plan.fleet.lane_capacity * self.tally["step"] * self.settings.dt
        excess = np.minimum(self._world.sources["arrived"] - at_most, self.waiting)
        return int(np.maximum(excess, 0).sum())

    def filling_time(self) -> float:
        """About when the slowest class first reaches the end of the road."""
        settings, fleet = self.settings, self._plan.fleet
        if settings.road.ring or settings.road.start_filled or settings.platoon:
            return 0.0
        present = zip(fleet.classes, fleet.typical, strict=True)
        speed = min(typical.driver.max_speed for each, typical in present if each.share > 0)
        seconds = settings.road.length / (_TRAFFIC_PACE * speed)
        for _, zone in settings.parts(SpeedLimit):
            if isinstance(zone.limit, float) and zone.on_main_road:
                seconds += (zone.end - zone.start) * max(1 / zone.limit - 1 / speed, 0)
        return seconds

    def in_force_from(self) -> list[float]:
        """For each bottleneck, the scenario's time, unless Python closed it at another."""
        firsts = zip(self.bottlenecks, self.survey.bottlenecks["first_step"], strict=True)
        steps_in, dt = self.settings.steps_in, self.settings.dt
        return [b.start_time if steps_in(b.start_time) == k else k * dt for b, k in firsts]

    def passing(self) -> Array:
        """By interval, the vehicles that passed each bottleneck."""
        counts = np.maximum.accumulate(self.survey.queues["passed"])
        counts[1:] -= counts[:-1].copy()
        return counts

    def mean_on_ramps(self, field: str) -> Array:
        """By ramp and interval, the mean of what each survey counted."""
        surveys = self.survey.intervals["surveys"][self._latest]
        return self.survey.ramps[field][self._latest].T / np.maximum(surveys, 1)

    @cached_property
    def _route_cells(self) -> Array:
        """For each vehicle on the road, its flat index among the routes' cells. Those that the
        road started with get the one after the last."""
        world, routes, trips = self._world, self.survey.routes, self.on_road
        placed = world.vehicles["placed"][world.traffic.vehicle[self._slots]]
        began = trips["departure_time"] / self.settings.detectors.interval + 1e-9
        interval = np.minimum(began.astype(int), routes.shape[-1] - 1)
        where = (trips["origin"], trips["destination"], trips["vehicle_class"], interval)
        return np.where(placed, routes.size, np.ravel_multi_index(where, routes.shape))

    def unfinished_by_route(self, amounts: Array | None = None) -> Array:
        """The vehicles on the road, or the sums of an amount for each."""
        routes = self.survey.routes
        if not routes.size:
            return np.zeros(routes.shape)
        return np.bincount(self._route_cells, amounts, routes.size + 1)[:-1].reshape(routes.shape)
