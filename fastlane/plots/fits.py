"""One vehicle's fit, from `calibration.replay`. Dotted lines mark changes of leader."""

import xarray as xr
from matplotlib.axes import Axes

from fastlane.analysis.sections import require
from fastlane.plots import style
from fastlane.plots.speed_units import speed_unit


def _over_time(fit: xr.Dataset, names: dict[str, str], quantity: str, ax: Axes | None) -> Axes:
    require(fit, "fitted_speed", "use the result of calibration.replay")
    ax = style.axes_or_new(ax)
    for (name, label), colour in zip(names.items(), ("0.3", style.OKABE_ITO[1]), strict=True):
        ax.plot(fit["time"], fit[name], color=colour, label=label)
    for time in fit["time"][fit["leader_changes"]].values:
        ax.axvline(time, color=style.OKABE_ITO[0], linestyle=":", linewidth=1)
    style.label_axes(ax, "Time (s)", quantity)
    ax.set_title(style.literal(f"Vehicle {fit.attrs['vehicle']}"))
    ax.legend(frameon=False)
    return ax


def fitted_speed(fit: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The measured and the fitted speed over time.

    Args:
        fit: The result of `calibration.replay`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> fit = fastlane.calibration.replay(traffic, fits.iloc[0])
        >>> ax = fastlane.plots.fitted_speed(fit)
    """
    lines = {"measured_speed": "Measured", "fitted_speed": "Fitted"}
    return _over_time(style.all_in_units(fit), lines, speed_unit().label, ax)


def relaxed_gap(fit: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The measured gap over time, with its jumps, and the relaxed gap that the model is given.

    Args:
        fit: The result of `calibration.replay`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> fit = fastlane.calibration.replay(traffic, fits.iloc[0])
        >>> ax = fastlane.plots.relaxed_gap(fit)
    """
    return _over_time(fit, {"measured_gap": "Raw", "relaxed_gap": "Relaxed"}, "Gap (m)", ax)


def speed_against_gap(fit: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Measured speed against gap, coloured by time, with the fitted path as a line.

    Args:
        fit: The result of `calibration.replay`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> fit = fastlane.calibration.replay(traffic, fits.iloc[0])
        >>> ax = fastlane.plots.speed_against_gap(fit)
    """
    require(fit, "fitted_speed", "use the result of calibration.replay")
    ax, unit = style.axes_or_new(ax), speed_unit()
    points = ax.scatter(
        fit["measured_gap"],
        unit.factor * fit["measured_speed"],
        c=fit["time"],
        s=8,
        cmap=style.COLOUR_MAP,
        label="Measured",
    )
    broken = fit["fitted_gap"].where(~fit["leader_changes"])  # no line across a jump
    ax.plot(
        broken,
        unit.factor * fit["fitted_speed"],
        color=style.OKABE_ITO[1],
        linewidth=1,
        label="Fitted",
    )
    style.label_axes(ax, "Gap (m)", unit.label)
    ax.set_title(style.literal(f"Vehicle {fit.attrs['vehicle']}"))
    ax.legend(frameon=False)
    ax.figure.colorbar(points, ax=ax, label="Time (s)")
    return ax
