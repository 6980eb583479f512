"""Runs of a corridor on its measured days, read at its stations."""

import itertools
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastlane.engine.building.plan import Plan
from fastlane.engine.run import Run
from fastlane.scenario.geometry.flows import lane_demands, mean_flow
from fastlane.scenario.scenario import Scenario
from fastlane.storage import ownership
from fastlane.storage.layout import ERROR, STATUS, Records
from fastlane.studies.controlled_run import new_run
from fastlane.studies.runner import Point, RunBatch, Workforce

KIND = "comparison"
_RECORD = np.dtype([("outcome", object), (STATUS.name, STATUS.dtype), (ERROR.name, object)])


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
    not_entered: dict[str, float]  # shares of all demand, by "road" or the path of a ramp
    interventions: float  # per vehicle
    hard_braking: float  # likewise
    ramp_backlog: float  # the most vehicles that waited at a ramp without a meter

    @property
    def unserved(self) -> float:
        """The share of the stated demand that did not enter."""
        return sum(self.not_entered.values())


def _not_entered(run: Run) -> dict[str, float]:
    """By the path of each demand, its vehicles that did not enter, as a share of all demand.

    That is as it is written, since `entry_queue_factor` adds some to be turned away.
    """
    settings, sources = run.plan.settings, run.world.sources
    main, ramps = sources[: settings.road.lanes], sources[settings.road.lanes :]
    stated = sum(mean_flow(each, settings.duration) for each in lane_demands(settings))
    stated *= settings.duration / 3600
    lacking = {"road": max(stated - main["admitted"].sum(), 0)}
    if settings.road.entry_queue_factor == 1:  # chance in the arrivals is then no loss
        lacking["road"] = (main["arrived"] + main["turned_away"] - main["admitted"]).sum()
    waiting = sources["arrived"] + sources["turned_away"] - sources["admitted"]
    for ramp in settings.ramps:
        lacking[ramp.path] = waiting[[each.ramp == ramp.name for each in run.plan.entrances]].sum()
    total = max(stated + (ramps["arrived"] + ramps["turned_away"]).sum(), 1)
    return {path: float(vehicles / total) for path, vehicles in lacking.items()}


_SCORED = {"flow", "density", "entered", "ramp_waiting"}
_SCORED |= {"missed_exits", "took_exits", "interventions", "hard_braking"}


def _read_stations(
    plan: Plan, replication: int, record: Records, check: Callable[[], None]
) -> None:
    run = new_run(plan, replication)
    run.run_to(plan.steps, check)
    found, options = run.outputs(_SCORED), plan.settings.data
    is_unmetered = np.array([not ramp.meter for ramp in plan.settings.ramps], bool)
    record["outcome"] = Outcome(
        found["flow"],
        found["density"],
        (options and options.speed_factors) or {},
        found["missed_exits"] / max(found["missed_exits"] + found["took_exits"], 1),
        _not_entered(run),
        found["interventions"] / max(found["entered"], 1),
        found["hard_braking"] / max(found["entered"], 1),
        float(found["ramp_waiting"][is_unmetered].max(initial=0)),
    )


def outcomes_of(
    scenario: Scenario, trials: Sequence[Trial], workforce: Workforce
) -> Iterator[Outcome | Exception]:
    """What each trial gave, in order, or why it could not be made."""
    if workforce.executor is None:
        Run(Plan(scenario), 0).compile()
    points = [
        Point(number, {**trial.changes, "data.day": trial.day or None}, [trial.replication])
        for number, trial in enumerate(trials)
    ]
    version, study_id = ownership.engine_version(KIND), uuid.uuid4()

    def batch_of(some: list[Point]) -> RunBatch:
        return RunBatch(
            _read_stations,
            _RECORD,
            scenario.data,
            scenario.own_models,
            some,
            KIND,
            version,
            study_id,
        )

    with workforce.making(batch_of, points) as chunks:
        for record in itertools.chain.from_iterable(chunks):
            yield record[ERROR.name] or record["outcome"]
