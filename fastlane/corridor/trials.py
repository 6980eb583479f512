"""Runs of a corridor on its measured days, read at its stations."""

import contextlib
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fastlane.engine.plan import Plan
from fastlane.engine.readout import read_outputs
from fastlane.engine.run import Run
from fastlane.models.base import Model
from fastlane.scenario.demand import lane_demands, mean_flow
from fastlane.scenario.scenario import Scenario, with_changes
from fastlane.storage import ownership
from fastlane.studies.completion import Workforce
from fastlane.studies.study import check_for, require_same_engine
from fastlane.support.errors import InputError, SimulationError
from fastlane.support.execution import in_order


class Trial(NamedTuple):
    """One run that is wanted."""

    changes: Mapping[str, Any]
    day: str
    replication: int


class Outcome(NamedTuple):
    """What a run gave. Flows and densities are by station, lane and interval."""

    flow: Any
    density: Any
    speed_factors: dict[str, float]
    missed_exits: float  # the share of those who were bound for one
    unserved: float  # the share of the stated demand that did not enter
    interventions: float  # per vehicle


def _unserved(run: Run) -> float:
    """By the demand as it is written, since `entry_queue_factor` adds some to be turned away."""
    settings, sources = run.plan.settings, run.world.sources
    ramps = sources[settings.road.lanes :]
    stated = sum(mean_flow(each, settings.duration) for each in lane_demands(settings))
    stated *= settings.duration / 3600
    lacking = max(stated - sources["admitted"][: settings.road.lanes].sum(), 0)
    if settings.road.entry_queue_factor == 1:  # chance in the arrivals is then no loss
        own = sources[: settings.road.lanes]
        lacking = (own["arrived"] + own["turned_away"] - own["admitted"]).sum()
    lacking += (ramps["arrived"] - ramps["admitted"]).sum()
    return float(lacking / max(stated + ramps["arrived"].sum(), 1))


@dataclass(frozen=True)
class _TrialBatch:
    data: Mapping[str, Any]
    models: Mapping[str, Model]
    trials: Sequence[Trial]
    engine_version: str

    def _outcome(self, trial: Trial, stop: threading.Event | None) -> Outcome:
        changes = {**trial.changes, "data.day": trial.day or None}
        scenario = Scenario(with_changes(self.data, changes), self.models)
        run = Run(Plan(scenario), trial.replication)
        run.run_to(run.plan.steps, check_for(stop))
        found, options = read_outputs(run), scenario.settings.data
        return Outcome(
            found["flow"],
            found["density"],
            (options and options.speed_factors) or {},
            found["missed_exits"] / max(found["missed_exits"] + found["took_exits"], 1),
            _unserved(run),
            found["interventions"] / max(found["entered"], 1),
        )

    def __call__(self, stop: threading.Event | None = None) -> list[Outcome | Exception]:
        require_same_engine(self.engine_version)
        outcomes: list[Outcome | Exception] = []
        for trial in self.trials:
            try:
                outcomes.append(self._outcome(trial, stop))
            except (SimulationError, InputError) as error:
                outcomes.append(error)
        return outcomes


def outcomes_of(
    scenario: Scenario, trials: Sequence[Trial], workforce: Workforce
) -> Iterator[Outcome | Exception]:
    """What each trial gave, in order, or why it could not be made."""
    if workforce.executor is None:
        Run(Plan(scenario), 0).compile()

    def batch(start: int, stop: int) -> _TrialBatch:
        version = ownership.engine_version()
        return _TrialBatch(scenario.data, scenario.own_models, trials[start:stop], version)

    batches = in_order(
        batch, range(len(trials)), workers=workforce.workers, executor=workforce.executor
    )
    with contextlib.closing(batches):
        for outcomes in batches:
            yield from outcomes
