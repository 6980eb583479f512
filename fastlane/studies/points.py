"""The points of a study: reading them, validating each, and labelling them in the result."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fastlane.designs.axes import OPTIONS, Spanned, Varied
from fastlane.designs.cases import Cases
from fastlane.designs.grid import Grid
from fastlane.designs.sampling import Sample
from fastlane.scenario.checks.unlikely import SettingWarnings, warn_of_new_class
from fastlane.scenario.loading import Changes, Source, load_scenario, stored_attributes
from fastlane.scenario.paths import full_path, is_within, overlaps, plain, unit_of, value_at
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.references import is_measured_series
from fastlane.storage.layout import Coordinate, Variable
from fastlane.support.errors import InputError
from fastlane.support.progress import progress_bar

_POINT = Variable("point", "i8", "1", "point of the design", ("point",))
_CASE = Variable("case", "S", "1", "case", ("case",))
_REPLICATION = Variable("replication", "i8", "1", "replication", ("replication",))
_WORTH_A_BAR = 5000  # points


def _coordinate(setting: Varied, labels: Any, dimension: str) -> Coordinate:
    kinds = {type(labels.item(0))} if isinstance(labels, np.ndarray) else set(map(type, labels))
    dtype = "f8" if float in kinds else {int: "i8", bool: "bool", str: "S"}[kinds.pop()]
    long_name = setting.key.replace("_", " ") if setting.key != setting.path else setting.path
    long_name = "time step" if setting.path == "dt" else long_name
    units = unit_of(setting.path) if dtype in ("f8", "i8") else "1"
    return Variable(setting.name, dtype, units, long_name, (dimension,)), labels


def coordinates_of(grid: Grid) -> Iterator[Coordinate]:
    """Those of the result's outer dimensions."""
    for axis in grid.axes:
        yield _coordinate(axis, axis.labels, axis.name)
    if grid.sample:
        yield _POINT, np.arange(grid.sample.size)
        for setting, labels in grid.sample.coordinates():
            yield _coordinate(setting, labels, _POINT.name)
    if grid.cases:
        yield _CASE, grid.cases.labels
    yield _REPLICATION, list(range(grid.replications))


def _with_swept_class(scenario: Scenario, grid: Grid) -> Scenario:
    """An axis over a class of a scenario that has none makes that class, as `changes` would."""
    paths = [path.split(".") for path in grid.paths]
    names = [keys[1] for keys in paths if keys[0] == "vehicles" and len(keys) > 2]
    if not names or "vehicles" in scenario.data:
        return scenario
    warn_of_new_class(scenario.data, [f"vehicles.{names[0]}.model"])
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
            table = {k: v for k, v in table.items() if k in OPTIONS} | plain(axes)
        if replications is not None:
            table = {**table, "replications": replications}
    if axes is not None:  # they may name files
        scenario = load_scenario({**scenario.data, "sweep": table}, None, models)
        table = scenario.data["sweep"]
    grid = Grid.of({**scenario.data, "sweep": table}, default_replications)
    scenario = _with_swept_class(scenario, grid)
    for path in changes or {}:
        _refuse_if_swept(path, full_path(scenario.data, path), grid)
    return scenario, grid


def _refuse_if_swept(key: str, path: str, grid: Grid) -> None:
    for each in grid.varied:
        if is_within(path, each.path):
            raise InputError(
                f"{key}: is swept, so one value would be ignored; change the axis instead, "
                f"as in sweep.{each.key}=[...]"
            )
    cases = grid.cases.by_name.values() if grid.cases else []
    if cases and all(any(is_within(path, other) for other in case) for case in cases):
        raise InputError(
            f"{key}: is set by every case, so this value would be ignored; change a case instead, "
            f"as in sweep.cases.NAME.{key}=..."
        )


def _brief(value: Any) -> str:
    return str(value["source"]) if is_measured_series(value) else f"{value!r:.40}"


def _describe(grid: Grid, point: int) -> str:
    parts = []
    for each, index in grid.place(point):
        if isinstance(each, Cases):
            parts.append(f"case = {each.labels[index]}")
            continue
        if isinstance(each, Sample):
            parts.append(f"point = {index}")
        parts += [f"{key} = {_brief(value)}" for key, value in each.changes(index).items()]
    return ", ".join(parts)


def scenario_at(scenario: Scenario, grid: Grid, point: int, *, drive: bool = False) -> Scenario:
    """The scenario at a grid point. With `drive`, its models are tried out too."""
    try:
        found = scenario.changed(grid.changes(point))
        if drive:
            from fastlane.engine.building.fleet import check_classes

            check_classes(found)
    except InputError as error:
        message, where = str(error), _describe(grid, point)
        if "whole number" in message and any(isinstance(each, Spanned) for each in grid.varied):
            message += "; add whole = true to its range"
        raise InputError(f"{message}\n  (in the sweep, at {where})" if where else message) from None
    return found


def _warn_of_new_tables(scenario: Scenario, grid: Grid) -> None:
    """An axis over the rate of one case's meter would give a meter to the other cases too."""
    for each in grid.varied if grid.cases else ():
        parent = each.path.rpartition(".")[0]
        table = value_at(scenario.resolved(), parent.split(".") if parent else ())
        if not table and grid.cases and 0 < len(grid.cases.setting(parent)) < grid.cases.size:
            warnings.warn(
                f"sweep.{each.key}: is set in every case, so it adds {parent} to those that have "
                "none; to vary it in one case, write a case for each value",
                stacklevel=2,
            )


def scenarios_of(scenario: Scenario, grid: Grid, progress: bool = False) -> Iterator[Scenario]:
    """Validate every grid point; the last one first, as that is where ranges are exceeded."""
    scenario_at(scenario, grid, grid.points - 1)
    _warn_of_new_tables(scenario, grid)
    varies_drivers = any(overlaps(path, "vehicles") for path in grid.paths)
    unlikely, shown = SettingWarnings(grid.paths), progress and grid.points >= _WORTH_A_BAR
    with progress_bar("points validated", grid.points, show=shown) as report:
        for point in range(grid.points):
            found = scenario_at(scenario, grid, point, drive=point == 0 or varies_drivers)
            unlikely.consider(found)
            report(point + 1)
            yield found
    unlikely.warn()
