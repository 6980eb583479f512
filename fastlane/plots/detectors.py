"""What the detectors measured."""

import json

import xarray as xr
from matplotlib.axes import Axes

from fastlane.analysis.sections import at_detector, mean_speed, sections, total_flow
from fastlane.analysis.statistics import confidence_interval
from fastlane.models.builtin import BUILT_IN
from fastlane.models.spread import typical
from fastlane.plots import style
from fastlane.support.errors import InputError, suggestion


def _equilibrium_of(result: xr.Dataset) -> xr.Dataset | None:
    """That of the commonest class, if its model is built in and no sweep has changed it."""
    from fastlane.scenario.grid import Grid
    from fastlane.scenario.scenario import Scenario
    from fastlane.theory import equilibrium

    data = json.loads(result.attrs.get("scenario", "{}"))
    if not data or any(given["model"] not in BUILT_IN for given in data["vehicles"].values()):
        return None
    if any(axis.path.startswith("vehicles") for axis in Grid.of(data).axes):
        return None
    vehicle_class = max(Scenario(data, {}).classes, key=lambda vehicle_class: vehicle_class.share)
    parameters = {name: typical(value) for name, value in vehicle_class.parameters.items()}
    curve = equilibrium(vehicle_class.model, parameters, length=typical(vehicle_class.length))
    return curve.assign_attrs(of=f" ({vehicle_class.name})" if len(data["vehicles"]) > 1 else "")


def fundamental_diagram(
    result: xr.Dataset,
    *,
    detector: str | None = None,
    equilibrium: xr.Dataset | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Flow against density per lane, coloured by time, at one detector or at all.

    The dashed curve is `equilibrium`, from `theory.equilibrium`; by default it is that of the
    commonest vehicle class, if its model is built in.
    """
    found = sections(result) if detector is None else at_detector(result, detector, default="last")
    density, flow, time = xr.broadcast(found["density"], found["flow"], found["time"] / 60)
    ax = style.axes_or_new(ax)
    points = ax.scatter(
        density.values.ravel(),
        flow.values.ravel(),
        c=time.values.ravel(),
        s=14,
        cmap=style.COLOUR_MAP,
        linewidths=0,
        rasterized=density.size > 5000,
    )
    curve = _equilibrium_of(result) if equilibrium is None else equilibrium
    if curve is not None:
        label = style.literal(f"Equilibrium{curve.attrs.get('of', '')}")
        ax.plot(curve["density"], curve["flow"], "--", color="0.25", linewidth=1, label=label)
        ax.legend(loc="upper right", frameon=False)
    style.label_axes(ax, "Density (veh/km per lane)", "Flow (veh/h per lane)")
    ax.set(xlim=(0, None), ylim=(0, None), title=style.literal(detector or "All detectors"))
    if colorbar:
        ax.figure.colorbar(points, ax=ax, label="Time (min)")
    return ax


def time_series(
    result: xr.Dataset,
    variable: str = "flow",
    *,
    detector: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A line per detector: flow or density of all lanes together, mean speed, or mean occupancy.

    With replications, their mean and its 95% band.
    """
    choices = ("flow", "speed", "density", "occupancy")
    if variable not in choices:
        raise InputError(f"cannot plot '{variable}'; {suggestion(variable, choices)}")
    found = sections(result)
    values = {
        "flow": lambda: total_flow(found),
        "speed": lambda: mean_speed(found),
        "density": lambda: found["density"].sum("lane", min_count=1, keep_attrs=True),
        "occupancy": lambda: found["occupancy"].mean("lane").assign_attrs(long_name="occupancy"),
    }[variable]()
    values = style.require_dims(values, "replication", "detector", "time")
    if detector is not None:
        values = values.sel(
            detector=[at_detector(result, detector, default="last")["detector"].item()]
        )
    lengths = found["interval"].max([dim for dim in found["interval"].dims if dim != "time"])
    minutes, names = (found["time"] + lengths / 2) / 60, values["detector"].values
    ax = style.axes_or_new(ax)
    for name, colour in zip(names, style.colours(len(names)), strict=True):
        band = confidence_interval(values.sel(detector=name))
        ax.plot(minutes, band["mean"], color=colour, label=style.literal(name))
        ax.fill_between(minutes, band["low"], band["high"], color=colour, alpha=0.2, linewidth=0)
    style.label_axes(ax, "Time (min)", style.axis_label(values))
    ax.set_ylim(bottom=0)
    ax.legend(title="Detector", frameon=False, ncols=1 + len(names) // 8)
    return ax
