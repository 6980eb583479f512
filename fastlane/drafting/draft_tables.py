"""The scenario of a draft, as tables and as commented TOML."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fastlane.drafting.extent import OFTEN
from fastlane.drafting.roadway import AFTER_LAST, DETECTOR, Roadway
from fastlane.drafting.station_list import Site

_MOST_ZONES = 4
_FIRST_GUESS = {"jam_gap": 5, "max_acceleration": 2}  # the middle of what real roads need
_NAMED = ("on_ramps", "off_ramps", "lane_additions", "lane_drops", "zones")
_HEADINGS = {
    "data": "The days that are not fitted test the fit.",
    "road": "The first station gives the demand, and the last one any queue from further on.",
    "on_ramps": "A ramp with `before` and `after` carries what those two stations' counts lack.",
    "zones": "They let the fit give each part of the road a capacity of its own.",
    "matching": "Each day's uncounted ramps are corrected until this station's speed is right.",
    "fit": "What `fastlane fit` searches.",
}


def _span(low: float, high: float) -> dict[str, float]:
    return {"min": low, "max": high}


def _zones(places: Sequence[int], length: int) -> dict[str, Any]:
    """They end at stations, and the first stretch keeps the drivers' own headways."""
    count = min(_MOST_ZONES, len(places) - 2)
    edges = [places[round(k)] for k in np.linspace(1, len(places) - 1, count + 1)[:-1]] + [length]
    return {
        f"part {k}": {"start": edges[k - 1], "end": edges[k], "headway_factor": 1.0}
        for k in range(1, count + 1)
    }


def scenario_tables(
    road: Roadway,
    chain: Sequence[Site],
    detectors: Sequence[Site],
    queued: Mapping[str, float],
    free_speed: float,
    drivers: str,
) -> dict[str, Any]:
    """All but the times and [data]. `queued` is each station's share of time in a queue."""
    first, last = chain[0].name, chain[-1].name
    length = road.place(chain[-1]) + AFTER_LAST + DETECTOR
    tables: dict[str, Any] = {"dt": 0.3, "drivers": drivers}
    tables["road"] = {"length": length, "lanes": road.lanes[0]}
    tables["road"] |= {"inflow": {"station": first, "by_lane": False}}
    speed = round(free_speed + 1)  # desired speeds lie above measured ones
    fit = {
        "vehicles.car.max_speed.mean": _span(speed - 4, speed + 4),
        "vehicles.car.time_headway.mean": _span(0.5, 1.5),
        "vehicles.car.queue_factor": _span(1, 2),
        "vehicles.car.jam_gap": _span(1, 10),
        "vehicles.car.max_acceleration": _span(1, 3),
    }
    if queued[first] > OFTEN:
        tables["road"] |= {"entry_speed": {"station": first}, "entry_queue_factor": 1.1}
        fit["road.entry_queue_factor"] = _span(1, 1.4)
    if max(queued[first], queued[detectors[1].name]) > OFTEN:
        tables["road"] |= {"backlog": False}
    tables["road"] |= {"exit_speed": {"station": last}, "start_filled": True}
    if queued[last] > OFTEN:
        tables["road"] |= {"exit_speed_factor": 0.8}
        fit["road.exit_speed_factor"] = _span(0.4, 1.4)
    tables |= {name: road.tables[name] for name in _NAMED if name in road.tables}
    tables["vehicles"] = {"car": {"max_speed": {"mean": speed}, **_FIRST_GUESS}}
    if max(queued.values()) > OFTEN and (zones := _zones(list(map(road.place, chain)), length)):
        tables["zones"] = zones
        fit |= {f"zones.{name}.headway_factor": _span(0.65, 1.6) for name in zones}
    positions = {site.name: road.place(site) for site in detectors}
    tables["detectors"] = {"length": DETECTOR, "positions": positions}
    reached = [name for name in positions if queued[name] > OFTEN and name not in (first, last)]
    scored = len(positions) - 3
    if reached and scored > 0 and any(at > positions[reached[0]] for at in road.uncounted):
        tables["matching"] = {"station": reached[0]}
    return tables | {"fit": fit}


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def commented(
    tables: Mapping[str, Any], notes: Sequence[str], comments: Mapping[tuple[str, str], str]
) -> str:
    """The text of a scenario, with its notes before it."""
    lines = ["# Drafted from detector data. Check it against a map, and mend what it assumed:", "#"]
    for note in notes:
        lines += textwrap.wrap(note, 100, initial_indent="# - ", subsequent_indent="#   ")
    lines += ["", *(f"{k} = {_value(v)}" for k, v in tables.items() if not isinstance(v, dict))]
    for table, keys in tables.items():
        if isinstance(keys, dict):
            lines += ["", *([f"# {_HEADINGS[table]}"] if table in _HEADINGS else []), f"[{table}]"]
            for key, value in keys.items():
                comment = comments.get((table, key))
                lines.append(
                    f"{_key(key)} = {_value(value)}" + (f"  # {comment}" if comment else "")
                )
    return "\n".join(lines) + "\n"
