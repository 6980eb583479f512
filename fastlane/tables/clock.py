"""Times of day and dates, in the ways that people and their programs write them."""

import contextlib
import re
from datetime import date
from typing import NamedTuple

DAY = 86_400.0
ELAPSED = {"s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}
TIME_FORMATS = (*ELAPSED, "hhmm", "compact", "days", "datenum", "unix")

#: Hours from UTC.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2}
_ZONES |= {"eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_ZONES |= {"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    r"(?P<hour>\d{1,3})(?:(?::|h)(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"|(?=\s*[ap]\.?m))\s*(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    rf"\s*(?P<zone>{'|'.join(_ZONES)}|[+-]\d\d(?::?\d\d)?)?"
)
_SPAN = re.compile(r"(.*?\d\s*(?:[ap]\.?m\.?)?)\s*(?:-|\u2013|\u2014|to)\s*(\d{1,2}:\d\d.*)")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})[-/. ]+(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+"
    r"(?P<c>\d{4}|\d{1,2})(?![\d:])[t, ]*(?P<rest>.*)"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _](\d\d):?(\d\d)(?::?(\d\d))?(.*))?")
_DURATION = re.compile(r"(\d+) days?,? (.*)")


class Stamp(NamedTuple):
    """One cell. A date such as 03/04/2024 has two readings, which are otherwise the same."""

    day_first: date | None
    month_first: date | None
    seconds: float | None  # since midnight
    length: float | None = None  # of a span such as 07:00-07:15
    utc_offset: float | None = None

    @property
    def is_dated(self) -> bool:
        """Whether it has a date."""
        return bool(self.day_first or self.month_first)


def _time_of_day(text: str, half: str | None = None) -> tuple[float, float | None] | None:
    """Seconds since midnight, and the zone's offset. `half` stands in for a missing AM or PM."""
    if not (found := _CLOCK.fullmatch(text.strip())):
        return None
    hour, zone = int(found["hour"]), (found["zone"] or "").replace(":", "")
    if half := found["half"] or half:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half == "p")
    seconds = float((found["second"] or "0").replace(",", "."))
    seconds += 3600 * hour + 60 * int(found["minute"] or 0)
    if zone[:1] in ("+", "-"):
        return seconds, int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:] or 0))
    return seconds, 3600 * _ZONES[zone] if zone else None


def _span(text: str) -> tuple[float, float] | None:
    """The start and the length."""
    if not (found := _SPAN.fullmatch(text)) or not (end := _time_of_day(found[2])):
        return None
    halves = "ap" if re.search("[ap]", found[2]) else [None]  # as in 11:45-12:00 PM
    starts = [time[0] for half in halves if (time := _time_of_day(found[1], half))]
    if not starts:
        return None
    start = min(starts, key=lambda start: (end[0] - start) % DAY)
    length = (end[0] - start) % DAY
    return start, length + 60 * (length % 300 == 240)  # 07:00-07:14 includes its last minute


def _date(year: str, month: str, day: str) -> date | None:
    with contextlib.suppress(ValueError):
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return date(int(year) + 2000 * (len(year) <= 2), number, int(day))
    return None


def _readings(a: str, b: str, c: str, dotted: bool) -> tuple[date | None, date | None]:
    if len(a) == 4 and a.isdigit():
        return _date(a, b, c), _date(a, b, c)
    day_first, month_first = _date(c, b, a), _date(c, a, b)
    if dotted or not (a + b).isdigit():
        return day_first or month_first, day_first or month_first
    return day_first, month_first


def parse_stamp(cell: str) -> Stamp | None:
    """A time of day, a span of two, a date, or a date with either; None for anything else."""
    text = re.sub(r"\s+", " ", cell.casefold()).strip()
    if found := _COMPACT.fullmatch(text):  # as in 20240307 or 20240307T0700
        clock = f" {found[4]}:{found[5]}:{found[6] or '00'}{found[7]}" if found[4] else ""
        text = "-".join(found.groups()[:3]) + clock
    dates: tuple[date | None, date | None] = (None, None)
    if found := _DURATION.fullmatch(text):
        time = _time_of_day(found[2])
        return time and Stamp(None, None, int(found[1]) * DAY + time[0])
    if found := _DATE.fullmatch(text):
        dotted = text[found.end("a")] == "."
        dates, text = _readings(found["a"], found["b"], found["c"], dotted), found["rest"]
        if not any(dates):
            return None
        if not text:
            return Stamp(*dates, None)
    # After a date, 07:00:00-05:00 has a time zone.
    zoned = any(dates) and re.fullmatch(r"[\d:.]{8,}[+-]\d\d(:?\d\d)?", text)
    if not zoned and (span := _span(text)):
        return Stamp(*dates, *span)
    if not any(dates) and re.fullmatch(r"\d+:\d\d-\d\d", text):
        return None  # a span or a zone
    time = _time_of_day(text)
    return time and Stamp(*dates, time[0], None, time[1])


def clock_text(seconds: float) -> str:
    """As 07:15, or 07:15:30 where that is needed."""
    minutes, second = divmod(round(seconds % DAY), 60)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")
