"""A study: one task, done at every grid point for every replication."""

import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from fastlane.models.base import Model
from fastlane.scenario.doubts import DoubtList, doubt_new_class
from fastlane.scenario.grid import Axis, Grid, overlaps
from fastlane.scenario.loading import Changes, Source, load_scenario, stored_attributes
from fastlane.scenario.measured import is_measured_series
from fastlane.scenario.scenario import Scenario, full_path, plain, with_changes
from fastlane.scenario.units import unit_of
from fastlane.storage import ownership
from fastlane.storage.layout import (
    DONE,
    ERROR,
    FAILED,
    STATUS,
    Derived,
    Layout,
    Records,
    Variable,
    blank_records,
)
from fastlane.studies.single_run import model_keys
from fastlane.support import limits
from fastlane.support.errors import InputError, SimulationError

if TYPE_CHECKING:
    from fastlane.engine.plan import Plan

_REPLICATION = Variable("replication", "i8", "1", "replication", ("replication",))
_TEXT_BYTES = 16  # of an empty string in HDF5


class Task(Protocol):
    """What is done for one replication at one grid point. It must pickle."""

    @property
    def coordinates(self) -> list[tuple[Variable, list[Any]]]:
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


@dataclass(frozen=True)
class RunBatch:
    """Consecutive runs, with all that a worker on another machine needs to make them."""

    task: Task
    dtype: np.dtype[np.void]
    data: Mapping[str, Any]
    models: Mapping[str, Model]
    points: list[tuple[dict[str, Any], range]]  # the settings, and the replications
    engine_version: str

    def __call__(self, stop: threading.Event | None = None) -> Records:
        from fastlane.engine.plan import Plan

        require_same_engine(self.engine_version)
        check = check_for(stop)
        records = blank_records(self.dtype, sum(len(numbers) for _, numbers in self.points))
        index = 0
        for changes, replications in self.points:
            plan = None
            for replication in replications:
                try:
                    plan = plan or Plan(Scenario(with_changes(self.data, changes), self.models))
                    self.task.perform(plan, replication, records[index], check)
                    records[STATUS.name][index] = DONE
                except (SimulationError, InputError, ArithmeticError, MemoryError) as error:
                    records[index] = blank_records(self.dtype, 1)[0]
                    records[STATUS.name][index] = FAILED
                    records[ERROR.name][index] = (str(error) or type(error).__name__).encode()
                index += 1
        return records


def _coordinate(axis: Axis) -> tuple[Variable, list[Any]]:
    labels = axis.labels
    kinds = {type(label) for label in labels}
    dtype = "f8" if float in kinds else {int: "i8", bool: "bool", str: "S"}[kinds.pop()]
    long_name = axis.key.replace("_", " ") if axis.key != axis.path else axis.path
    long_name = "time step" if axis.path == "dt" else long_name
    units = unit_of(axis.path) if dtype in ("f8", "i8") else "1"
    return Variable(axis.name, dtype, units, long_name, (axis.name,)), labels


def _with_swept_class(scenario: Scenario, grid: Grid) -> Scenario:
    """An axis over a class of a scenario that has none makes that class, as `changes` would."""
    paths = [axis.path.split(".") for axis in grid.axes]
    names = [keys[1] for keys in paths if keys[0] == "vehicles" and len(keys) > 2]
    if not names or "vehicles" in scenario.data:
        return scenario
    doubt_new_class(scenario.data, [f"vehicles.{names[0]}.model"])
    return scenario.changed({"vehicles": {names[0]: {}}})


