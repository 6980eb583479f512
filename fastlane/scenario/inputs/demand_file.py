"""A demand from a table: counts or rates, for a lane, for each lane or for the whole road."""

from collections.abc import Mapping
from typing import Any

from fastlane.scenario.schema.fields import TIME, Points
from fastlane.scenario.schema.references import MeasuredSeries
from fastlane.support.errors import InputError
from fastlane.tables.quantities import WHOLE_ROAD, counting_time
from fastlane.tables.time_series import Quantity, Series

KEYS = ("unit", "interval", "values", "stamp", "gaps", "total")
FLOW = Quantity(
    "flow",
    ("flow|demand|veh", r"count|volume|anzahl|vph|^q$|^total$"),
    r"speed|occ(upancy|(?![a-z]))|density|pct|percent|points|headway|%|km/h|mph",
)


def _points(series: Series, lane: str | None, per: float, gaps: str | None) -> Points:
    points = []
    for time, value, _, line in series.rows[lane]:
        if value is None and gaps is None:
            raise InputError(
                f"line {line}: needs a time and a flow; or fill it with "
                'gaps = "interpolate" or "zero"'
            )
        if value is not None or gaps == "zero":
            points.append([time, (value or 0.0) * (3600 / per)])
    return points


def _held(
    series: Series, lane: str | None, per: float | None, step: float, options: Mapping[str, Any]
) -> tuple[Points, list[list[float]]]:
    """Each value over its interval, and the spans of time between them that have none."""
    points: Points = []
    missing: list[list[float]] = []
    is_ended = options.get("stamp") == "end" and not series.has_spans
    first = min(row.time for rows in series.rows.values() for row in rows)
    for time, value, span, line in series.rows[lane]:
        length = span or step
        start = time - length * is_ended
        if value is None:
            continue
        if points and start < points[-1][0] - 1e-6:
            raise InputError(
                f"line {line}: begins before the {length:g} s of the row before it are over. If "
                "it holds several series, choose one with station, lane or where"
            )
        begun = points[-1][0] if points else first + start - time
        if start > begun + 1e-6:
            missing.append([begun, start])
            points += [[begun, 0.0], [start, 0.0]] if options.get("gaps") == "zero" else []
        flow = value * (3600 / (per or length))
        points += [[start, flow], [start + length, flow]]
    return points, [] if "gaps" in options else missing


def as_demand(series: Series, name: str, options: Mapping[str, Any]) -> tuple[MeasuredSeries, str]:
    """The demand, and how it was read in words."""
    every_row, step = [row for rows in series.rows.values() for row in rows], series.step
    step = TIME.check("interval", options["interval"]) if "interval" in options else step
    peak = max(row.value or 0 for row in every_row)
    per = counting_time(
        series.heading,
        options.get("unit"),
        step,
        peak,
        total=bool(options.get("total")),
        on_clock=series.clock is not None,
    )
    is_count = per is None or (per != 3600 and step in (per, None))
    held = options.get("values", "held" if is_count or series.has_spans else "points") == "held"
    step = step or (per if is_count else None) or every_row[0].length
    if not step and (held or per is None):
        raise InputError('has one row; say how long it lasts, as in interval = "15 min"')
    lanes, missing = [], []
    for lane in series.rows:
        if held and step:
            points, gaps = _held(series, lane, per, step, options)
        else:
            points, gaps = _points(series, lane, per or step or 1, options.get("gaps")), []
        if not points:
            raise InputError("has no flows")
        lanes.append(points)
        missing += gaps
    zero = 0.0
    if series.clock:  # a count that is stamped with its end begins before its first row
        zero = min(0.0, *(points[0][0] for points in lanes))
    lanes = [[[time - zero, flow] for time, flow in points] for points in lanes]
    total = options.get("total", series.is_sum_of_lanes or bool(WHOLE_ROAD.search(series.heading)))
    demand: MeasuredSeries = {
        "source": name,
        "lanes": lanes,
        "total": bool(total) and len(lanes) == 1,
        "held": held,
        "clock": None if series.clock is None else series.clock + zero,
        "in_hours": series.in_hours and "time_format" not in options,
        "gaps": [[start - zero, end - zero] for start, end in missing],
        "doubt": series.doubt,
    }
    return demand, _in_words(series, demand, per, step, options)


def _in_words(
    series: Series, demand: MeasuredSeries, per: Any, step: Any, options: Mapping[str, Any]
) -> str:
    unit = "veh/h" if per == 3600 else f"vehicles per {per or step:g} s"
    lanes = [lane for lane in series.rows if lane is not None]
    where = " for the whole road" if demand["total"] else ""
    where += f" in lanes {', '.join(lanes)} from the left" if len(lanes) > 1 else ""
    shape = "linear between rows"
    if demand["held"]:
        ending = options.get("stamp") == "end" and not series.has_spans
        shape = f"each held over the {step:g} s {'before' if ending else 'from'} its time"
    return f"{series.times_meaning}; {series.meaning} is {unit}{where}, {shape}{series.left_out}"
