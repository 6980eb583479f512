"""Whole sets of drivers: cars, trucks, relaxation and lane changing.

They were tuned on the scorecard in `experiments/realism`.
"""

from collections.abc import Mapping
from typing import Any

from fastlane.models.builtin import BUILT_IN
from fastlane.scenario.schema.presets import PRESETS

PAPER = "paper"
#: The tables for which a set has defaults.
SET_TABLES = ("vehicles", "relaxation", "lane_change")
SET_CLASSES = ("car", "truck")


def _spread(distribution: str, mean: float, std: float) -> dict[str, Any]:
    return {"distribution": distribution, "mean": mean, "std": std}


def overlaid(below: Mapping[str, Any], above: Any) -> Any:
    """Nested tables with others laid over them. A distribution is replaced as a whole."""
    if not isinstance(above, Mapping) or "distribution" in above:
        return above
    merged = {
        key: overlaid(below[key], value) if isinstance(below.get(key), Mapping) else value
        for key, value in above.items()
    }
    return {**merged, **{key: value for key, value in below.items() if key not in merged}}


_US: dict[str, Any] = {
    "vehicles": {
        "car": {
            "model": "idm_clamped",
            "length": 5.0,
            "max_speed": _spread("normal", 33.0, 2.7),
            "time_headway": _spread("lognormal", 0.79, 0.66) | {"min": 0.34},
            "jam_gap": 1.15,
            "max_acceleration": 1.3,
            "comfortable_deceleration": 1.2,
            "queue_factor": 1.7,
        },
        "truck": {
            "share": 0.05,
            "model": "idm_clamped",
            "length": 12.0,
            "max_speed": _spread("normal", 29.0, 1.0),
            "time_headway": 1.5,
            "jam_gap": 4.0,
            "max_acceleration": 0.7,
            "comfortable_deceleration": 2.0,
        },
    },
    "relaxation": {
        "time": 8.7,
        "safeguard_time": 2.7,
        "safeguard_headway": 0.1,
        "safeguard_share": 0.32,
    },
    "lane_change": {
        "safe_at_max_speed": -15.0,
        "safe_at_standstill": -12.0,
        "safe_without_urgency": -10.5,
        "threshold": 0.32,
        "politeness": 0.012,
        "left_bias": 0.3,
        "right_bias": 0.0,
        "lane_preference": 0.33,
        "check_probability": 0.07,
        "check_interval": 2.0,
        "activation_time": 0.0,
        "cooldown_time": 18.0,
        "cooperation_probability": 0.3,
        "tactical_deceleration": 2.8,
        "urgency_time": 12.0,
        "urgency_distance": 88.0,
        "discretionary_urgency": 0.75,
        "synchronise": True,
        "look_ahead": 88.0,
        "bounded_push": True,
    },
}
_EUROPE: dict[str, Any] = {
    "vehicles": {
        "car": {"max_speed": _spread("normal", 34.5, 3.0)},
        "truck": {"share": 0.1, "max_speed": _spread("normal", 24.5, 0.7)},
    },
    "lane_change": {
        "keep_right": True,
        "threshold": 0.34,
        "left_bias": 0.16,
        "right_bias": 0.03,
        "lane_preference": 0.0,
        "check_probability": 0.055,
    },
}
DRIVER_SETS = {"us": _US, "europe": overlaid(_US, _EUROPE)}


def _class_with(defaults: Mapping[str, Any], written: Any) -> Any:
    """Of the set's parameters, another model gets those that it has. A preset wins too."""
    if not isinstance(written, Mapping):
        return written
    name, own = str(written.get("model", defaults["model"])), BUILT_IN[defaults["model"]]
    usable = (
        {*BUILT_IN[name].parameters, *(defaults.keys() - own.parameters.keys())}
        if name in BUILT_IN
        else {"length"}
    )
    usable -= {"share", *PRESETS.get(str(written.get("preset")), ())}
    return overlaid({key: value for key, value in defaults.items() if key in usable}, written)


def _classes_with(defaults: Mapping[str, Any], written: Mapping[str, Any], by_share: bool) -> Any:
    """Trucks get their usual part of what the written shares leave, unless cars have a share."""
    classes = {name: _class_with(defaults[name], written.get(name, {})) for name in SET_CLASSES}
    tables = [keys for keys in (classes | dict(written)).values() if isinstance(keys, Mapping)]
    stated = [keys["share"] for keys in tables if isinstance(keys.get("share"), int | float)]
    if by_share and all(
        isinstance(k, dict) and not k.keys() & {"share", "count"} for k in classes.values()
    ):
        classes["truck"]["share"] = defaults["truck"]["share"] * max(1 - sum(stated), 0)
    return {**written, **classes}


def with_driver_set(tables: Mapping[str, Any]) -> Mapping[str, Any]:
    """A scenario as it is written, with the keys of its `drivers` where it has none of its own."""
    chosen, written = DRIVER_SETS.get(str(tables.get("drivers"))), tables.get("vehicles") or {}
    if chosen is None or not isinstance(written, Mapping):
        return tables
    filled = {key: overlaid(chosen[key], tables.get(key) or {}) for key in SET_TABLES[1:]}
    platoon = tables.get("platoon")
    order = (
        platoon.get("order") if isinstance(platoon, Mapping) else getattr(platoon, "order", None)
    )
    return {**tables, **filled, "vehicles": _classes_with(chosen["vehicles"], written, not order)}
