"""Analysis of results. Every function keeps the sweep's axes, and gives NaN for failed runs."""

from fastlane.analysis.congestion import breakdown, capacity_drop, delay, discharge
from fastlane.analysis.statistics import confidence_interval
from fastlane.analysis.tables import lane_changes, summary, trajectories
from fastlane.analysis.waves import wave_period

__all__ = [
    "breakdown",
    "capacity_drop",
    "confidence_interval",
    "delay",
    "discharge",
    "lane_changes",
    "summary",
    "trajectories",
    "wave_period",
]
