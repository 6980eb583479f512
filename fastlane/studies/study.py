"""A study: one task, done at every grid point for every replication."""

import itertools
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from fastlane.designs.grid import Grid
from fastlane.scenario.paths import without_study
from fastlane.scenario.scenario import Scenario
from fastlane.storage import ownership
from fastlane.storage.layout import (
    ERROR,
    STATUS,
    Coordinate,
    Derived,
    Layout,
    Records,
    Variable,
)
from fastlane.studies.choosing import model_keys
from fastlane.studies.points import coordinates_of
from fastlane.studies.runner import Point, RunBatch
from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.support.stopwatch import Stopwatch

if TYPE_CHECKING:
    import xarray

    from fastlane.engine.building.plan import Plan

_TEXT_BYTES = 16  # of an empty string in HDF5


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
        """See `runner.Perform`."""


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
        analyse: Callable[["xarray.Dataset"], Derived] | None = None,
        steps: int | None = None,
    ) -> None:
        """`derive` adds variables from the records, and `analyse` from the dataset. `validated` are
        the scenarios of the first grid points, as many as were kept. `steps` are those of all
        runs, if they are known beforehand."""
        self.analyse, self.steps = analyse, steps
        #: How long the runs took that were last made into a file.
        self.stopwatch = Stopwatch()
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
        data = without_study(self.scenario.data)
        kind, version = self.layout.attrs["kind"], self.layout.attrs["engine_version"]
        return RunBatch(
            self.task.perform,
            self.layout.dtype,
            data,
            self.scenario.own_models,
            points,
            kind,
            version,
            self._id,
        )
