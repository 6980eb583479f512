"""The keys that say how to read detector data."""

from typing import Annotated

from fastlane.support.keys import Check, Flag, Label, Labels, Table, one_of, parse_labels
from fastlane.tables.clock import TIME_FORMATS


class Headings(Table):
    """The headings of columns that are not recognised."""

    detector: Label = None
    time: Label = None
    lane: Label = None
    flow: Label = None
    speed: Label = None
    occupancy: Label = None


class ReadingKeys(Table):
    """Those of a scenario's [data] table that the reader needs."""

    files: Annotated[list[str] | None, Check(parse_labels, reads="data")] = None
    sheet: Label = None
    columns: Headings | None = None
    flow_unit: Label = None
    speed_unit: Label = None
    time_format: Annotated[str | None, one_of(*TIME_FORMATS, optional=True)] = None
    time_zone: Label = None
    day_first: Flag | None = None
    stamp: Annotated[str, one_of("start", "end")] = "start"
    lane_1: Annotated[str, one_of("left", "right")] = "left"
    leave_out: Labels = None
    gaps: Annotated[str | None, one_of("interpolate", optional=True)] = None
    days: Labels = None
    day: Label = None
    fit_days: Labels = None
