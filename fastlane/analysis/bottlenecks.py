"""Which bottleneck held traffic back, when, and how much it let through."""

import json
import warnings
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fastlane.analysis.congestion import (
    PERSISTENCE,
    SLOW,
    breakdown,
    congested_weights,
    sees_whole_road,
)
from fastlane.analysis.labels import labelled
from fastlane.analysis.sections import (
    at_detector,
    is_measured,
    require_recent,
    sections,
    time_mean,
    total_flow,
)
from fastlane.analysis.spells import in_hull, span_of, spells
from fastlane.scenario.geometry.places import WINDOW
from fastlane.support.errors import require_known
from fastlane.support.ranges import Range

_RIVAL = 0.25  # of the chosen bottleneck's active time, from which another is worth a warning
_LISTED = 3  # places in a description


class Outflow(NamedTuple):
    """Where a discharge is taken, the flow there, and the intervals to take it over."""

    name: xr.DataArray  # of the bottleneck, or empty
    position: xr.DataArray
    flow: xr.DataArray
    weights: xr.DataArray
    since: xr.DataArray | float = 0.0  # when the bottleneck came into force


def _active_weights(result: xr.Dataset, persistence: float) -> xr.DataArray:
    """For each bottleneck, the lengths of the intervals in which it is active and has settled.

    Between two waves a queue's head leaves the bottleneck for a moment, which ends nothing.
    """
    lengths = result["interval"]
    held = in_hull(result["bottleneck_active"] > 0, result["bottleneck_queue"] > 0, lengths)
    within, age = spells(held, lengths, persistence)
    return xr.where(within & (age >= WINDOW - 1e-6) & is_measured(result), lengths, 0.0)  # type: ignore[no-any-return, no-untyped-call]


def _choose(result: xr.Dataset, weights: xr.DataArray, wanted: str | None) -> xr.DataArray | None:
    """For each grid point, the index of the bottleneck that was active for longest.

    A point without any takes that of the whole result. None if there is none at all.
    """
    names = [str(name) for name in result["bottleneck"].values]
    if wanted is not None:
        require_known([wanted], names, "unknown bottleneck '{}'")
        return xr.DataArray(names.index(wanted))
    seconds = weights.sum([dim for dim in ("time", "replication") if dim in weights.dims])
    longest = seconds.max("bottleneck")
    if not longest.any():
        return None
    others = [dim for dim in seconds.dims if dim != "bottleneck"]
    rivals = (seconds > _RIVAL * longest) & (longest > 0)
    crowded = (rivals & (rivals.sum("bottleneck") > 1)).any(others)
    if crowded.any():
        warnings.warn(
            f"several bottlenecks are active ({', '.join(np.array(names)[crowded.values])}), and "
            "discharge is that of the one active for longest; choose another with bottleneck=",
            stacklevel=4,
        )
    overall = int(seconds.sum(others).values.argmax())
    index: Any = seconds.argmax("bottleneck")
    return index.where(longest > 0, overall).astype(int)  # type: ignore[no-any-return]


def _bare(values: xr.DataArray) -> xr.DataArray:
    return values.drop_vars(["bottleneck", "detector", "position"], errors="ignore")


def _at_bottleneck(
    result: xr.Dataset, index: xr.DataArray, weights: xr.DataArray, per_lane: bool
) -> Outflow:
    """By the last detector that sees the same vehicles or, without one, by its own count."""
    own = {
        name: _bare(result[f"bottleneck_{name}"].isel(bottleneck=index))
        for name in ("position", "reach", "count", "from")
    }
    found = sections(result)
    place = found["position"].reset_coords(drop=True)
    suits = (place >= own["position"] - 1e-6) & (place <= own["reach"] + 1e-6)
    last: Any = place.where(suits, -1.0).argmax("detector")
    by_detector = _bare((found["flow"] if per_lane else total_flow(found)).isel(detector=last))
    counted = 3600 * own["count"] / found["interval"]
    if per_lane and (weights.sum("time").where(~suits.any("detector"), 0) > 0).any():
        warnings.warn(
            "per_lane: no detector sees just the vehicles that pass the bottleneck; put one right "
            "after it, or choose one with detector=",
            stacklevel=4,
        )
    flow = by_detector.where(suits.any("detector"), np.nan if per_lane else counted)
    name = _bare(result["bottleneck"].isel(bottleneck=index))
    return Outflow(name, own["position"], flow, weights, own["from"])


