"""What a sampled design shows: Sobol indices, and an outcome against each setting."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fastlane.analysis.sections import require
from fastlane.plots import style
from fastlane.plots.sweeps import Quantity, as_estimate, curves, legend
from fastlane.support.errors import InputError, require_known

_BINS = 10
_POINTS_PER_BIN = 8  # at the least
_MOST_DOTS = 4000


def sobol_indices(indices: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Bars of each setting's first-order and total index, largest first, and one for chance.

    Args:
        indices: From `analysis.sensitivity`. If it has cases, select one.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> ax = fastlane.plots.sobol_indices(fastlane.analysis.sensitivity(design, "exited"))
    """
    require(indices, "first_order", "use the result of analysis.sensitivity")
    indices = indices.map(lambda values: style.require_dims(values, "setting"), keep_attrs=True)
    indices = indices.sortby(-indices["total"].fillna(0))
    rows = np.arange(indices.sizes["setting"])
    ax = style.axes_or_new(ax, height=1.6 + 0.3 * len(rows))
    bars = (
        ("first_order", rows - 0.2, "Alone (first order)", style.OKABE_ITO[0]),
        ("total", rows + 0.2, "With interactions (total)", style.OKABE_ITO[4]),
        ("chance", np.array([len(rows)]), None, "0.6"),
    )
    for name, places, label, colour in bars:
        ax.barh(places, indices[name], height=0.4, color=colour, label=label)
        ax.hlines(places, indices[f"{name}_low"], indices[f"{name}_high"], color="k", linewidth=1)
    names = [*map(style.literal, indices["setting"].values), "chance"]
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(rows) + 0.6, -0.6)
    outcome = style.literal(indices.attrs.get("outcome", "the outcome"))
    style.label_axes(ax, f"Share of the variance of {outcome}", "")
    ax.legend(frameon=False, loc="lower right")
    return ax


def _binned(along: pd.Series, values: pd.Series) -> pd.DataFrame:
    """The mean of the values at each setting, or in bins that hold equally many points."""
    bins = min(_BINS, max(len(along) // _POINTS_PER_BIN, 1))
    groups = (
        along
        if along.nunique() <= 2 * _BINS and along.duplicated().any()
        else pd.qcut(along, bins, duplicates="drop")
    )
    return pd.DataFrame({"x": along, "y": values}).groupby(groups, observed=True).mean()


def against_setting(quantity: Quantity, setting: str, *, ax: Axes | None = None) -> Axes:
    """A dot for each point of a sampled design, and a line through the means of groups of them.

    The line is the effect of this setting. The scatter about it comes from the other settings and
    from chance. Each case has its own colour.

    Args:
        quantity: A variable with replications, an estimate such as `capacity_drop` gives, a sweep
            (for its discharge), or a capacity search.
        setting: The key of a sampled setting.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> exited = fastlane.analysis.outcome_of(design, "exited")
        >>> ax = fastlane.plots.against_setting(exited, "relaxation_time")
    """
    data, name = as_estimate(quantity), setting.replace(".", "_")
    if isinstance(quantity, xr.Dataset):
        data = data.assign_coords(
            {k: v for k, v in quantity.coords.items() if v.dims == ("point",)}
        )
    known = [str(key) for key, values in data.coords.items() if values.dims == ("point",)]
    if not known:
        raise InputError("this plot needs a sampled design; for a grid, use sweep_curves")
    require_known([name], known, f"unknown setting '{setting}'")
    along, ax = pd.Series(data[name].values), style.axes_or_new(ax)
    if data[name].dtype.kind not in "fi":
        codes, labels = pd.factorize(along, sort=True)
        along = pd.Series(codes)
        ax.set_xticks(range(len(labels)), [style.literal(label) for label in labels])
    elif 0 < 5 * along.median() < along.max() and along.min() > 0:  # a logarithmic range
        ax.set_xscale("log")
    others = [str(dim) for dim in data["mean"].dims if dim != "point"]
    for one, line in curves(data, others):
        values, step = pd.Series(one["mean"].values), -(-len(along) // _MOST_DOTS)
        ax.scatter(
            along[::step],
            values[::step],
            s=7,
            color=line["color"],
            alpha=0.3,
            linewidths=0,
            rasterized=True,
        )
        means = _binned(along, values)
        ax.plot(means["x"], means["y"], marker="o", markersize=4, markeredgecolor="w", **line)
    style.label_axes(ax, style.axis_label(data[name]), style.axis_label(data["mean"]))
    legend(ax, data, others)
    return ax
