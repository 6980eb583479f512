"""The whole road over time: its speed contour, its queues, its ramps and its travel times."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastlane import analysis
from fastlane.analysis.sections import require_recent, sections
from fastlane.plots import style
from fastlane.plots.speed_units import speed_unit
from fastlane.support.errors import InputError

_MOST_ROUTES = 7


def mark_bottlenecks(ax: Axes, result: xr.Dataset) -> None:
    """A named line across a space-time plot for each ramp, lane drop, closure and limit."""
    if "bottleneck_position" not in result:
        return
    place = result["bottleneck_position"]
    place = place.max([dim for dim in place.dims if dim != "bottleneck"])
    low, high = ax.get_ylim()
    names, positions = np.atleast_1d(place["bottleneck"]), np.atleast_1d(place)
    shown = (positions >= low) & (positions <= high)
    for position in positions[shown]:
        ax.axhline(position, color="white", linestyle=":", linewidth=0.9)
    margin = ax.secondary_yaxis("right")
    margin.set_ticks(positions[shown], list(map(style.literal, names[shown])), fontsize="small")


def speed_contour(
    result: xr.Dataset,
    *,
    lane: int | None = None,
    max_speed: float | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Speed over time and position, from the detectors of `detectors.spacing`.

    Args:
        result: A run, or one grid point, whose replications are then pooled.
        lane: One lane; by default all together.
        max_speed: The top of the colour scale, in m/s.
        colorbar: Whether to draw that scale.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.speed_contour(result)
    """
    found = sections(result)
    if "replication" in found.dims:
        found = found.mean("replication")
    field = style.require_dims(analysis.speed_field(found, lane=lane), "position", "time")
    lengths = found["interval"].squeeze([dim for dim in found["interval"].dims if dim != "time"])
    field, lengths = field.isel(time=(lengths > 0).values), lengths[(lengths > 0).values]
    if field.sizes["position"] < 3:
        raise InputError("a speed contour needs more detectors; set detectors.spacing = 100")
    position, time = field["position"].values, field["time"].values
    ax, unit = style.axes_or_new(ax, 9, 4.2), speed_unit()
    drawn = ax.pcolormesh(
        np.r_[time, time[-1] + float(lengths[-1])] / 60,
        np.r_[position, 2 * position[-1] - position[-2]],
        unit.factor * field.transpose("position", "time").values,
        cmap=style.COLOUR_MAP,
        vmin=0,
        vmax=unit.of(max_speed),
        rasterized=True,
    )
    ax.set_ylabel("Position (m)")
    style.label_time(ax.xaxis, result)
    ax.set_title("All lanes" if lane is None else style.lane_title(result, lane))
    mark_bottlenecks(ax, result)
    if colorbar:
        ax.figure.colorbar(drawn, ax=ax, label=unit.label)
    return ax


def queues(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The length of queue over time, on the whole road and behind each bottleneck that has one.

    Args:
        result: A run, or one grid point of a sweep.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.queues(result)
    """
    require_recent(result, "queue_length")
    lines = {"Whole road": result["queue_length"]}
    if "bottleneck_queue" in result:
        behind = result["bottleneck_queue"]
        queued = {
            str(n): q
            for n in behind["bottleneck"].values
            if (q := behind.sel(bottleneck=n)).max() > 0
        }
        lines |= queued if len(queued) > 1 else {}
    ax = style.over_time(result, lines, "Length of queue (m)", "Queue", ax)
    if len(lines) > 1:  # the only queue of a moment would hide it
        ax.lines[0].set(linewidth=5, alpha=0.4)
    if "queue_reaches_out" in result and (out := result["queue_reaches_out"] > 0).any():
        out = out.any([dim for dim in out.dims if dim != "time"])
        first, last = result["time"].values[out.values][[0, -1]]
        span = first / 60, (last + float(result["interval"].max())) / 60
        ax.axvspan(*span, color="0.9", zorder=0, label="Reaches out\nof the road")
    style.legend_beside(ax, "Queue")
    return ax


def ramp_queues(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The vehicles that queue on each ramp or wait to enter it.

    Args:
        result: A run, or one grid point of a sweep.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.ramp_queues(result)
    """
    found = analysis.ramps(result)
    held = found["queue"] + found["waiting"]
    lines = {str(name): held.sel(ramp=name) for name in held["ramp"].values}
    lines = {name: line for name, line in lines.items() if line.max() > 0} or lines
    return style.over_time(result, lines, "Queueing or waiting (veh)", "Ramp", ax)


def travel_times(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Travel time by time of departure, on the busiest routes.

    Args:
        result: A run, or one grid point of a sweep.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.travel_times(result)
    """
    found = analysis.travel_time(result, by=("origin", "destination", "time"))
    trips = found["trips"].sum([dim for dim in found.dims if dim not in ("origin", "destination")])
    busiest = trips.to_series().loc[lambda count: count > 0].nlargest(_MOST_ROUTES)
    lines = {
        f"{origin} to {destination}": found["travel_time"].sel(
            origin=origin, destination=destination
        )
        for origin, destination in busiest.index
    }
    ax = style.over_time(result, lines, "Travel time (s)", "Route", ax)
    style.label_time(ax.xaxis, result, "Time of departure")
    return ax
