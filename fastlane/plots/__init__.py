"""Figures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from fastlane.plots.comparison import compared_contour, compared_diagram, compared_series
from fastlane.plots.designs import against_setting, sobol_indices
from fastlane.plots.diagrams import fundamental_diagram, time_series
from fastlane.plots.fits import fitted_speed, relaxed_gap, speed_against_gap
from fastlane.plots.platoon_plots import along_platoon, platoon_speeds
from fastlane.plots.space_time import space_time
from fastlane.plots.speed_units import units
from fastlane.plots.sweeps import breakdown_probability, heat_map, sweep_curves
from fastlane.plots.whole_road import queues, ramp_queues, speed_contour, travel_times

__all__ = [
    "against_setting",
    "along_platoon",
    "breakdown_probability",
    "compared_contour",
    "compared_diagram",
    "compared_series",
    "fitted_speed",
    "fundamental_diagram",
    "heat_map",
    "platoon_speeds",
    "queues",
    "ramp_queues",
    "relaxed_gap",
    "sobol_indices",
    "space_time",
    "speed_against_gap",
    "speed_contour",
    "sweep_curves",
    "time_series",
    "travel_times",
    "units",
]
