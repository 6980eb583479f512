"""What the detectors measured."""

import json
import re

import xarray as xr
from matplotlib.axes import Axes

from fastlane.analysis.sections import at_detector, mean_speed, sections, total_flow
from fastlane.models.builtin import BUILT_IN
from fastlane.models.spread import typical
from fastlane.plots import style
from fastlane.support.errors import require_known


def _equilibrium_of(result: xr.Dataset) -> xr.Dataset | None:
    """That of the commonest class, if its model is built in and no sweep has changed it."""
    from fastlane.designs.grid import Grid
    from fastlane.scenario.scenario import Scenario
    from fastlane.theory import equilibrium

    data = json.loads(result.attrs.get("scenario", "{}"))
    built_in = BUILT_IN.keys() - json.loads(result.attrs.get("models", "{}")).keys()
    models = [given.get("model", "idm") for given in data.get("vehicles", {}).values()]
    if not data or not built_in.issuperset(models):
        return None
    if any(path.startswith(("vehicles", "drivers")) for path in Grid.of(data).paths):
        return None
    vehicle_class = max(
        Scenario(data | {"measures": {}}, {}).classes, key=lambda vehicle_class: vehicle_class.share
    )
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
    """Flow against density per lane, coloured by time.

    Args:
        result: A run, or one grid point of a sweep.
        detector: The name of one detector; by default all.
        equilibrium: A curve from `theory.equilibrium` to draw as well. By default it is that of the
            commonest vehicle class, if its model is built in.
        colorbar: Whether to draw the colour scale.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.fundamental_diagram(result, detector="merge")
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
        style.label_time(ax.figure.colorbar(points, ax=ax).ax.yaxis, result)
    return ax


def _spaced(result: xr.Dataset) -> set[str]:
    """The detectors of `detectors.spacing`, which are too many for a line each."""
    table = json.loads(result.attrs.get("scenario", "{}")).get("detectors", {})
    names = map(str, result["detector"].values.ravel())
    return {
        n for n in names if re.fullmatch(r"[\d.]+ m", n) and n not in table.get("positions", ())
    }


def time_series(
    result: xr.Dataset,
    variable: str = "flow",
    *,
    detector: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A line over time for each named detector. With replications, it is their mean and 95% band.

    Args:
        result: A run, or one grid point of a sweep.
        variable: "flow" or "density" of all lanes together, or their mean "speed" or "occupancy".
        detector: The name of one detector, which may be one from `detectors.spacing`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.time_series(result, "speed")
    """
    choices = ("flow", "speed", "density", "occupancy")
    require_known([variable], choices, "cannot plot '{}'")
    found = sections(result)
    values = {
        "flow": lambda: total_flow(found),
        "speed": lambda: mean_speed(found),
        "density": lambda: found["density"].sum("lane", min_count=1, keep_attrs=True),
        "occupancy": lambda: found["occupancy"].mean("lane").assign_attrs(long_name="occupancy"),
    }[variable]()
    values = style.in_units(values)
    names = values["detector"].values.tolist()
    if detector is not None:
        names = [at_detector(result, detector, default="last")["detector"].item()]
    elif spaced := _spaced(result):
        names = [name for name in names if name not in spaced] or [names[0], names[-1]]
    lines = {str(name): values.sel(detector=name) for name in names}
    return style.over_time(found, lines, style.axis_label(values), "Detector", ax)
