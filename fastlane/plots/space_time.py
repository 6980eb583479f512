"""Trajectories in the space-time plane."""

import json
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastlane.analysis.sections import require
from fastlane.plots.speed_units import speed_unit
from fastlane.plots.style import COLOUR_MAP, axes_or_new, label_time, lane_title
from fastlane.plots.whole_road import mark_bottlenecks
from fastlane.scenario.scenario import settings_of
from fastlane.support.errors import InputError

_ROWS_AT_ONCE = 2_000_000
_LINES_UP_TO = 0.4  # s per column of the image
_FIELD_COLUMN = 2.5  # s; above the usual headway


def space_time(
    result: xr.Dataset,
    *,
    lane: int | Literal["all"] | None = None,
    time: tuple[float, float] | None = None,
    max_speed: float | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Trajectories over time and position, coloured by speed.

    Samples are averaged into an image, so millions of them draw as quickly as a few.

    Args:
        result: A run that was made with `trajectories=True`.
        lane: A lane number, or "all" for the main lanes; by default the outermost of those.
        time: The start and the end to show, in seconds. Over a few minutes single vehicles can be
            told apart.
        max_speed: The top of the colour scale, in m/s.
        colorbar: Whether to draw the colour scale.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.space_time(traffic, time=(30, 90))
    """
    require(result, "trajectory_time", "run with --trajectories (trajectories=True)")
    rightmost = int(result["lane"].max())
    lane = rightmost if lane is None else lane
    period = float(result.attrs["sample_interval"])
    times = result["trajectory_time"]
    begin, end = time or (0.0, float(times[-1]) + period if times.size else period)
    if not begin < end:
        raise InputError(f"time: must be (start, end), with start before end, not {time}")

    pieces, layout = [], settings_of(json.loads(result.attrs["scenario"])).layout
    for start in range(0, times.size, _ROWS_AT_ONCE):
        part = result.isel(sample=slice(start, start + _ROWS_AT_ONCE))
        t = part["trajectory_time"].values
        lanes = part["trajectory_lane"].values
        fields = (t, part["trajectory_position"].values, part["trajectory_speed"].values)
        kept = layout.is_on_road(lanes, fields[1]) if lane == "all" else lanes == lane
        kept &= (t >= begin) & (t < end)
        pieces.append(np.array([column[kept] for column in fields]))
    if not sum(piece.size for piece in pieces):
        raise InputError(f"no vehicle was in lane {lane} between {begin:g} and {end:g} s")
    t, position, speed = np.concatenate(pieces, axis=1)

    ax, unit = axes_or_new(ax, 9, 4.2), speed_unit()
    columns, rows = 1.2 * ax.bbox.width, 1.2 * ax.bbox.height
    seconds = (end - begin) / columns
    if seconds > _LINES_UP_TO:  # single vehicles would blur with the blanks between them
        seconds = max(seconds, _FIELD_COLUMN)
    width = period * np.ceil(seconds / period)  # whole samples, or the image would be striped
    across, low, high = int(np.ceil((end - begin) / width)), position.min(), position.max() + 1e-6
    along = int(np.clip((high - low) / (period * max(speed.max(), 1)), 50, max(rows, 50)))
    pixel = ((position - low) * (along / (high - low))).astype(int) * across
    pixel += np.minimum(((t - begin) / width + 1e-9).astype(int), across - 1)
    with np.errstate(invalid="ignore"):
        image = np.bincount(pixel, speed, across * along) / np.bincount(pixel, None, across * along)

    title = "All lanes" if lane == "all" else lane_title(result, lane)
    drawn = ax.imshow(
        unit.factor * image.reshape(along, across),
        origin="lower",
        aspect="auto",
        extent=(begin / 60, (begin + across * width) / 60, low, high),
        cmap=COLOUR_MAP,
        vmin=0,
        vmax=unit.of(max_speed),
    )
    ax.set(ylabel="Position (m)", title=title)
    label_time(ax.xaxis, result)
    mark_bottlenecks(ax, result)
    if colorbar:
        ax.figure.colorbar(drawn, ax=ax, label=unit.label)
    return ax
