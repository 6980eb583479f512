"""One automated car among the drivers on a ring."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.outputs.live import Totals
from fastlane.environments.episodes import TrafficEnv
from fastlane.scenario.loading import Source, example
from fastlane.scenario.paths import with_changes
from fastlane.studies.simulation import Simulation
from fastlane.support.errors import InputError, require_known
from fastlane.support.ranges import Range

_SPEED, _GAP = 10.0, 20.0  # m/s and m that count as 1
_EFFORT = 0.1  # the cost of the strongest action


class RingEnv(TrafficEnv):
    """The action is the car's acceleration, and the car keeps its lane.

    The observation has its speed, its leader's less its own, and its gap. The reward is the mean
    speed of all vehicles in tens of m/s, less a tenth of the action's square, and less 1 in a
    period in which the collision guard acts.

    Args:
        scenario: Any ring; by default the 22 human drivers of the `calming` example.
        vehicle_class: The car is the first of this class; by default the first of all.
        max_acceleration: The acceleration that an action of 1 stands for (m/s^2).
        **options: As for all environments. The period is 0.5 s by default.
    """

    default_period = 0.5

    def __init__(
        self,
        scenario: "Source | None" = None,
        *,
        vehicle_class: str | None = None,
        max_acceleration: float = 1.5,
        **options: Any,
    ) -> None:
        self._class = vehicle_class
        self._strongest = Range(0.01, 12, "m/s^2").check("max_acceleration", max_acceleration)
        super().__init__(scenario, **options)

    def default_scenario(self) -> dict[str, Any]:
        """See `TrafficEnv`."""
        return with_changes(example("calming"), dict.fromkeys(("sweep", "measures", "vehicles.av")))

    def prepare(self, *, has_own_reward: bool) -> None:
        """See `TrafficEnv`."""
        if not self.settings.road.ring:
            raise InputError("road.ring: must be true for this environment")
        named = [self._class] if self._class else []
        require_known(named, self.settings.vehicles, "vehicle_class: unknown class '{}'")
        self.actions = 1

    def begin_episode(self) -> None:
        """See `TrafficEnv`."""
        now, names = self.simulation.vehicles, list(self.settings.vehicles)
        ids = now.id[now.vehicle_class == names.index(self._class)] if self._class else now.id
        if not len(ids):
            raise InputError(f"vehicle_class: the ring has no '{self._class}'; give it count = 1")
        self.vehicle = int(ids.min())
        self.simulation.command(self.vehicle, lane=now.lane[now.id == self.vehicle])

    def marked_vehicle(self) -> int:
        """See `TrafficEnv`."""
        return self.vehicle

    def act(self, action: list[float]) -> None:
        """See `TrafficEnv`."""
        self.simulation.command(self.vehicle, acceleration=action[0] * self._strongest)

    def observe(self) -> NDArray[Any]:
        """See `TrafficEnv`."""
        now = self.simulation.vehicles
        own = (now.id == self.vehicle).argmax()
        speed, leader_speed = now.speed[own] / _SPEED, now.leader_speed[own] / _SPEED
        return np.array([speed, leader_speed - speed, now.gap[own] / _GAP])

    def reward(self, simulation: Simulation, before: Totals) -> float:
        """See `TrafficEnv`."""
        was_guarded = self.totals.interventions > before.interventions
        pace = simulation.vehicles.speed.mean() / _SPEED
        return float(pace - _EFFORT * self.last_action[0] ** 2 - was_guarded)
