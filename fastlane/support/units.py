"""Units as people write them: after a number, or in the heading of a column."""

import re

FOOT, MILE = 0.3048, 1609.344

#: For each of our units, the spellings of it and of others, with their sizes in it.
SIZES: dict[str, dict[str, float]] = {
    unit: {spelling: size for names, size in sizes.items() for spelling in names.split(",")}
    for unit, sizes in {
        "m": {
            "m,metre,metres,meter,meters": 1.0,
            "km": 1000.0,
            "ft,foot,feet": FOOT,
            "yd": 3 * FOOT,
            "mi,mile,miles": MILE,
        },
        "s": {
            "s,sec,secs,second,seconds": 1.0,
            "ms,millisecond,milliseconds": 0.001,
            "min,mins,minute,minutes": 60.0,
            "h,hr,hrs,hour,hours": 3600.0,
        },
        "m/s": {
            "m/s,mps,ms": 1.0,
            "km/h,kmh,kph,kmph,km/hr": 1 / 3.6,
            "mph,mi/h": MILE / 3600,
            "ft/s,fps,fts": FOOT,
        },
        "m/s^2": {"m/s^2,m/s2,m/s\u00b2": 1.0, "ft/s^2,ft/s2,ft/s\u00b2": FOOT},
        "veh/h": {"veh/h,veh/hr,veh/hour,vph": 1.0, "veh/min": 60.0, "veh/s": 3600.0},
        "veh/km": {"veh/km": 1.0, "veh/mi": 1000 / MILE},
    }.items()
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d].*)")
_PER_INTERVAL = re.compile(r"veh/([1-9]\d*)(\w+)")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?(.*?)\s*[)\]]\s*")
_SUFFIXED = re.compile(r"(.+?)(?: in |[ _])((?:km|m|ft)_(?:per_)?[hs]|[^ _]+)")


def size_of(spelling: str, unit: str) -> float | None:
    """How many of `unit` a spelling stands for; None if it is no unit of that kind."""
    spelling = re.sub(r"\s", "", spelling.casefold())
    if unit == "veh/h" and (found := _PER_INTERVAL.fullmatch(spelling)):  # as in veh/15 min
        seconds = size_of(found[2], "s")
        return seconds and 3600 / (int(found[1]) * seconds)
    return SIZES.get(unit, {}).get(spelling)


def quantity(text: str, unit: str) -> float | None:
    """A text such as "80 km/h" as a number in `unit`; None if it is no such thing."""
    found = _QUANTITY.fullmatch(text)
    size = found and size_of(found[2], unit)
    return float(f"{float(found[1]) * size:.15g}") if found and size else None


def split_heading(heading: str, unit: str) -> tuple[str, float | None]:
    """A heading such as "speed (mph)" or "x_ft" without its unit, and that unit's size."""
    for form in (_BRACKETED, _SUFFIXED):
        found = form.fullmatch(heading)
        if found and (size := size_of(re.sub("_(per_)?", "/", found[2]), unit)):
            return found[1], size
    return heading, None
