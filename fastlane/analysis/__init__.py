"""Analysis of results. Every function keeps the sweep's axes, and gives NaN for failed runs."""

from fastlane.analysis.bottlenecks import active_bottleneck, discharge
from fastlane.analysis.congestion import breakdown
from fastlane.analysis.drop import capacity_drop
from fastlane.analysis.measures import (
    cross_section,
    lane_change_rate,
    lane_shares,
    ramps,
    speed_field,
)
from fastlane.analysis.outcomes import outcome_of
from fastlane.analysis.platoons import wave_growth
from fastlane.analysis.sobol import sensitivity
from fastlane.analysis.statistics import confidence_interval, difference, replications_needed
from fastlane.analysis.summaries import summary
from fastlane.analysis.travel import delay, travel_time
from fastlane.analysis.vehicle_tables import lane_changes, trajectories, trips
from fastlane.analysis.waves import wave_period

__all__ = [
    "active_bottleneck",
    "breakdown",
    "capacity_drop",
    "confidence_interval",
    "cross_section",
    "delay",
    "difference",
    "discharge",
    "lane_change_rate",
    "lane_changes",
    "lane_shares",
    "outcome_of",
    "ramps",
    "replications_needed",
    "sensitivity",
    "speed_field",
    "summary",
    "trajectories",
    "travel_time",
    "trips",
    "wave_growth",
    "wave_period",
]
