"""Environments that act on the road, and see it through its detectors."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.outputs.live import Totals
from fastlane.environments.episodes import TrafficEnv, between
from fastlane.scenario.loading import Source, example
from fastlane.scenario.paths import with_changes
from fastlane.scenario.schema.features import SpeedLimit, name_in
from fastlane.scenario.schema.road import Meter
from fastlane.studies.simulation import Simulation
from fastlane.support.errors import InputError, require_known
from fastlane.support.keys import is_list, parse_labels
from fastlane.support.ranges import SPEED

_FLOW, _DENSITY, _QUEUE = 2000.0, 50.0, 100.0  # veh/h, veh/km and vehicles that count as 1


def _chosen(key: str, given: Any, known: list[str], usual: list[str], table: str) -> list[str]:
    names = parse_labels(given) or usual
    if not names:
        raise InputError(f"the scenario needs at least one of {table}, for the actions to set")
    require_known(names, known, f"{key}: unknown name '{{}}'")
    if len(set(names)) < len(names):
        raise InputError(f"{key}: has a name more than once")
    return names


class _RoadEnv(TrafficEnv):
    """The observation has each detector's flows and then densities by lane, the vehicles that wait
    at each entrance, the last action, and the share of the duration that has passed. The reward is
    minus the vehicle hours of the period, on the road and waiting to enter it."""

    def default_scenario(self) -> dict[str, Any]:
        return with_changes(example("metering"), {"sweep": None, "arrivals": "poisson"})

    def prepare(self, *, has_own_reward: bool) -> None:
        if not (self.settings.road.backlog or has_own_reward):
            warnings.warn(
                "road.backlog: is false, so the reward grows when vehicles are turned away; "
                "set it to true, or give your own reward",
                stacklevel=4,
            )

    def observe(self) -> NDArray[Any]:
        readings = self.simulation.detectors
        rest = [vehicles / _QUEUE for vehicles in self.totals.waiting.values()]
        rest += (*self.last_action, self.simulation.time / self.settings.duration)
        return np.concatenate((readings.flow / _FLOW, readings.density / _DENSITY, rest), None)

    def reward(self, simulation: Simulation, before: Totals) -> float:
        return (before.time_spent - self.totals.time_spent) / 3600


class RampMeteringEnv(_RoadEnv):
    """An action has a rate for each ramp, from its meter's `min_rate` at -1 to its `max_rate` at 1.

    Args:
        scenario: Any with an on-ramp; by default the `metering` example with random arrivals.
        ramps: The names of the ramps; by default those with a meter or, if none has one, all.
        **options: As for all environments. The period is 30 s by default.
    """

    default_period = 30.0

    def __init__(
        self,
        scenario: "Source | None" = None,
        *,
        ramps: Sequence[str] | None = None,
        **options: Any,
    ) -> None:
        self._wanted = ramps
        super().__init__(scenario, **options)

    def prepare(self, *, has_own_reward: bool) -> None:
        """See `TrafficEnv`."""
        super().prepare(has_own_reward=has_own_reward)
        meters = {ramp.name: ramp.meter for ramp in self.settings.ramps if ramp.is_entry}
        usual = [name for name, meter in meters.items() if meter] or list(meters)
        self.ramps = _chosen("ramps", self._wanted, list(meters), usual, "on_ramps or weaves")
        self._meters = [meters[name] or Meter() for name in self.ramps]
        self.actions = len(self.ramps)

    def act(self, action: list[float]) -> None:
        """See `TrafficEnv`."""
        for ramp, meter, value in zip(self.ramps, self._meters, action, strict=True):
            rate = between(meter.min_rate, meter.max_rate, value)
            self.simulation.set_ramp_rate(ramp, rate if rate >= 2 else 0)  # or it would warn


class SpeedLimitsEnv(_RoadEnv):
    """An action has a limit for each zone.

    Args:
        scenario: Any with `speed_limits`; by default an unmetered merge with one zone before it.
        zones: The names of the zones; by default all.
        limits: The limits that -1 and 1 stand for (m/s).
        **options: As for all environments. The period is 60 s by default.
    """

    default_period = 60.0

    def __init__(
        self,
        scenario: "Source | None" = None,
        *,
        zones: Sequence[str] | None = None,
        limits: Sequence[float | str] = (10.0, 35.0),
        **options: Any,
    ) -> None:
        self._limits = [SPEED.check("limits", each) for each in limits] if is_list(limits) else []
        if len(self._limits) != 2 or self._limits[0] >= self._limits[1]:
            raise InputError("limits: must be the lowest and the highest, such as (10, 35)")
        self._wanted = zones
        super().__init__(scenario, **options)

    def default_scenario(self) -> dict[str, Any]:
        """See `TrafficEnv`."""
        zone = {"start": 300, "end": 800, "limit": 35}
        changes = {"on_ramps.merge.meter": None, "speed_limits.approach": zone}
        return with_changes(super().default_scenario(), changes)

    def prepare(self, *, has_own_reward: bool) -> None:
        """See `TrafficEnv`."""
        super().prepare(has_own_reward=has_own_reward)
        names = [name_in(path) for path, _ in self.settings.parts(SpeedLimit)]
        self.zones = _chosen("zones", self._wanted, names, names, "speed_limits")
        self.actions = len(self.zones)

    def act(self, action: list[float]) -> None:
        """See `TrafficEnv`."""
        low, high = self._limits
        for zone, value in zip(self.zones, action, strict=True):
            self.simulation.set_speed_limit(zone, between(low, high, value))
