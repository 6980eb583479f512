"""Working with the fits of `fastlane.calibrate` and the networks of `fastlane.train`."""

from fastlane.calibration.fitted_trajectory import replay
from fastlane.calibration.median_driver import vehicle_class
from fastlane.calibration.network_scores import evaluate
from fastlane.calibration.scores import measures

__all__ = ["evaluate", "measures", "replay", "vehicle_class"]
