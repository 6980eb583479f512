"""The keys that say how to read detector data, and how to score a run against it."""

import os
import reprlib
from typing import Annotated, Any

from pydantic import PlainValidator

from fastlane.scenario.fields import DetectorName, Flag, Table, TimeOfDay, is_list, one_of, within
from fastlane.scenario.series.times import TIME_FORMATS
from fastlane.support.errors import InputError
from fastlane.support.ranges import Range


def label(value: Any) -> str:
    """The name of a station, a day or a file, which TOML may give as a number or a date."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise InputError(f"must be a name or a number, not {reprlib.repr(value)}")
    return str(value).strip().removesuffix(".0")


def _labels(value: Any) -> list[str] | None:
    return None if value is None else list(map(label, value if is_list(value) else [value]))


_Label = Annotated[str | None, PlainValidator(lambda v: None if v is None else label(v))]
_Labels = Annotated[list[str] | None, PlainValidator(_labels)]


class Columns(Table):
    """The headings of columns that are not recognised."""

    detector: _Label = None
    time: _Label = None
    lane: _Label = None
    flow: _Label = None
    speed: _Label = None
    occupancy: _Label = None


class Data(Table):
    """Detector data."""

    files: _Labels = None
    sheet: _Label = None
    columns: Columns | None = None
    flow_unit: _Label = None
    speed_unit: _Label = None
    time_format: Annotated[str | None, one_of(*TIME_FORMATS, optional=True)] = None
    day_first: Flag | None = None
    stamp: Annotated[str, one_of("start", "end")] = "start"
    lane_1: Annotated[str, one_of("left", "right")] = "left"
    leave_out: _Labels = None
    gaps: Annotated[str | None, one_of("interpolate", optional=True)] = None
    days: _Labels = None
    day: _Label = None
    fit_days: _Labels = None
    fit_until: TimeOfDay = None
    speed_at: _Labels = None
    flow_at: _Labels = None
    speed_factors: dict[DetectorName, Annotated[float, within(Range(0.2, 5))]] | None = None
    fit_speed_factors: Flag = False
    flow_weight: Annotated[float, within(Range(0, 1000))] = 0.1
    loss_weight: Annotated[float, within(Range(0, 1000))] = 3.0
