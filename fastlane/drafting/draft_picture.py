"""A drafted road beside the speeds that were measured on it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fastlane.drafting.station_list import Site
from fastlane.drafting.trust import Evidence
from fastlane.plots import style
from fastlane.scenario.schema.settings import Settings
from fastlane.viewer.shapes import Geometry

_REACH = 250.0  # m, that the first and the last station stand for


def draft_figure(
    settings: Settings,
    evidence: Evidence,
    sites: Sequence[Site],
    days: Sequence[str],
    within: slice,
    zero: float,
    roles: Mapping[str, str],
) -> Figure:
    """`zero` is the position in the list at which the road starts. The box is what is simulated."""
    figure = Figure(figsize=(12, 7), layout="constrained")
    contour, road = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    places = np.array([site.position for site in sites]) - zero
    edges = np.r_[places[0] - _REACH, (places[1:] + places[:-1]) / 2, places[-1] + _REACH]
    hours = np.r_[evidence.time, evidence.time[-1] + evidence.interval] / 3600
    speed: Any = np.ma.masked_invalid(evidence.of("speed", sites, days)).mean(1)
    drawn = contour.pcolormesh(hours, edges, 3.6 * speed, cmap=style.COLOUR_MAP, vmin=0)
    figure.colorbar(drawn, ax=contour, location="bottom", shrink=0.5, label="Speed (km/h)")
    start, end, length = hours[within.start], hours[within.stop], settings.road.length
    contour.plot([start, end, end, start, start], [0, 0, length, length, 0], color="red")
    contour.set(xlabel="Hour", ylabel="Position (m)", title="Measured, as the mean of the days")
    low, high = max(edges[0], -length / 2), min(edges[-1], 1.5 * length)
    contour.set_ylim(min(low, -_REACH / 2), max(high, length + _REACH / 2))

    shapes = Geometry(settings)
    for each in shapes.pavement:
        colour = "0.55" if each in shapes.main_stretches else style.OKABE_ITO[1]
        road.bar(each.row, each.end - each.start, 0.85, each.start, color=colour)
    shown = [(x, site.name) for x, site in zip(places, sites, strict=True) if low <= x <= high]
    labels = [style.literal(f"{name} {roles.get(name, '')}".strip()) for _, name in shown]
    road.secondary_yaxis("right").set_ticks([x for x, _ in shown], labels, fontsize="x-small")
    road.hlines([x for x, _ in shown], -0.6, shapes.rows - 0.4, color="black", linewidth=0.4)
    road.set(title="Lanes and ramps", xticks=[])
    return figure
