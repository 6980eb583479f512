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


def _read_stations(
    plan: Plan, replication: int, record: Records, check: Callable[[], None]
) -> None:
    run = Run(plan, replication)
    run.run_to(plan.steps, check)
    found, options = run.outputs(), plan.settings.data
    record["outcome"] = Outcome(
        found["flow"],
        found["density"],
        (options and options.speed_factors) or {},
        found["missed_exits"] / max(found["missed_exits"] + found["took_exits"], 1),
        _unserved(run),
        found["interventions"] / max(found["entered"], 1),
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
