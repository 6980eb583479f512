"""One figure with the plots that suit a result."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from fastlane.analysis import confidence_interval
from fastlane.analysis.sections import require
from fastlane.analysis.tables import per_run, sweep_axes
from fastlane.plots.detectors import fundamental_diagram, time_series
from fastlane.plots.space_time import space_time
from fastlane.plots.style import literal
from fastlane.plots.sweeps import (
    MOST_CURVES,
    as_estimate,
    breakdown_probability,
    heat_map,
    sweep_curves,
)

Panel = Callable[..., Any]


def _across_axes(quantity: xr.Dataset, axes: list[str]) -> list[Panel]:
    few = math.prod(quantity.sizes[axis] for axis in axes[1:]) <= MOST_CURVES // 2
    panels: list[Panel] = [partial(sweep_curves, quantity)] if few else []
    if len(axes) == 2 and (not few or min(quantity.sizes[axis] for axis in axes) > 3):
        panels.append(partial(heat_map, quantity))
    return panels


def _panels(result: xr.Dataset, axes: list[str]) -> list[Panel]:
    if "capacity" in result:
        # Every curve where there are few, else those at the ends and the middle of each axis.
        shown = result
        if result["capacity"].size > MOST_CURVES // 2:
            shown = result.isel({a: sorted({0, (n := result.sizes[a]) // 2, n - 1}) for a in axes})
        curves: list[Panel] = [partial(breakdown_probability, shown)]
        return curves + (_across_axes(as_estimate(result), axes) if axes else [])
    require(result, "flow", "an unfinished capacity search has nothing to plot yet")
    if axes:
        runs = per_run(result)
        flow = "discharge" if runs["discharge"].notnull().any() else "flow"
        estimates = (confidence_interval(runs[name]) for name in (flow, "delay_per_vehicle"))
        return [panel for quantity in estimates for panel in _across_axes(quantity, axes)]
    panels: list[Panel] = [partial(time_series, result, name) for name in ("flow", "speed")]
    panels.append(partial(fundamental_diagram, result))
    if result.sizes.get("sample"):
        panels.append(partial(space_time, result))
    return panels


def overview(result: xr.Dataset) -> Figure:
    """The figure of `fastlane plot`. Axes beyond the first two are held at their first value."""
    axes = [axis for axis in sweep_axes(result) if result.sizes[axis] > 1]
    held = [axis for axis in sweep_axes(result) if axis not in axes[:2]]
    result = result.isel(dict.fromkeys(held, 0))
    panels = _panels(result, axes[:2])
    columns = 2 if len(panels) == 4 else len(panels)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(6.2 * columns, 4.3 * rows), layout="constrained")
    for number, panel in enumerate(panels, 1):
        panel(ax=figure.add_subplot(rows, columns, number))
    if held:
        figure.suptitle(literal(", ".join(f"{axis} = {result[axis].item()}" for axis in held)))
    return figure
