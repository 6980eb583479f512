"""Quantities across the axes of a sweep."""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastlane.analysis.bottlenecks import discharge
from fastlane.analysis.sections import require
from fastlane.analysis.statistics import confidence_interval, estimate
from fastlane.plots import style
from fastlane.support.errors import InputError, suggestion

Quantity = xr.DataArray | xr.Dataset
MOST_CURVES = 24
_LINES = ("-", "--", ":")
_MARKERS = "osD^vPX"


def as_estimate(quantity: Quantity) -> xr.Dataset:
    """`mean`, `low` and `high`: of a variable, of a sweep's discharge, or of a capacity search."""
    if isinstance(quantity, xr.DataArray):
        return confidence_interval(quantity)
    if "capacity" in quantity:
        mean, low, high = (quantity[f"capacity{end}"] for end in ("", "_low", "_high"))
        return estimate(mean, low, high, quantity["main_lanes"].count("replication"), mean)
    if "flow" in quantity:
        return confidence_interval(discharge(quantity))
    require(quantity, "mean", "pass one of its variables")
    return quantity


def _choose_axes(values: xr.DataArray, *asked: str | None) -> list[str]:
    """The dimensions asked for, each None being replaced by the next one that varies."""
    dims = [str(dim) for dim in values.dims]
    for name in asked:
        if name is not None and name not in dims:
            raise InputError(f"unknown axis '{name}'; {suggestion(name, dims)}")
    free = sorted((d for d in dims if d not in asked), key=lambda dim: values.sizes[dim] == 1)
    if len(free) < asked.count(None):
        raise InputError(f"this plot needs a sweep over at least {len(asked)} axes")
    return [name or free.pop(0) for name in asked]


def curves(data: xr.Dataset, dims: list[str]) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """Each combination of `dims`, with the style and label of its line."""
    indices = list(itertools.product(*(range(data.sizes[dim]) for dim in dims)))
    if len(indices) > MOST_CURVES:
        raise InputError(
            f"{len(indices)} curves are too many to read; choose fewer with .sel({dims[0]}=...)"
        )
    # With two axes or more, the last is told by the kind of line if there are kinds enough.
    dashes = data.sizes[dims[-1]] if len(dims) > 1 and data.sizes[dims[-1]] <= len(_LINES) else 1
    colours = style.colours(len(indices) // dashes)
    for number, index in enumerate(indices):
        one = data.isel(dict(zip(dims, index, strict=True)))
        values = [one[dim].item() for dim in dims]
        label = ", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values)
        look = {"color": colours[number // dashes], "linestyle": _LINES[number % dashes]}
        yield one, {**look, "label": style.literal(label)}


def legend(ax: Axes, data: xr.Dataset, dims: list[str]) -> None:
    """The legend of those lines."""
    if dims:
        title = ",\n".join(textwrap.fill(style.axis_label(data[dim]), 16) for dim in dims)
        style.legend_beside(ax, title)


def _positions(coordinate: xr.DataArray) -> Any:
    numeric = coordinate.dtype.kind in "fi"
    return coordinate.values if numeric else [style.literal(v) for v in coordinate.values]


def _in_order(data: xr.Dataset, *dims: str) -> xr.Dataset:
    numeric = [dim for dim in dims if data[dim].dtype.kind in "fi"]
    return data.sortby(numeric) if numeric else data


def sweep_curves(quantity: Quantity, *, x: str | None = None, ax: Axes | None = None) -> Axes:
    """A quantity against one axis of a sweep, with a curve and a 95% band for each value of the
    others.

    Args:
        quantity: A variable with replications, an estimate such as `capacity_drop` gives, a sweep
            (for its discharge), or a capacity search.
        x: The axis along the bottom; by default the first.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.sweep_curves(sweep["exited"])
    """
    data = style.all_in_units(as_estimate(quantity))
    if x is not None and x in data.coords and data[x].dims == ("point",) and x != "point":
        raise InputError(f"{x} is a sampled setting; plot it with against_setting")
    (x,) = _choose_axes(data["mean"], x)
    data, others = _in_order(data, x), [str(dim) for dim in data["mean"].dims if dim != x]
    ax = style.axes_or_new(ax)
    along = _positions(data[x])
    for (one, line), marker in zip(curves(data, others), itertools.cycle(_MARKERS)):
        ax.plot(along, one["mean"], marker=marker if len(along) < 40 else "", markersize=4, **line)
        ax.fill_between(along, one["low"], one["high"], color=line["color"], alpha=0.2, linewidth=0)
    style.label_axes(ax, style.axis_label(data[x]), style.axis_label(data["mean"]))
    legend(ax, data, others)
    return ax


def heat_map(
    quantity: Quantity, *, x: str | None = None, y: str | None = None, ax: Axes | None = None
) -> Axes:
    """The mean of a quantity over two axes of a sweep. Cells without a value are grey.

    Args:
        quantity: A variable with replications, an estimate such as `capacity_drop` gives, a sweep
            (for its discharge), or a capacity search.
        x: The axis along the bottom; by default the first.
        y: The axis along the side; by default the second.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> axes = {"relaxation_time": [0, 10], "ramp_flow": [400, 800]}
        >>> ax = fastlane.plots.heat_map(fastlane.sweep(merge, axes=axes, replications=1))
    """
    data = style.all_in_units(as_estimate(quantity))
    x, y = _choose_axes(data["mean"], x, y)
    mean = style.require_dims(_in_order(data, x, y)["mean"], x, y).transpose(y, x)
    ax = style.axes_or_new(ax)
    ax.set_facecolor("0.85")
    cells = ax.imshow(
        mean.values, origin="lower", aspect="auto", cmap=style.COLOUR_MAP, interpolation="nearest"
    )
    for axis, dim in ((ax.xaxis, x), (ax.yaxis, y)):  # equal cells, however the values are spaced
        ticks = np.arange(0, mean.sizes[dim], -(-mean.sizes[dim] // 16))
        labels = np.asarray(_positions(mean[dim]))[ticks].tolist()
        axis.set_ticks(ticks, [v if isinstance(v, str) else f"{v:g}" for v in labels])
        axis.set_label_text(style.axis_label(mean[dim]))
    ax.figure.colorbar(cells, ax=ax, label=style.axis_label(mean))
    return ax


def breakdown_probability(search: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The curves of a capacity search, each with the 95% interval of its median.

    Args:
        search: The result of `fastlane.capacity`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.breakdown_probability(search)
    """
    require(search, "breakdown_probability", "use the result of fastlane.capacity")
    dims = [str(dim) for dim in search["capacity"].dims]
    ax = style.axes_or_new(ax)
    for one, line in curves(search, dims):
        if np.isnan(one["main_lanes"]).all():
            continue
        lanes, from_ramps = float(one["main_lanes"].max()), float(one["ramp_demand"].mean())
        ax.plot(one["main_flow"] * lanes + from_ramps, one["breakdown_probability"], **line)
        middle, low, high = (  # 0.1.0 has no bounds per lane, and its capacity is the total demand
            one[f"main_{name}"] * lanes + from_ramps if f"main_{name}" in one else one[name]
            for name in ("capacity", "capacity_low", "capacity_high")
        )
        ax.plot([low, high], [0.5, 0.5], color=line["color"], linewidth=3, alpha=0.5)
        ax.plot(middle, 0.5, "o", color=line["color"], markersize=5)
    style.label_axes(ax, "Total demand (veh/h)", "Probability of breakdown within the horizon")
    ax.set_ylim(-0.02, 1.02)
    legend(ax, search, dims)
    return ax
