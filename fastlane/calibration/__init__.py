"""Working with the fits of `fastlane.calibrate` and the networks of `fastlane.train`."""

from fastlane.calibration.scores import measures
from fastlane.calibration.using import replay, vehicle_class
from fastlane.neural.evaluation import evaluate

__all__ = ["evaluate", "measures", "replay", "vehicle_class"]
