"""Finding the one run that a user means, in a sweep's result or in a scenario with a sweep."""

import json
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from fastlane.designs.cases import Cases
from fastlane.designs.grid import Grid
from fastlane.designs.sampling import Sample
from fastlane.models.base import Model
from fastlane.scenario.loading import Changes, Source, is_dataset, load_scenario, stored_attributes
from fastlane.scenario.paths import full_path, is_within, with_changes
from fastlane.scenario.scenario import Scenario
from fastlane.storage import ownership
from fastlane.storage.opening import open_result
from fastlane.support.errors import InputError, first_unknown, suggestion
from fastlane.support.ranges import Range

#: Among the changes, these choose a place in the sweep and are no settings.
SELECTORS = (Sample.name, Cases.name)


def model_keys(scenario: Scenario) -> dict[str, str]:
    """A fingerprint of each of the user's models, by name."""
    return {name: model.key for name, model in sorted(scenario.own_models.items())}


def _unchosen(key: str, name: str) -> InputError:
    return InputError(
        f"this result is a sweep over {key}: choose one value with "
        f"--set {key}=VALUE, or .sel({name}=VALUE) in Python"
    )


def _of_case(cases: Cases, name: Any) -> dict[str, Any]:
    if str(name) not in cases.by_name:
        raise InputError(f"case: cannot be '{name}'; {suggestion(str(name), cases.labels)}")
    return cases.by_name[str(name)]


def _of_point(sample: Sample, point: Any, result: Any) -> dict[str, Any]:
    """A result's own coordinates hold, since another version of SciPy may draw other points."""
    point = int(Range(0, sample.size - 1, whole=True).check(Sample.name, point))
    changes = sample.changes(point)
    if result is not None and Sample.name in result.coords:
        if point not in result[Sample.name].values:
            raise InputError(f"point: {point} is not in this selection from the result")
        labels = result.coords.to_dataset()
        labels = labels.sel(point=point) if Sample.name in labels.dims else labels
        for each in sample.active:
            if each.name in labels.coords and labels[each.name].size == 1:
                changes[each.key] = each.value_of(labels[each.name].item())
    return changes


def _of_result(
    source: Source, grid: Grid, chosen: Mapping[str, Any], given: set[str]
) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    if grid.cases:
        if Cases.name not in chosen and grid.cases.size > 1:
            raise _unchosen(Cases.name, Cases.name)
        changes |= _of_case(grid.cases, chosen.get(Cases.name, grid.cases.labels[0]))
    for axis in (axis for axis in grid.axes if axis.path not in given):
        if axis.name not in chosen and axis.size > 1:
            raise _unchosen(axis.key, axis.name)
        changes[axis.key] = axis.value_of(chosen.get(axis.name, axis.labels[0]))
    if grid.sample and Sample.name in chosen:
        result = source if is_dataset(source) else open_result(source)  # type: ignore[arg-type]
        changes |= _of_point(grid.sample, chosen[Sample.name], result)
    elif grid.sample and any(each.path not in given for each in grid.varied):
        raise _unchosen(Sample.name, Sample.name)
    return changes


def _warn_if_changed(stored: Mapping[str, Any], scenario: Scenario) -> None:
    if stored["engine_version"] != ownership.engine_version(stored["kind"]):
        message = f"this result is from engine {stored['engine_version']}, so a rerun may differ"
        warnings.warn(message, stacklevel=3)
    if "steered" in stored:
        warnings.warn("this result was steered from Python, and a rerun is not", stacklevel=3)
    for name, key in json.loads(stored["models"]).items():
        if model_keys(scenario).get(name, key) != key:
            warnings.warn(f"model '{name}' has changed since this result was made", stacklevel=3)


def pick_run(
    source: Source, changes: Changes, replication: int | None, models: Iterable[Model]
) -> tuple[Scenario, int]:
    """The scenario and the replication. The user's changes hold over those of the sweep."""
    changes = dict(changes or {})
    chosen = {key: changes.pop(key) for key in SELECTORS if key in changes}
    scenario, stored = load_scenario(source, changes, models), stored_attributes(source)
    if not stored and not chosen:
        return scenario, replication or 0
    given = {full_path(scenario.data, path) for path in changes}
    # The design depends on the seed that the sweep had.
    data = json.loads(stored["scenario"]) if stored else scenario.data
    grid = Grid.of(with_changes(scenario.data, {"seed": data.get("seed")}))
    if absent := first_unknown(chosen, [each.name for each in grid.dimensions]):
        raise InputError(f"{absent}: this sweep has no {absent}s to choose from")
    if stored:
        selection: Any = source
        coordinates = selection.coords if is_dataset(source) else {}
        chosen = {k: v.item() for k, v in coordinates.items() if v.size == 1} | chosen
        picked = _of_result(source, grid, chosen, given)
        _warn_if_changed(stored, scenario)
        if replication is None:
            replication = chosen.get("replication", stored.get("replication", 0))
    else:
        picked = {}
        if grid.cases and Cases.name in chosen:
            picked |= _of_case(grid.cases, chosen[Cases.name])
        if grid.sample and Sample.name in chosen:
            picked |= _of_point(grid.sample, chosen[Sample.name], None)
    picked = {
        key: value
        for key, value in picked.items()
        if not any(is_within(full_path(scenario.data, key), path) for path in given)
    }
    return scenario.changed(picked), replication or 0
