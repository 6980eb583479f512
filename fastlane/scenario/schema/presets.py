"""Named vehicles that are nearer to real ones than the paper's.

The drivers are those of Kesting, Treiber & Helbing (2010), with a spread of 20% in their speeds.
The settings of ACC are those of Milanes & Shladover (2014), and fits to three real cars.
"""

from typing import Any


def _speeds(km_per_hour: float) -> dict[str, Any]:
    speed = km_per_hour / 3.6
    return {"distribution": "uniform", "min": round(0.8 * speed, 2), "max": round(1.2 * speed, 2)}


def _acc(gap_gain: float, speed_gain: float, headway: float, intercept: float) -> dict[str, Any]:
    """A fitted intercept holds at speed. A car that stands keeps 2 m of it."""
    gaps = {"time_headway": headway, "jam_gap": 2.0, "gap_offset": round(intercept - 2.0, 2)}
    return {"gap_gain": gap_gain, "speed_gain": speed_gain, **gaps}


PRESETS: dict[str, dict[str, Any]] = {
    "car": {
        "length": 5.0,
        "max_speed": _speeds(120),
        "time_headway": 1.5,
        "jam_gap": 2.0,
        "max_acceleration": 1.4,
        "comfortable_deceleration": 2.0,
    },
    "truck": {
        "length": 12.0,
        "max_speed": _speeds(85),
        "time_headway": 2.0,
        "jam_gap": 4.0,
        "max_acceleration": 0.7,
        "comfortable_deceleration": 2.0,
    },
    "path": _acc(0.23, 0.07, 1.1, 2.0),
    "commercial_short": _acc(0.0594, 0.238, 0.890, 12.06),
    "commercial_long": _acc(0.0185, 0.152, 2.044, 11.11),
    "electric_short": _acc(0.0808, 0.543, 0.768, 9.04),
}
