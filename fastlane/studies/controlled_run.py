"""A run whose scenario names a controller that is written in Python."""

import copy
import traceback
from typing import Any, Self

from fastlane.engine.building.plan import Plan
from fastlane.engine.run import Run, Sink
from fastlane.support.errors import SimulationError

_KEY = ("controller", "")


class ControlledRun(Run):
    """The controller acts after each period, when the scenario's own controls have."""

    def __init__(self, plan: Plan, *arguments: Any, **options: Any) -> None:
        super().__init__(plan, *arguments, **options)
        self._calls, self._memory, self._is_on = 0, dict[Any, Any](), True
        self._due = plan.settings.steps_in(plan.settings.control_period)

    def _act(self, step: int) -> int:
        due = super()._act(step)
        if self._is_on and self._due == step:
            self._call_controller()
            settings, self._calls = self.plan.settings, self._calls + 1
            self._due = settings.steps_in((self._calls + 1) * settings.control_period)
        return min(due, self._due) if self._is_on else due

    def _call_controller(self) -> None:
        from fastlane.studies.simulation import handle_on

        chosen = self.plan.scenario.controller
        assert chosen
        steered = self.steered
        try:
            chosen.controller.call(handle_on(self), self._memory, chosen.parameters)
        except Exception as error:
            places = traceback.extract_tb(error.__traceback__)
            own = (p.lineno for p in places if p.name == chosen.controller.function.__name__)
            self._failure = SimulationError(
                f"controller '{chosen.controller.name}' failed at "
                f"{self.step * self.plan.settings.dt:g} s, in line {next(own, '?')}: "
                f"{type(error).__name__}: {error}"
            )
            raise self._failure from error
        self.steered = steered  # the scenario reproduces what its controller does

    def without_controller(self) -> Self:
        """A copy with no log, for the controller itself to look ahead with."""
        twin = self.copy(None)
        twin._is_on = False
        return twin

    def copy(self, sink: Sink | None) -> Self:
        """See `Run`."""
        twin = super().copy(sink)
        twin._memory = copy.deepcopy(self._memory)
        return twin

    def control_state(self) -> dict[Any, Any]:
        """See `Run`."""
        return super().control_state() | {_KEY: (self._calls, self._due, self._is_on, self._memory)}

    def _restore_controls(self, state: dict[Any, Any]) -> None:
        self._calls, self._due, self._is_on, self._memory = state[_KEY]
        super()._restore_controls(state)


def new_run(
    plan: Plan,
    replication: int,
    sample_every: int = 0,
    sink: Sink | None = None,
    *,
    trips: bool = False,
) -> Run:
    """A run at time zero, with the scenario's controller if it has one."""
    kind = ControlledRun if plan.scenario.controller else Run
    return kind(plan, replication, sample_every, sink, trips=trips)