def _warn_of_last_detector(result: xr.Dataset) -> None:
    scenario = json.loads(result.attrs.get("scenario", "{}"))
    changing = any(scenario.get(table) for table in ("off_ramps", "weaves", "closures"))
    if "queue_length" not in result and (changing or len(scenario.get("on_ramps", ())) > 1):
        warnings.warn(
            "this result is from fastlane 0.1.0, which did not record bottlenecks. Its discharge "
            "is that of the last detector, whatever joined, left or reopened; run it again",
            stacklevel=4,
        )


def outflow(
    result: xr.Dataset,
    rule: dict[str, Any],
    *,
    bottleneck: str | None = None,
    detector: str | None = None,
    after: float | None = None,
    per_lane: bool = False,
) -> Outflow:
    """The arguments are those of `discharge`."""
    found, weights = at_detector(result, detector, default="last"), None
    flow = _bare(found["flow"] if per_lane else total_flow(found))
    if bottleneck is not None:
        require_recent(result, "bottleneck_queue", "its road has no bottleneck")
    if "bottleneck" in result.coords and "bottleneck" not in result.dims:
        bottleneck = bottleneck or str(result["bottleneck"].item())
        own = {k: v.expand_dims("bottleneck") for k, v in result.items() if "bottleneck_" in str(k)}
        result = result.drop_vars("bottleneck").assign(own)
    has_bottlenecks = "bottleneck_queue" in result
    if has_bottlenecks:
        persistence = Range(0, 1e7, "s").check("persistence", rule.get("persistence", PERSISTENCE))
        active = _active_weights(result, persistence)
        index = _choose(result, active, bottleneck)
        if after is None and sees_whole_road(result, rule.get("threshold", SLOW)):
            weights = _bare(active.isel(bottleneck=0 if index is None else index))
    elif detector is None:
        _warn_of_last_detector(result)
    if weights is None or rule.keys() - {"threshold", "persistence"}:
        weights = congested_weights(result, after, rule)
    if has_bottlenecks and index is not None and detector is None and sees_whole_road(result):
        return _at_bottleneck(result, index, weights, per_lane)
    return Outflow(xr.DataArray(""), _bare(found["position"]), flow, weights)


def _range(values: xr.DataArray) -> str:
    low, high = float(values.min()), float(values.max())
    return f"{low:g}" if low == high else f"{low:g}-{high:g}"


def described(taken: Outflow) -> dict[str, str]:
    """The `place` and the `window` in words, over all the runs."""
    used = (taken.weights > 0).any("time")
    if not used.any():
        return {"place": "none", "window": "none: no bottleneck was active for long enough"}
    names, positions, kept = (a.values.ravel() for a in xr.broadcast(*taken[:2], used))
    found = sorted(set(zip(positions[kept].tolist(), names[kept].tolist(), strict=True)))
    places = [f"{name or 'the detector'} at {position:g} m" for position, name in found]
    start, end = span_of(taken.weights > 0, taken.weights)
    return {
        "place": ", ".join(places[:_LISTED]) + (" and others" if len(places) > _LISTED else ""),
        "window": f"from {_range(start)} s to {_range(end)} s",
    }


def mean_of(taken: Outflow) -> xr.DataArray:
    """The discharge itself."""
    flow = labelled(time_mean(taken.flow, taken.weights), "veh/h", "discharge")
    return flow.assign_attrs(described(taken))


