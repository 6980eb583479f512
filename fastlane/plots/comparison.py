"""Measured and simulated traffic side by side."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastlane.analysis.sections import require
from fastlane.plots import style
from fastlane.plots.speed_units import speed_unit
from fastlane.support.errors import InputError, require_known, suggestion

_KINDS = ("measured", "simulated")
_VARIABLES = ("speed", "flow")
_MOST_DAYS = 6


def _chosen(comparison: xr.Dataset, dim: str, value: Any) -> xr.Dataset:
    """At one day or station; by default the first day, or the middle station."""
    require(comparison, "measured_speed", "use the result of fastlane.compare")
    if dim not in comparison.dims:
        return comparison
    names = [str(name) for name in comparison[dim].values]
    name = names[len(names) // 2 * (dim == "detector")] if value is None else str(value)
    if name not in names:
        raise InputError(f"unknown {dim} '{name}'; {suggestion(name, names)}")
    return comparison.sel({dim: name})


def _title(found: xr.Dataset, subject: str) -> str:
    return style.literal(f"{subject} {found['day'].item()}".strip())


def compared_contour(
    comparison: xr.Dataset,
    kind: str = "measured",
    *,
    day: Any = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Speed over time at the stations, on the same scale for both kinds.

    Args:
        comparison: From `fastlane.compare`.
        kind: "measured", or "simulated" for the first replication.
        day: By default the first.
        colorbar: Whether to draw the scale.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.compared_contour(comparison, "simulated")
    """
    require_known([kind], _KINDS, "cannot plot '{}'")
    found, ax = _chosen(comparison, "day", day), style.axes_or_new(ax)
    speed = found[f"{kind}_speed"].isel(replication=0, missing_dims="ignore")
    time, position = found["time"].values, found["position"].values
    unit = speed_unit("km/h")
    reach = max(np.ptp(position) / (2 * len(position)), 50)
    drawn = ax.pcolormesh(
        np.r_[time, time[-1] + float(found["interval"][-1])] / 60,
        np.r_[position[0] - reach, (position[1:] + position[:-1]) / 2, position[-1] + reach],
        unit.factor * speed.transpose("detector", "time").values,
        cmap=style.COLOUR_MAP,
        vmin=0,
        vmax=unit.factor * float(comparison["measured_speed"].fillna(1).max()),
        rasterized=True,
    )
    ax.set(ylabel="Position (m)", title=_title(found, kind.capitalize()))
    style.label_time(ax.xaxis, found)
    names = list(map(style.literal, found["detector"].values))
    ax.secondary_yaxis("right").set_ticks(position, names, fontsize="x-small")
    if colorbar:
        ax.figure.colorbar(drawn, ax=ax, label=unit.label)
    return ax


def compared_series(
    comparison: xr.Dataset,
    variable: str = "speed",
    *,
    detector: Any = None,
    day: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A station's measurements over time, with the mean and the span of the runs.

    Args:
        comparison: The result of `fastlane.compare`.
        variable: "speed" or "flow".
        detector: The station; by default the middle one.
        day: The date to show; by default the first.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.compared_series(comparison, "speed", detector="D")
    """
    require_known([variable], _VARIABLES, "cannot plot '{}'")
    found = _chosen(_chosen(comparison, "day", day), "detector", detector)
    unit, ax = speed_unit("km/h"), style.axes_or_new(ax)
    scale, label = (unit.factor, unit.label) if variable == "speed" else (1.0, "Flow (veh/h)")
    minutes, runs = (
        (found["time"] + found["interval"] / 2) / 60,
        scale * found[f"simulated_{variable}"],
    )
    ax.plot(minutes, scale * found[f"measured_{variable}"], color="black", label="Measured")
    low, high = (runs.reduce(ends.reduce, "replication") for ends in (np.fmin, np.fmax))
    ax.plot(
        minutes, runs.mean("replication", skipna=False), color=style.OKABE_ITO[1], label="Simulated"
    )
    ax.fill_between(minutes, low, high, color=style.OKABE_ITO[1], alpha=0.2, linewidth=0)
    style.label_axes(ax, "", label)
    style.label_time(ax.xaxis, found)
    ax.set(ylim=(0, None), title=_title(found, f"Station {found['detector'].item()}"))
    ax.legend(frameon=False)
    return ax


def compared_diagram(
    comparison: xr.Dataset, *, detector: Any = None, ax: Axes | None = None
) -> Axes:
    """Measured and simulated flow against density per lane at a station, on all days.

    Args:
        comparison: The result of `fastlane.compare`.
        detector: The station; by default the middle one.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.compared_diagram(comparison, detector="D")
    """
    found, ax = _chosen(comparison, "detector", detector), style.axes_or_new(ax)
    found = found.isel(replication=0, missing_dims="ignore")
    for kind, colour in zip(_KINDS, ("black", style.OKABE_ITO[1]), strict=True):
        flow, speed = found[f"{kind}_flow"] / found["lanes"], found[f"{kind}_speed"]
        density = flow / speed.where(speed > 0) / 3.6
        ax.scatter(
            density, flow, s=9, color=colour, alpha=0.6, linewidths=0, label=kind.capitalize()
        )
    style.label_axes(ax, "Density (veh/km per lane)", "Flow (veh/h per lane)")
    ax.set(
        xlim=(0, None), ylim=(0, None), title=style.literal(f"Station {found['detector'].item()}")
    )
    ax.legend(frameon=False)
    return ax


def comparison_figure(comparison: xr.Dataset) -> Figure:
    """A row for each day: the two contours, and speed and flow at a station. Then the diagrams."""
    days = comparison["day"].values[:_MOST_DAYS]
    scored = comparison["detector"].values[(comparison["speed_at"] & comparison["flow_at"]).values]
    names = scored if len(scored) else comparison["detector"].values
    figure = Figure(figsize=(21, 3.5 * (len(days) + 1)), layout="constrained")
    axes, middle = figure.subplots(len(days) + 1, 4), names[len(names) // 2]
    for day, row in zip(days, axes, strict=False):
        for kind, ax in zip(_KINDS, row, strict=False):
            compared_contour(comparison, kind, day=day, colorbar=kind == "simulated", ax=ax)
        for variable, ax in zip(_VARIABLES, row[2:], strict=True):
            compared_series(comparison, variable, detector=middle, day=day, ax=ax)
    shown = dict.fromkeys(names[np.linspace(0, len(names) - 1, 4).round().astype(int)])
    for name, ax in zip(shown, axes[-1], strict=False):
        compared_diagram(comparison, detector=name, ax=ax)
    for ax in axes[-1, len(shown) :]:
        ax.remove()
    return figure
