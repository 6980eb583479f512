"""The [data] table."""

from typing import Annotated

from fastlane.detector_data.reading_keys import ReadingKeys
from fastlane.scenario.schema.fields import DetectorName, TimeOfDay
from fastlane.support.keys import Flag, Labels, within
from fastlane.support.ranges import Range


class Data(ReadingKeys):
    """How to read detector data, and how to score a run against it."""

    fit_until: TimeOfDay = None
    speed_at: Labels = None
    flow_at: Labels = None
    speed_factors: dict[DetectorName, Annotated[float, within(Range(0.2, 5))]] | None = None
    fit_speed_factors: Flag = False
    flow_weight: Annotated[float, within(Range(0, 1000))] = 0.1
    loss_weight: Annotated[float, within(Range(0, 1000))] = 3.0