def discharge(
    result: xr.Dataset,
    *,
    bottleneck: str | None = None,
    detector: str | None = None,
    after: float | None = None,
    per_lane: bool = False,
    **rule: Any,
) -> xr.DataArray:
    """The mean flow past the active bottleneck, from two minutes after it became active.

    Args:
        result: The result of a run or a sweep.
        bottleneck: The name of a ramp, lane drop, closure or speed limit. By default it is the one
            that was active for longest at each grid point.
        detector: Take the flow at this detector instead.
        after: Take the mean from this time on (s), whatever the state of traffic. The paper's
            discharge is `after=840`.
        per_lane: Keep the lanes apart, which needs a detector just after the bottleneck.
        **rule: The rule for what counts as congestion. `threshold` is the speed below which traffic
            is queued (15 m/s), and `persistence` is how long a queue must stand (300 s).

    Returns:
        The flow of each run in veh/h, with the `place` and the `window` as attributes. It is NaN
        where the bottleneck was not active; `active_bottleneck` says why.

    Examples:
        >>> 3000 < fastlane.analysis.discharge(result, persistence=240).item() < 4000
        True
    """
    choice: dict[str, Any] = {"bottleneck": bottleneck, "detector": detector, "after": after}
    return mean_of(outflow(result, rule, per_lane=per_lane, **choice))


def _rivals(result: xr.Dataset, taken: Outflow) -> xr.DataArray:
    """The names of the others that are near the queue's head for much of the discharge."""
    names = xr.full_like(taken.weights.sum("time"), "", object)
    if "bottleneck_at_head" in result and "bottleneck" in result.dims:
        near = time_mean(result["bottleneck_at_head"], taken.weights) > _RIVAL
        for name in result["bottleneck"].values.tolist():
            is_rival = near.sel(bottleneck=name, drop=True) & (taken.name != name)
            names = names.where(~is_rival, names.where(names == "", names + ", ") + name)
    return names


def active_bottleneck(
    result: xr.Dataset, *, bottleneck: str | None = None, persistence: float = PERSISTENCE
) -> xr.Dataset:
    """Where and when each run's discharge is taken.

    Args:
        result: The result of a run or a sweep.
        bottleneck: The name of a ramp, lane drop, closure or speed limit. By default it is the one
            that was active for longest.
        persistence: How long a queue must stand to count; 300 s by default.

    Returns:
        For each run, the bottleneck's `name` and `position` (m); the `start`, `end` and total
        `duration` (s) of the intervals used; the `discharge` (veh/h); and where that is NaN, the
        `reason`. `rivals` names others at the queue's head, any of which may be its cause.

    Examples:
        >>> fastlane.analysis.active_bottleneck(result)["name"].item()
        'merge'
    """
    require_recent(result, "queue_length")
    taken = outflow(result, {"persistence": persistence}, bottleneck=bottleneck)
    start, end = span_of(taken.weights > 0, taken.weights)
    occurred, used = breakdown(result, persistence=persistence)["occurred"], start.notnull()
    reason = xr.full_like(used, "", object).where(
        used, "there was a queue, but its head did not stay at this bottleneck for long enough"
    )
    reason = reason.where(occurred != 0, "no breakdown").where(occurred.notnull(), "no result")
    # Objects last: xarray would take a lone object, such as "interval", for a data type.
    names = taken.name.where(used, "").astype(object)
    return xr.Dataset(
        {
            "name": labelled(names, "1", "bottleneck"),
            "position": labelled(taken.position.where(used), "m", "position of the bottleneck"),
            "start": labelled(start, "s", "start of the discharge"),
            "end": labelled(end, "s", "end of the discharge"),
            "duration": labelled(taken.weights.sum("time"), "s", "time of the discharge"),
            "discharge": mean_of(taken),
            "reason": labelled(reason, "1", "why there is no discharge"),
            "rivals": labelled(_rivals(result, taken), "1", "other bottlenecks at that place"),
        }
    )
