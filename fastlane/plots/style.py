"""What all figures share: colours that colour-blind readers can tell apart, and labels."""

import json
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MultipleLocator

from fastlane.analysis.labels import caption
from fastlane.analysis.statistics import confidence_interval
from fastlane.plots.speed_units import speed_unit
from fastlane.scenario.schema.fields import clock_seconds
from fastlane.support.errors import InputError
from fastlane.tables.clock import clock_text

COLOUR_MAP = "viridis"
OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_CLOCK_STEPS = (0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)  # minutes between ticks


def axes_or_new(ax: Axes | None, width: float = 6.4, height: float = 4.2) -> Axes:
    """`ax`, or the axes of a new figure."""
    return ax or plt.subplots(figsize=(width, height), layout="constrained")[1]


def colours(count: int) -> list[Any]:
    """As many distinct colours; beyond seven, an ordered scale."""
    if count <= len(OKABE_ITO):
        return list(OKABE_ITO[:count])
    return list(plt.get_cmap(COLOUR_MAP)(np.linspace(0, 0.92, count)))


def literal(text: object) -> str:
    """Text that matplotlib shows as it is: not as mathematics, nor hidden from a legend."""
    return str(text).replace("$", r"\$").lstrip("_")


def sentence(text: str) -> str:
    """A label with a capital, unless it is the path of a setting."""
    return literal(text if "." in text.split(" ")[0] else text[:1].upper() + text[1:])


def axis_label(array: xr.DataArray) -> str:
    """The label for an axis that shows `array`."""
    return sentence(caption(array))


def in_units(array: xr.DataArray) -> xr.DataArray:
    """The array as it is shown, which differs if it holds speeds."""
    if array.attrs.get("units") != "m/s":
        return array
    unit = speed_unit()
    return (array * unit.factor).assign_attrs(array.attrs | {"units": unit.name})


def all_in_units(dataset: xr.Dataset) -> xr.Dataset:
    """The same for each variable."""
    return dataset.assign({name: in_units(array) for name, array in dataset.items()})


def legend_beside(ax: Axes, title: str) -> None:
    """A legend that crosses no line."""
    columns = 1 + len(ax.get_legend_handles_labels()[0]) // 16
    small: dict[str, Any] = {"fontsize": "small", "title_fontsize": "small", "frameon": False}
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns, **small)


def label_axes(ax: Axes, x: str, y: str) -> None:
    """Label the axes, and add a light grid."""
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.grid(color="0.9", linewidth=0.8)


def label_time(axis: Axis, result: xr.Dataset, name: str = "Time") -> None:
    """Label an axis in minutes of the run; as times of day if its scenario has a `clock_start`."""
    given = json.loads(result.attrs.get("scenario", "{}")).get("clock_start")
    if "clock_start" in result.coords:  # it was swept
        given = result["clock_start"].item() if result["clock_start"].size == 1 else None
    if (start := clock_seconds(given)) is None:
        axis.set_label_text(f"{name} (min)")
        return
    low, high = axis.get_view_interval()
    step = next((step for step in _CLOCK_STEPS if abs(high - low) <= 8 * step), None)
    if step:
        axis.set_major_locator(MultipleLocator(step, -start / 60 % step))
    axis.set_major_formatter(lambda minutes, _: clock_text(start + 60 * minutes))
    axis.set_label_text(name)


def lane_title(result: xr.Dataset, lane: int) -> str:
    """A lane's number and, in left-hand traffic, where it is counted from."""
    mirrored = "rightmost" in result["lane"].attrs.get("long_name", "")
    return f"Lane {lane} (counted from the right)" if mirrored else f"Lane {lane}"


def require_dims(array: xr.DataArray, *allowed: str) -> xr.DataArray:
    """The array without dimensions of length one; any other that a plot cannot show is refused."""
    extra = [dim for dim in array.dims if dim not in allowed]
    for dim in extra:
        if array.sizes[dim] > 1:
            raise InputError(f"this plot cannot show {dim}; choose one value with .sel({dim}=...)")
    return array.squeeze(extra)


def over_time(
    result: xr.Dataset,
    lines: Mapping[str, xr.DataArray],
    quantity: str,
    legend: str,
    ax: Axes | None,
) -> Axes:
    """A named line for each series. With replications, their mean and its 95% band."""
    lines = {name: require_dims(line, "replication", "time") for name, line in lines.items()}
    lengths = result["interval"].max([dim for dim in result["interval"].dims if dim != "time"])
    minutes, ax = (result["time"] + lengths / 2) / 60, axes_or_new(ax)
    for (name, line), colour in zip(lines.items(), colours(len(lines)), strict=True):
        band = confidence_interval(line)
        ax.plot(minutes, band["mean"], color=colour, label=literal(name))
        ax.fill_between(minutes, band["low"], band["high"], color=colour, alpha=0.2, linewidth=0)
    label_axes(ax, "", quantity)
    label_time(ax.xaxis, result)
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.05 * ax.dataLim.y1))  # room above a steady line
    if lines:
        legend_beside(ax, legend)
    return ax