def load_grid(
    source: Source,
    changes: Changes,
    axes: Mapping[str, Any] | None,
    replications: int | None,
    models: Any,
    default_replications: int = 1,
) -> tuple[Scenario, Grid]:
    """A scenario and its grid. `axes` and `replications` replace those in its [sweep] table."""
    scenario = load_scenario(source, changes, models)
    table = scenario.data.get("sweep", {})
    if isinstance(table, Mapping):
        # A sweep stores its default of one replication, which is no wish for a single search.
        from_sweep = (stored_attributes(source) or {}).get("kind") == "sweep"
        asked = "sweep.replications" in (changes or {})
        if from_sweep and not asked and table.get("replications") == 1:
            table = {key: value for key, value in table.items() if key != "replications"}
        if axes is not None:
            table = {k: v for k, v in table.items() if k == "replications"} | plain(axes)
        if replications is not None:
            table = {**table, "replications": replications}
    if axes is not None:  # they may name files
        scenario = load_scenario({**scenario.data, "sweep": table}, None, models)
        table = scenario.data["sweep"]
    grid = Grid.of({**scenario.data, "sweep": table}, default_replications)
    scenario = _with_swept_class(scenario, grid)
    for path in changes or {}:
        for axis in grid.axes:
            if f"{full_path(scenario.data, path)}.".startswith(f"{axis.path}."):
                raise InputError(
                    f"{path}: is swept, so one value would be ignored; change the axis instead, "
                    f"as in sweep.{axis.key}=[...]"
                )
    return scenario, grid


def _brief(value: Any) -> str:
    return str(value["source"]) if is_measured_series(value) else f"{value!r:.40}"


def scenario_at(scenario: Scenario, grid: Grid, point: int, *, drive: bool = False) -> Scenario:
    """The scenario at a grid point. With `drive`, its models are tried out too."""
    changes = grid.changes(point)
    try:
        found = scenario.changed(changes)
        if drive:
            from fastlane.engine.fleet import check_classes

            check_classes(found)
    except InputError as error:
        where = ", ".join(f"{key} = {_brief(value)}" for key, value in changes.items())
        raise InputError(f"{error}\n  (in the sweep, at {where})" if where else error) from None
    return found


def scenarios_of(scenario: Scenario, grid: Grid) -> Iterator[Scenario]:
    """Validate every grid point; the last one first, as that is where ranges are exceeded."""
    scenario_at(scenario, grid, grid.points - 1)
    varies_drivers = any(overlaps(axis.path, "vehicles") for axis in grid.axes)
    doubts = DoubtList([axis.path for axis in grid.axes])
    for point in range(grid.points):
        found = scenario_at(scenario, grid, point, drive=point == 0 or varies_drivers)
        doubts.consider(found)
        yield found
    doubts.warn()


def require_size(size: int, limit: int, remedy: str = "use fewer runs or longer intervals") -> None:
    """Refuse a result of more than `limit` bytes."""
    if size > limit:
        raise InputError(
            f"sweep: the result would take {size / 1e9:,.0f} GB, above the limit of "
            f"{limit / 1e9:,.0f} GB; {remedy}"
        )


class Study:
    """A validated grid with its task and the layout of its result."""

    def __init__(
        self,
        kind: str,
        scenario: Scenario,
        grid: Grid,
        task: Task,
        derive: Callable[[Layout, Records], Derived] | None = None,
        **options: str,
    ) -> None:
        self.scenario, self.grid, self.task, self.derive = scenario, grid, task, derive
        resolved = scenario.resolved(tuple(axis.path for axis in grid.axes))
        attrs = ownership.signed(
            kind,
            scenario=resolved | {"sweep": grid.table()},
            models=model_keys(scenario),
            **options,
        )
        outer = [*map(_coordinate, grid.axes), (_REPLICATION, list(range(grid.replications)))]
        self.layout = Layout(
            tuple(variable.name for variable, _ in outer),
            [*outer, *task.coordinates],
            [*task.variables, STATUS, ERROR],
            attrs,
        )
        record = self.layout.dtype
        self.size = grid.runs * (record.itemsize - record[ERROR.name].itemsize + _TEXT_BYTES)
        require_size(self.size, limits.OUTPUT_BYTES)

    def batch(self, start: int, stop: int) -> RunBatch:
        """The runs numbered from `start` up to `stop`."""
        each = self.grid.replications
        points = [
            (self.grid.changes(p), range(max(start - p * each, 0), min(stop - p * each, each)))
            for p in range(start // each, (stop - 1) // each + 1)
        ]
        data = {key: table for key, table in self.scenario.data.items() if key != "sweep"}
        version = self.layout.attrs["engine_version"]
        return RunBatch(
            self.task, self.layout.dtype, data, self.scenario.own_models, points, version
        )
