"""Settings that are valid, but unlikely to give what the user wants."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fastlane.models.spread import typical
from fastlane.scenario.fields import clock_seconds
from fastlane.scenario.measured import is_measured_series, measured_series, shift_of
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schedules import values_of
from fastlane.scenario.series.clock import clock_text
from fastlane.support.ranges import FASTEST_BARE_SPEED, MOST_IN_A_LANE

Doubts = Iterator[tuple[str, str]]  # the path of a setting, and what is odd about it

_LONGEST_MERGING_STEP = 0.3  # s


def _long_step(scenario: Scenario) -> Doubts:
    settings = scenario.settings
    merges = settings.lane_drops or settings.closures or settings.on_ramps or settings.weaves
    if merges and settings.dt > _LONGEST_MERGING_STEP:
        loss = (
            "29% less at 0.5 s, and 48%"
            if settings.integrator == "euler"
            else "9% less at 0.5 s, and 38%"
        )
        yield (
            "dt",
            f"{settings.dt:g} s is a long step for merging traffic. A congested lane drop "
            f"discharges {loss} less at 1 s, than at 0.25 s",
        )


def _as_written(scenario: Scenario, *keys: str) -> Any:
    value: Any = scenario.data
    for key in keys:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def _peak(value: Any) -> float:
    return float(max(point[1] for point in value) if isinstance(value, list) else value or 0)


def _speeds(scenario: Scenario) -> Doubts:
    speeds: dict[tuple[str, ...], float] = {
        ("speed_limits", name, "limit"): max(values_of(zone.limit), default=0)
        for name, zone in scenario.settings.speed_limits.items()
    }
    for key in ("entry_speed", "exit_speed"):
        if not is_measured_series(_as_written(scenario, "road", key)):
            speeds["road", key] = max(values_of(getattr(scenario.settings.road, key)), default=0)
    for each in scenario.classes:
        speeds["vehicles", each.name, "max_speed"] = typical(each.parameters.get("max_speed", 0.0))
    for keys, speed in speeds.items():
        if speed >= FASTEST_BARE_SPEED and not re.search(
            r"\d\s*[a-z/]{3,}'", repr(_as_written(scenario, *keys))
        ):
            yield (
                ".".join(keys),
                f"{speed:g} is in m/s, and so {3.6 * speed:.0f} km/h; for another unit write "
                f'"{speed:g} km/h" or "{speed:g} mph"',
            )


def _inflows(scenario: Scenario) -> Doubts:
    road = scenario.settings.road
    if (peak := _peak(road.inflow)) > MOST_IN_A_LANE:
        each = f"; {peak:g} for the road is {peak / road.lanes:g} in each" * (road.lanes > 1)
        yield "road.inflow", f"is per lane, and no lane carries {peak:g} veh/h{each}"


def _profiles(scenario: Scenario) -> Doubts:
    settings, measured = scenario.settings, measured_series(scenario.data)
    start, duration = clock_seconds(settings.clock_start), settings.duration
    for keys, demand in measured.items():
        shift, points = shift_of(demand, start), demand["lanes"][0]
        first, last = points[0][0] + shift, points[-1][0] + shift
        path, covers = (
            ".".join(map(str, keys)),
            f"{demand['source']} covers {first:g} to {last:g} s",
        )
        if first >= duration or (last <= 0 and len(points) > 1):
            yield path, f"{covers}, and so lies outside the run, which gets one value throughout"
        elif (first > 0 and demand["clock"] is not None) or (last < duration and demand["held"]):
            yield (
                path,
                f"{covers} of the run's {duration:g}; its nearest value is held for the rest",
            )
    clocks = {d["clock"] + d["lanes"][0][0][0] for d in measured.values() if d["clock"]}
    if start is None and len(clocks) > 1:
        times = " and ".join(map(clock_text, sorted(clocks)))
        yield "clock_start", f"is not set, so files that begin at {times} all begin with the run"
    written = {"road.inflow": settings.road.inflow}
    written |= {
        f"{t}.{name}.inflow": getattr(ramp, "inflow", 0) for t, name, ramp in settings.ramps
    }
    for path, value in written.items():
        if isinstance(value, list) and value[0][0] > duration:
            yield path, f"begins at {value[0][0]:g} s, and so lies outside the run"


def _shut_ways(scenario: Scenario) -> Doubts:
    settings = scenario.settings
    for name, shut in settings.closures.items():
        for table, ramp_name, ramp in settings.ramps if shut.start_time < shut.end_time else ():
            _, opens, closes, _ = ramp.extent
            beside = settings.layout.beside(f"{table}.{ramp_name}", opens)
            covered = shut.lane == beside and shut.start <= opens and shut.end >= closes
            if covered and table != "off_ramps":  # a shut exit shows in the exits that are missed
                yield (
                    f"closures.{name}",
                    f"shuts {table}.{ramp_name} too, since it covers the lane beside it. For a "
                    "lane that begins further on, use lane_additions or adds_lane",
                )
        also = {
            other.lane
            for other in settings.closures.values()
            if other.start <= shut.start < other.end
            and other.start_time < shut.end_time
            and other.end_time > shut.start_time
        }
        left = set(settings.layout.lanes_at(shut.start)) - also
        for each in scenario.classes:
            if left and each.share and not left & set(each.allowed_lanes):
                yield (
                    f"closures.{name}",
                    f"leaves none of vehicles.{each.name}.allowed_lanes open, so that class waits",
                )


def _idle_reason(scenario: Scenario, path: str) -> str | None:
    """Why a setting has no effect in a scenario, if it has none."""
    settings, keys = scenario.settings, path.split(".")
    present = [each.name for each in scenario.classes if each.share > 0]
    if path == "relaxation.time":
        if all(settings.vehicles[name].relaxation_time is not None for name in present):
            return "every vehicle class has a relaxation_time of its own"
    elif path == "relaxation.short_headway" and settings.relaxation.method != "ska":
        return 'relaxation.method is not "ska"'
    elif path in ("road.exit_speed_factor", "road.exit_binds_below"):
        return "there is no road.exit_speed" if settings.road.exit_speed is None else None
    elif path == "road.entry_queue_factor" and settings.road.entry_speed is None:
        return "there is no road.entry_speed"
    elif keys[-1] == "speed_limit_factor" and not settings.speed_limits:
        return "there are no speed_limits"
    elif keys[-1] == "no_passing_above":
        keeps_right = any(each.lane_change.keep_right for each in scenario.classes)
        return None if keeps_right else "lane_change.keep_right is false"
    elif keys[0] == "vehicles" and keys[2:] not in ([], ["share"]) and keys[1] not in present:
        return "that class has a share of 0"
    return None


def doubt_new_class(data: Mapping[str, Any], paths: Iterable[str]) -> None:
    """Warn where setting a class's key makes that class, in place of the default one."""
    names = [path.split(".")[1] for path in paths if re.match(r"vehicles\.[^.]+\.", path)]
    if names and names[0] != "car" and "vehicles" not in data and "vehicles" not in paths:
        warnings.warn(
            f"vehicles.{names[0]}: the scenario has no classes, so this one takes the place of car "
            f"for all the traffic. To mix them, add [vehicles.car] and a share for {names[0]}",
            stacklevel=3,
        )


class DoubtList:
    """Collects the doubts about one scenario or many, so as to tell of each setting once."""

    def __init__(self, varied: Iterable[str]) -> None:
        """`varied` are the paths that the user has set or swept, and expects to matter."""
        self._found: dict[str, str] = {}
        self._idle: dict[str, str | None] = dict.fromkeys(varied)

    def consider(self, scenario: Scenario) -> None:
        """Look at one more scenario."""
        for look in (_long_step, _speeds, _inflows, _profiles, _shut_ways):
            for path, doubt in look(scenario):
                self._found.setdefault(path, doubt)
        self._idle = {path: why for path in self._idle if (why := _idle_reason(scenario, path))}

    def warn(self) -> None:
        """Give a warning for each."""
        idle = {path: f"has no effect, since {reason}" for path, reason in self._idle.items()}
        for path, doubt in (self._found | idle).items():
            warnings.warn(f"{path}: {doubt}", stacklevel=3)
