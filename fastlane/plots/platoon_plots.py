"""The speeds of a platoon, and the growth of a wave along it."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from fastlane import analysis
from fastlane.analysis.sections import require
from fastlane.plots.speed_units import speed_unit
from fastlane.plots.style import COLOUR_MAP, axes_or_new, axis_label, in_units, label_axes
from fastlane.plots.sweeps import sweep_curves

_MOST_LINES = 40


def platoon_speeds(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The speed of each vehicle of a platoon over time, with the leader's in black.

    Args:
        result: A run of a `[platoon]` that was made with `trajectories=True`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, in seconds and m/s.

    Examples:
        >>> platoon = fastlane.run(fastlane.example("platoon"), sample_interval=0.5)
        >>> fastlane.plots.platoon_speeds(platoon).get_ylabel()
        'Speed (m/s)'
    """
    require(result, "follower", "use a scenario with a [platoon]")
    samples, ax = analysis.trajectories(result), axes_or_new(ax)
    unit = speed_unit()
    speeds = unit.factor * samples.pivot(index="time", columns="vehicle", values="speed")
    last = int(speeds.columns.max())
    scale = ScalarMappable(Normalize(1, max(last, 2)), COLOUR_MAP)
    for place in np.unique(np.linspace(1, last, _MOST_LINES).round().astype(int)):
        ax.plot(speeds[place], color=scale.to_rgba(place), linewidth=1)
    ax.plot(speeds[0], color="black", linewidth=1.8)
    ax.figure.colorbar(scale, ax=ax, label="Follower", ticks=MaxNLocator(integer=True))
    label_axes(ax, "Time (s)", unit.label)
    return ax


def along_platoon(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The standard deviation of speed at each place of a platoon.

    Args:
        result: A run of a `[platoon]`, or a sweep with at most one axis, which gives the curves.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, in m/s.

    Examples:
        >>> fastlane.plots.along_platoon(fastlane.run(fastlane.example("platoon"))).get_xlabel()
        'Place in the platoon, 0 being the leader'
    """
    deviation = analysis.wave_growth(result)["speed_deviation"].transpose("follower", ...)
    ax = sweep_curves(deviation, ax=ax)
    ax.set_ylabel(axis_label(in_units(deviation)))
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax
