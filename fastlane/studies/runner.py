"""Making many runs of a scenario, in batches, on threads or on any executor."""

import contextlib
import threading
import uuid
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastlane.models.base import Model
from fastlane.scenario.paths import with_changes
from fastlane.scenario.scenario import Scenario
from fastlane.storage import ownership
from fastlane.storage.layout import DONE, ERROR, FAILED, STATUS, Records, blank_records
from fastlane.support.errors import InputError, SimulationError
from fastlane.support.execution import in_order, worker_count

if TYPE_CHECKING:
    from fastlane.engine.building.plan import Plan

#: Fills the blank record of a replication. It must pickle, and call its last argument often: that
#: raises if the work is no longer wanted.
Perform = Callable[["Plan", int, Records, Callable[[], None]], None]

#: Each thread's latest plan, as its next batch often goes on at the same point.
_latest = threading.local()


class Cancelled(Exception):
    """The work was stopped while a batch was being computed."""


class Point(NamedTuple):
    """Changes to the scenario, and the runs to make with them."""

    number: int
    changes: Mapping[str, Any]
    replications: list[int]
    validated: Scenario | None = None  # if it need not be validated again


@dataclass(frozen=True)
class RunBatch:
    """Some runs, with all that a worker on another machine needs to make them."""

    perform: Perform
    dtype: np.dtype[np.void]  # of a record, with STATUS and ERROR
    data: Mapping[str, Any]
    models: Mapping[str, Model]
    points: Sequence[Point]
    kind: str  # of the result
    engine_version: str
    study_id: uuid.UUID  # within which a point's number identifies it

    def _plan(self, point: Point) -> "Plan":
        from fastlane.engine.building.plan import Plan

        key = self.study_id, point.number
        if getattr(_latest, "key", None) != key:
            scenario = point.validated or Scenario(
                with_changes(self.data, point.changes), self.models
            )
            _latest.plan, _latest.key = Plan(scenario), key
        plan: Plan = _latest.plan
        return plan

    def __call__(self, stop: threading.Event | None = None) -> Records:
        """A record for each run. One that fails has its error, as text if the field is text."""
        if (own := ownership.engine_version(self.kind)) != self.engine_version:
            raise InputError(
                f"a worker has engine {own}, not {self.engine_version}; "
                "install the same fastlane everywhere"
            )

        def check() -> None:
            if stop and stop.is_set():
                raise Cancelled

        runs = [(point, replication) for point in self.points for replication in point.replications]
        records = blank_records(self.dtype, len(runs))
        for index, (point, replication) in enumerate(runs):
            try:
                self.perform(self._plan(point), replication, records[index], check)
                records[STATUS.name][index] = DONE
            except (SimulationError, InputError, ArithmeticError, MemoryError) as error:
                text = (str(error) or type(error).__name__).encode()
                records[index] = blank_records(self.dtype, 1)[0]
                records[STATUS.name][index] = FAILED
                records[ERROR.name][index] = text if self.dtype[ERROR.name].kind == "S" else error
        return records


@dataclass(frozen=True)
class Workforce:
    """Who does the runs, and whether to show their progress."""

    workers: int | None = None
    executor: Executor | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        worker_count(self.workers, self.executor)

    def making(
        self, batch_of: Callable[[Any], RunBatch], runs: Any, largest: int = 10_000
    ) -> contextlib.closing[Generator[Records, None, None]]:
        """The records of a sequence of runs in order, batch by batch. Leaving abandons the rest."""
        chunks = in_order(
            lambda start, stop: batch_of(runs[start:stop]),
            range(len(runs)),
            workers=self.workers,
            executor=self.executor,
            largest=largest,
        )
        return contextlib.closing(chunks)
