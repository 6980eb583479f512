"""A study: one task, done at every grid point for every replication."""

import itertools
import threading
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from fastlane.models.base import Model
from fastlane.scenario.grid import Grid
from fastlane.scenario.scenario import Scenario, with_changes
from fastlane.storage import ownership
from fastlane.storage.layout import (
    DONE,
    ERROR,
    FAILED,
    STATUS,
    Coordinate,
    Derived,
    Layout,
    Records,
    Variable,
    blank_records,
)
from fastlane.studies.picking import model_keys
from fastlane.studies.points import coordinates_of
from fastlane.support import limits
from fastlane.support.errors import InputError, SimulationError

if TYPE_CHECKING:
    from fastlane.engine.plan import Plan

_TEXT_BYTES = 16  # of an empty string in HDF5
#: Each thread's latest plan, as its next batch often goes on at the same point.
_latest = threading.local()


class Task(Protocol):
    """What is done for one replication at one grid point. It must pickle."""

    @property
    def coordinates(self) -> list[Coordinate]:
        """Those of its own dimensions."""

    @property
    def variables(self) -> list[Variable]:
        """What it puts into a record."""

    @property
    def simulations(self) -> int:
        """How many simulations it makes for one record."""

    def perform(
        self, plan: "Plan", replication: int, record: Records, check: Callable[[], None]
    ) -> None:
        """Fill a blank record. Call `check` often: it raises if the work is no longer wanted."""


class Cancelled(Exception):
    """The sweep was stopped while a batch was being computed."""


def check_for(stop: threading.Event | None) -> Callable[[], None]:
    """A function that raises once the work is no longer wanted."""

    def check() -> None:
        if stop and stop.is_set():
            raise Cancelled

    return check


def require_same_engine(version: str) -> None:
    """Refuse to work for a process that has other code."""
    if ownership.engine_version() != version:
        raise InputError(
            f"a worker has engine {ownership.engine_version()}, not {version}; "
            "install the same fastlane everywhere"
        )


class Point(NamedTuple):
    """A grid point, and the runs to make there."""

    number: int
    changes: dict[str, Any]
    replications: list[int]
    validated: Scenario | None  # if it need not be validated again


@dataclass(frozen=True)
class RunBatch:
    """Some runs, with all that a worker on another machine needs to make them."""

    task: Task
    dtype: np.dtype[np.void]
    data: Mapping[str, Any]
    models: Mapping[str, Model]
    points: list[Point]
    engine_version: str
    study_id: uuid.UUID

    def _plan(self, point: Point) -> "Plan":
        from fastlane.engine.plan import Plan

        key = self.study_id, point.number
        if getattr(_latest, "key", None) != key:
            scenario = point.validated or Scenario(
                with_changes(self.data, point.changes), self.models
            )
            _latest.plan, _latest.key = Plan(scenario), key
        plan: Plan = _latest.plan
        return plan

    def __call__(self, stop: threading.Event | None = None) -> Records:
        require_same_engine(self.engine_version)
        check = check_for(stop)
        records = blank_records(self.dtype, sum(len(point.replications) for point in self.points))
        index = 0
        for point in self.points:
            for replication in point.replications:
                try:
                    self.task.perform(self._plan(point), replication, records[index], check)
                    records[STATUS.name][index] = DONE
                except (SimulationError, InputError, ArithmeticError, MemoryError) as error:
                    records[index] = blank_records(self.dtype, 1)[0]
                    records[STATUS.name][index] = FAILED
                    records[ERROR.name][index] = (str(error) or type(error).__name__).encode()
                index += 1
        return records


def require_size(
    size: int, limit: int, remedy: str = "use fewer runs, longer intervals or sweep.keep"
) -> None:
    """Refuse a result of more than `limit` bytes."""
    if size > limit:
        raise InputError(
            f"sweep: the result would take {size / 1e9:,.0f} GB, above the limit of "
            f"{limit / 1e9:,.0f} GB; {remedy}"
        )


def _about(grid: Grid) -> dict[str, str]:
    """The attributes by which the analysis knows a sampled design, and what was left out."""
    attrs = {} if grid.keep is None else {"keep": " ".join(grid.keep) or "totals"}
    if sample := grid.sample:
        names = " ".join(each.name for each in sample.settings)
        attrs |= {"design": sample.design, "sampled": names, "design_digest": sample.digest()}
    return attrs


class Study:
    """A validated grid with its task and the layout of its result."""

    def __init__(
        self,
        kind: str,
        scenario: Scenario,
        grid: Grid,
        task: Task,
        derive: Callable[[Layout, Records], Derived] | None = None,
        *,
        validated: Sequence[Scenario] = (),
        options: Mapping[str, str] | None = None,
    ) -> None:
        """`validated` are the scenarios of the first grid points, as many as were kept."""
        self._validated, self._id = dict(enumerate(validated)), uuid.uuid4()
        self.scenario, self.grid, self.task, self.derive = scenario, grid, task, derive
        resolved = scenario.resolved(grid.paths)
        attrs = ownership.signed(
            kind,
            scenario=resolved | {"sweep": grid.table()},
            models=model_keys(scenario),
            **_about(grid),
            **(options or {}),
        )
        outer = list(coordinates_of(grid))
        self.layout = Layout(
            (*(each.name for each in grid.dimensions), "replication"),
            [*outer, *task.coordinates],
            [*task.variables, STATUS, ERROR],
            attrs,
        )
        record = self.layout.dtype
        self.size = grid.runs * (record.itemsize - record[ERROR.name].itemsize + _TEXT_BYTES)
        require_size(self.size, limits.OUTPUT_BYTES)

    def batch(self, runs: Iterable[int], *, local: bool = False) -> RunBatch:
        """The runs with these numbers. A `local` batch is for this process, and need not pickle."""
        each = self.grid.replications
        points = [
            Point(
                point,
                self.grid.changes(point),
                [int(run) % each for run in numbers],
                self._validated.get(point) if local else None,
            )
            for point, numbers in itertools.groupby(runs, lambda run: int(run) // each)
        ]
        data = {key: table for key, table in self.scenario.data.items() if key != "sweep"}
        version = self.layout.attrs["engine_version"]
        return RunBatch(
            self.task, self.layout.dtype, data, self.scenario.own_models, points, version, self._id
        )
