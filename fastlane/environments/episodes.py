"""What all environments share: an episode is one replication of a scenario."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from fastlane.engine.building.plan import Plan
from fastlane.engine.outputs.live import Totals
from fastlane.models.base import Model
from fastlane.scenario.loading import Changes, Source
from fastlane.studies.controlled_run import new_run
from fastlane.studies.simulation import Simulation, simulation_of
from fastlane.studies.single_run import RunRequest
from fastlane.support import limits
from fastlane.support.errors import InputError, require_known
from fastlane.support.ranges import SEED, Range

Observation = Callable[[Simulation], Any]
Reward = Callable[[Simulation, Totals], float]
#: The built-in observations are scaled to about 1, and cut off here.
LARGEST = 10.0
#: Episodes draw replications from here on, so those of a sweep are new to a trained controller.
FIRST_REPLICATION = 2**32
_PERIOD = Range(0.001, limits.DURATION, "s")


class TrafficEnv(gymnasium.Env[Any, Any], ABC):
    """Each action lies between -1 and 1, and holds for one period.

    An episode begins after the scenario's warm-up, or its first period, and is truncated at its
    duration. `simulation` is the episode's own.

    Args:
        scenario: A TOML file, a dict or a result; by default one that suits the environment.
        changes: Settings to replace, by path.
        models: Your own models that the scenario names.
        period: The time between two actions (s). The detectors get it as their interval.
        observation: A function of the `Simulation` that gives your own observation.
        observation_space: Its space; by default a box of any numbers, in the shape of the first.
        reward: A function of the `Simulation`, and of its `totals` before the action, that gives
            your own reward.
        render_mode: None, or "rgb_array".
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012
    default_period: ClassVar[float]
    actions: int  # how many numbers an action has

    def __init__(
        self,
        scenario: "Source | None" = None,
        *,
        changes: Changes = None,
        models: Iterable[Model] = (),
        period: float | None = None,
        observation: Observation | None = None,
        observation_space: gymnasium.Space[Any] | None = None,
        reward: Reward | None = None,
        render_mode: str | None = None,
    ) -> None:
        modes = self.metadata["render_modes"]
        require_known([render_mode] if render_mode else [], modes, "render_mode: cannot be '{}'")
        if observation_space is not None and observation is None:
            raise InputError("observation_space: goes with your own observation=")
        self.render_mode = render_mode
        self.period = _PERIOD.check("period", self.default_period if period is None else period)
        request = RunRequest(
            self.default_scenario() if scenario is None else scenario,
            changes={**(changes or {}), "detectors.interval": self.period},
            models=models,
        )
        self.settings = settings = request.scenario.settings
        self._lead_in = self.period * max(np.ceil(settings.warm_up / self.period - 1e-9), 1)
        if self.period < settings.dt or self._lead_in >= settings.duration:
            raise InputError(
                f"period: must be at least dt ({settings.dt:g} s), and leave time to act after "
                f"the warm-up or a first period, in a duration of {settings.duration:g} s"
            )
        self._plan, self._reward = Plan(request.scenario), reward or self.reward
        self._own_observation, self._is_boxed = observation, observation_space is None
        self.prepare(has_own_reward=reward is not None)
        self.action_space = gymnasium.spaces.Box(-1, 1, (self.actions,), np.float32)

        self._begin(0)
        bound = LARGEST if observation is None else np.finfo(np.float32).max
        if observation_space is None:
            observation_space = gymnasium.spaces.Box(-bound, bound, self._observed().shape)
        self.observation_space, self._is_running = observation_space, False

    @abstractmethod
    def default_scenario(self) -> dict[str, Any]:
        """The scenario if the user gives none."""

    @abstractmethod
    def prepare(self, *, has_own_reward: bool) -> None:
        """Refuse `settings` that do not suit, and set `actions`."""

    @abstractmethod
    def act(self, action: list[float]) -> None:
        """Steer the simulation."""

    @abstractmethod
    def observe(self) -> NDArray[Any]:
        """The built-in observation."""

    @abstractmethod
    def reward(self, simulation: Simulation, before: Totals) -> float:
        """The built-in reward."""

    def begin_episode(self) -> None:
        """Called once the simulation has reached the time of the first action."""

    def marked_vehicle(self) -> int | None:
        """The id of a vehicle that stands out in pictures."""
        return None

    def _begin(self, replication: int) -> None:
        self.simulation = simulation_of(new_run(self._plan, replication))
        self.simulation.advance(self._lead_in)
        self.totals, self.last_action = self.simulation.totals, [0.0] * self.actions
        self.begin_episode()

    def _observed(self) -> Any:
        if self._own_observation is None:
            return np.minimum(self.observe(), LARGEST, dtype=np.float32)
        seen = self._own_observation(self.simulation)
        if self._is_boxed and not np.isfinite(seen := np.array(seen, np.float32, ndmin=1)).all():
            raise InputError(
                f"observation: is not finite at {self.simulation.time:g} s; an empty lane has no "
                "speed, and a vehicle without a leader no gap"
            )
        return seen if self._is_boxed else copy.deepcopy(seen)  # the function may use it again

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode. `options={"replication": k}` makes it that replication of a sweep."""
        super().reset(seed=seed)
        require_known(options or (), ["replication"], "options: unknown key '{}'")
        drawn = int(self.np_random.integers(FIRST_REPLICATION, 2 * FIRST_REPLICATION))
        replication = int(SEED.check("replication", (options or {}).get("replication", drawn)))
        self._begin(replication)
        self._is_running = True
        return self._observed(), {"time": self.simulation.time, "replication": replication}

    def _checked(self, action: Any) -> list[float]:
        try:
            values = np.asarray(action, float).ravel().tolist()
        except (TypeError, ValueError):
            values = []
        if len(values) != self.actions or not all(abs(value) < np.inf for value in values):
            raise InputError(f"action: must be {self.actions} from -1 to 1, not {action!r}")
        return [min(max(value, -1.0), 1.0) for value in values]

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Act, and go on for one period. An action beyond its bounds counts as the bound."""
        if not self._is_running:
            raise ResetNeeded("call reset() before the first step, and after each episode")
        simulation, before = self.simulation, self.totals
        self.last_action = self._checked(action)
        self.act(self.last_action)
        simulation.advance(self.period)
        self.totals, self._is_running = simulation.totals, not simulation.finished
        if not abs(reward := float(self._reward(simulation, before))) < np.inf:
            raise InputError(f"reward: is {reward} at {simulation.time:g} s")
        return self._observed(), reward, False, not self._is_running, {"time": simulation.time}

    def render(self) -> Any:
        """The road from above, as an array of RGB pixels; None without a `render_mode`."""
        from fastlane.viewer.pictures import picture_of

        if self.render_mode is None:
            return None
        now, time = self.simulation.vehicles, self.simulation.time
        title = f"{time:,.0f} s, action {', '.join(f'{each:.2f}' for each in self.last_action)}"
        top = max(each.driver.max_speed for each in self._plan.fleet.typical)
        return picture_of(self.settings, now, time, title, top, self.marked_vehicle())


def between(low: float, high: float, action: float) -> float:
    """The value that an action stands for."""
    return low + (high - low) * (action + 1) / 2
