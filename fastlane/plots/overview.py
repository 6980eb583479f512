"""One figure with the plots that suit a result."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastlane.analysis import confidence_interval
from fastlane.analysis.drop import at_points_of, drop_columns
from fastlane.analysis.outcomes import BOUNDED_IF, outcome_of, per_run, sampled_settings, sweep_axes
from fastlane.analysis.platoons import is_platoon
from fastlane.analysis.sections import require
from fastlane.analysis.sobol import sensitivity
from fastlane.analysis.statistics import estimate
from fastlane.plots.comparison import comparison_figure
from fastlane.plots.designs import against_setting, sobol_indices
from fastlane.plots.diagrams import fundamental_diagram, time_series
from fastlane.plots.platoon_plots import along_platoon, platoon_speeds
from fastlane.plots.space_time import space_time
from fastlane.plots.style import literal
from fastlane.plots.sweeps import (
    MOST_CURVES,
    as_estimate,
    breakdown_probability,
    heat_map,
    sweep_curves,
)
from fastlane.plots.whole_road import queues, ramp_queues, speed_contour, travel_times
from fastlane.support.errors import InputError

Panel = Callable[..., Any]

_CONTOUR_DETECTORS = 8
_PROBABILITY_CURVES = 3
_MEASURES = ("conflicts", "fuel_per_100_km")
_WORTH_A_PANEL = 1.2  # the ratio of a quantity's highest value to its lowest


def _across_axes(quantity: xr.Dataset, axes: list[str], always_map: bool = False) -> list[Panel]:
    few = math.prod(quantity.sizes[axis] for axis in axes[1:]) <= MOST_CURVES // 2
    panels: list[Panel] = [partial(sweep_curves, quantity)] if few else []
    if len(axes) == 2 and (always_map or not few or min(quantity.sizes[axis] for axis in axes) > 3):
        panels.append(partial(heat_map, quantity))
    return panels


def _has_contour(result: xr.Dataset) -> bool:
    return "flow" in result and result.sizes["detector"] >= _CONTOUR_DETECTORS


def _naming(point: xr.Dataset, axes: list[str]) -> str:
    return literal(", ".join(f"{axis} = {point[axis].item()}" for axis in axes))


def _contour_at(result: xr.Dataset, axes: list[str], index: int, ax: Axes) -> None:
    point = result.isel(dict.fromkeys(axes, index))
    speed_contour(point, ax=ax).set_title(_naming(point, axes), fontsize="medium")


def _of_sweep(result: xr.Dataset, axes: list[str]) -> list[Panel]:
    runs = per_run(result)
    names = ["delay_per_vehicle"]
    if "flow" in runs:
        names.insert(0, "discharge" if runs["discharge"].notnull().any() else "flow")
    for name in ("through_time", "longest_queue"):
        if name in runs and runs[name].max() > _WORTH_A_PANEL * runs[name].min():
            names.append(name)
    names += [name for name in _MEASURES if name in runs]
    for name, flag in BOUNDED_IF.items():
        if name in names and flag in runs and (runs[flag] > 0).any():
            runs[name].attrs["long_name"] += ", at least"
    panels = [p for name in names for p in _across_axes(confidence_interval(runs[name]), axes)]
    if _has_contour(result):
        panels += [partial(_contour_at, result, axes, index) for index in (0, -1)]
    return panels


def _of_one_point(result: xr.Dataset) -> list[Panel]:
    panels: list[Panel] = [partial(time_series, result, name) for name in ("flow", "speed")]
    panels.append(partial(fundamental_diagram, result))
    if result.sizes.get("sample"):
        panels.append(partial(space_time, result, lane="all"))
    elif _has_contour(result):
        panels.append(partial(speed_contour, result))

    def reaches(name: str, least: float) -> bool:
        return name in result and bool(result[name].max() >= least)

    if reaches("route_trips", 1):
        panels.append(partial(travel_times, result))
    if reaches("queue_length", 1):
        panels.append(partial(queues, result))
    if reaches("ramp_queue", 1) or reaches("ramp_waiting", 1):
        panels.append(partial(ramp_queues, result))
    return panels


def _of_platoon(result: xr.Dataset, axes: list[str]) -> list[Panel]:
    few = len(axes) < 2 and all(result.sizes[axis] <= MOST_CURVES for axis in axes)
    panels: list[Panel] = [partial(along_platoon, result)] if few else []
    if result.sizes.get("sample"):
        panels.append(partial(platoon_speeds, result))
    runs = per_run(result)
    for name in ("speed_deviation", *_MEASURES) if axes else ():
        panels += _across_axes(confidence_interval(runs[name]), axes) if name in runs else []
    return panels


def _some(result: xr.Dataset, axis: str, most: int) -> list[int]:
    """Places spread evenly along an axis."""
    return sorted({round(k * (result.sizes[axis] - 1) / (most - 1)) for k in range(most)})


def _probability_at(search: xr.Dataset, axis: str, index: int, ax: Axes) -> None:
    point = search.isel({axis: index})
    breakdown_probability(point, ax=ax).set_title(_naming(point, [axis]), fontsize="medium")


def _of_search(search: xr.Dataset, axes: list[str]) -> list[Panel]:
    """The curves lie close together, so a panel has only a few, from along the first axis."""
    if not axes:
        return [partial(breakdown_probability, search)]
    shown = search.isel({axes[0]: _some(search, axes[0], _PROBABILITY_CURVES)})
    curves: list[Panel] = [partial(breakdown_probability, shown)]
    if len(axes) > 1:
        curves = [partial(_probability_at, shown, axes[1], k) for k in _some(search, axes[1], 2)]
    return _across_axes(as_estimate(search), axes) + curves


def _of_drop(result: xr.Dataset, axes: list[str], capacity: xr.Dataset | float) -> list[Panel]:
    """The drop, with a map if there are two axes, and the two flows that it lies between."""
    if not axes or "point" in result.dims:
        raise InputError("capacity: is plotted across a grid; see `fastlane summary --capacity`")
    found = drop_columns(result, capacity)
    mean, low, high = (found[f"capacity_drop{end}"] for end in ("", "_low", "_high"))
    drop = estimate(mean, low, high, xr.ones_like(mean), mean)
    panels = _across_axes(drop, axes, always_map=True)
    if isinstance(capacity, xr.Dataset):
        panels += _across_axes(as_estimate(at_points_of(mean, capacity)), axes)[:1]
    return panels + _across_axes(as_estimate(result), axes)[:1]


def _panels(result: xr.Dataset, axes: list[str], outcome: str | None) -> list[Panel]:
    if outcome is not None:
        if not axes:
            raise InputError("outcome: is plotted across a sweep, and this result has one point")
        return _across_axes(confidence_interval(outcome_of(result, outcome)), axes)
    if "capacity" in result:
        return _of_search(result, axes)
    require(result, "entered", "an unfinished capacity search has nothing to plot yet")
    if is_platoon(result):
        return _of_platoon(result, axes)
    return _of_sweep(result, axes) if axes else _of_one_point(result)


def _of_design(result: xr.Dataset, outcome: str | None) -> Figure:
    """The outcome against each setting and, for a sensitivity design, the indices of each case."""
    values, settings = outcome_of(result, outcome), sampled_settings(result)
    columns = max(min(len(settings), 4), 1)
    rows = max(math.ceil(len(settings) / columns), 1)
    has_indices = result.attrs["design"] == "sensitivity"
    heights = [1.4 + 0.28 * len(settings)] * has_indices + [3.1 * rows]
    figure = Figure(figsize=(max(3.9 * columns, 7), sum(heights)), layout="constrained")
    *above, below = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    for part in above:
        indices = sensitivity(result, values)
        cases = indices.sizes.get("case", 1)
        for number, ax in enumerate(part.subplots(1, cases, squeeze=False)[0]):
            one = indices.isel(case=number, missing_dims="ignore")
            sobol_indices(one, ax=ax).set_title(literal(one["case"].item()) if cases > 1 else "")
    panels = below.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for number, ax in enumerate(panels):
        if number >= len(settings):
            ax.remove()
            continue
        against_setting(values, settings[number], ax=ax)
        if number % columns:
            ax.set_ylabel("")
    return figure


def _laid_out(panels: list[Panel]) -> Figure:
    """In rows of up to three. The panels of a shorter row are wider, so that it has no hole."""
    rows = math.ceil(len(panels) / (2 if len(panels) in (4, 8) else 3))
    figure = Figure(figsize=(6.6 * math.ceil(len(panels) / rows), 4.3 * rows), layout="constrained")
    parts = figure.subfigures(rows, 1, squeeze=False)[:, 0]
    for part, numbers in zip(parts, np.array_split(range(len(panels)), rows), strict=True):
        for number, ax in zip(
            numbers, part.subplots(1, len(numbers), squeeze=False)[0], strict=True
        ):
            panels[number](ax=ax)
    return figure


def overview(
    result: xr.Dataset, outcome: str | None = None, capacity: xr.Dataset | float | None = None
) -> Figure:
    """The figure of `fastlane plot`. Axes beyond the first two are held at their first value."""
    if capacity is not None and outcome is not None:
        raise InputError("capacity: plots the drop, so it cannot go with an outcome")
    if capacity is None and "measured_speed" in result:
        return comparison_figure(result)
    if capacity is None and "point" in result.dims:
        return _of_design(result, outcome)
    axes = [axis for axis in sweep_axes(result) if result.sizes[axis] > 1]
    held = [axis for axis in sweep_axes(result) if axis not in axes[:2]]
    result, axes = result.isel(dict.fromkeys(held, 0)), axes[:2]
    figure = _laid_out(
        _panels(result, axes, outcome) if capacity is None else _of_drop(result, axes, capacity)
    )
    if held:
        figure.suptitle(_naming(result, held))
    return figure
