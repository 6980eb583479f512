"""One figure with the plots that suit a result."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastlane.analysis import confidence_interval
from fastlane.analysis.outcomes import BOUNDED_IF, outcome_of, per_run, sampled_settings, sweep_axes
from fastlane.analysis.platoons import is_platoon
from fastlane.analysis.sections import require
from fastlane.analysis.sobol import sensitivity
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
_MEASURES = ("conflicts", "fuel_per_100_km")
_WORTH_A_PANEL = 1.2  # the ratio of a quantity's highest value to its lowest


def _across_axes(quantity: xr.Dataset, axes: list[str]) -> list[Panel]:
    few = math.prod(quantity.sizes[axis] for axis in axes[1:]) <= MOST_CURVES // 2
    panels: list[Panel] = [partial(sweep_curves, quantity)] if few else []
    if len(axes) == 2 and (not few or min(quantity.sizes[axis] for axis in axes) > 3):
        panels.append(partial(heat_map, quantity))
    return panels


def _has_contour(result: xr.Dataset) -> bool:
    return "flow" in result and result.sizes["detector"] >= _CONTOUR_DETECTORS


def _contour_at(result: xr.Dataset, axes: list[str], index: int, ax: Axes) -> None:
    point = result.isel(dict.fromkeys(axes, index))
    title = ", ".join(f"{axis} = {point[axis].item()}" for axis in axes)
    speed_contour(point, ax=ax).set_title(literal(title), fontsize="medium")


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


def _panels(result: xr.Dataset, axes: list[str], outcome: str | None) -> list[Panel]:
    if outcome is not None:
        if not axes:
            raise InputError("outcome: is plotted across a sweep, and this result has one point")
        return _across_axes(confidence_interval(outcome_of(result, outcome)), axes)
    if "capacity" in result:
        # Every curve where there are few, else those at the ends and the middle of each axis.
        shown = result
        if result["capacity"].size > MOST_CURVES // 2:
            shown = result.isel({a: sorted({0, (n := result.sizes[a]) // 2, n - 1}) for a in axes})
        curves: list[Panel] = [partial(breakdown_probability, shown)]
        return curves + (_across_axes(as_estimate(result), axes) if axes else [])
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


def overview(result: xr.Dataset, outcome: str | None = None) -> Figure:
    """The figure of `fastlane plot`. Axes beyond the first two are held at their first value."""
    if "measured_speed" in result:
        return comparison_figure(result)
    if "point" in result.dims:
        return _of_design(result, outcome)
    axes = [axis for axis in sweep_axes(result) if result.sizes[axis] > 1]
    held = [axis for axis in sweep_axes(result) if axis not in axes[:2]]
    result = result.isel(dict.fromkeys(held, 0))
    panels = _panels(result, axes[:2], outcome)
    columns = 2 if len(panels) in (4, 8) else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(6.2 * columns, 4.3 * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        panel(ax=figure.add_subplot(rows, columns, number))
    if held:
        figure.suptitle(literal(", ".join(f"{axis} = {result[axis].item()}" for axis in held)))
    return figure
