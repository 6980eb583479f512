"""Working with the fits of `fastlane.calibrate`."""

from fastlane.calibration.scores import measures
from fastlane.calibration.using import replay, vehicle_class

__all__ = ["measures", "replay", "vehicle_class"]
