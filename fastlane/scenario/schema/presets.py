"""Named vehicles that are nearer to real ones than the paper's.

The drivers are those of Kesting, Treiber & Helbing (2010), with a spread of 20% in their speeds.
"""

from typing import Any


def _speeds(km_per_hour: float) -> dict[str, Any]:
    speed = km_per_hour / 3.6
    return {"distribution": "uniform", "min": round(0.8 * speed, 2), "max": round(1.2 * speed, 2)}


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
}
