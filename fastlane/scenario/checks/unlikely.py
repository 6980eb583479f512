"""Settings that are valid, but unlikely to give what the user wants."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from fastlane.models.controllers import Controller
from fastlane.models.spread import typical
from fastlane.scenario.checks.unlikely_drivers import (
    Findings,
    broken_platoon,
    fuel_of_noise,
    step_for_cacc,
)
from fastlane.scenario.inputs.placing import shift_of
from fastlane.scenario.paths import value_at
from fastlane.scenario.scenario import Scenario
from fastlane.scenario.schema.driver_sets import PAPER
from fastlane.scenario.schema.features import Closure, LaneDrop, SpeedLimit
from fastlane.scenario.schema.fields import clock_seconds
from fastlane.scenario.schema.references import is_measured_series
from fastlane.scenario.schema.schedules import values_of
from fastlane.support.ranges import FASTEST_BARE_SPEED, MOST_IN_A_LANE
from fastlane.tables.clock import clock_text

_LONGEST_MERGING_STEP = 0.3  # s
_LONGEST_SYNCHRONISED_STEP = 0.5  # s
_KEYS_OF_A_STORED_LANE_CHANGE = 13  # or more, in any release


def _long_step(scenario: Scenario) -> Findings:
    settings = scenario.settings
    narrows = bool(settings.parts(LaneDrop)) or bool(settings.parts(Closure))
    merges = narrows or any(ramp.is_entry for ramp in settings.ramps)
    synchronise = all(each.lane_change.synchronise for each in scenario.classes if each.share > 0)
    if merges and settings.dt > (
        _LONGEST_SYNCHRONISED_STEP if synchronise else _LONGEST_MERGING_STEP
    ):
        loss = (
            "23% less at 0.5 s, and 48%"
            if settings.integrator == "euler"
            else "8% less at 0.5 s, and 37%"
        )
        yield (
            "dt",
            f"{settings.dt:g} s is a long step for merging traffic. A congested lane drop "
            f"discharges {loss} less at 1 s, than at 0.25 s",
        )


def _shape_of_ska(scenario: Scenario) -> Findings:
    relaxation = scenario.settings.relaxation
    if relaxation.method == "ska" and relaxation.shape != "linear":
        yield "relaxation.shape", 'has no effect, since relaxation.method is "ska"'


def _peak(value: Any) -> float:
    return float(max(point[1] for point in value) if isinstance(value, list) else value or 0)


def _speeds(scenario: Scenario) -> Findings:
    speeds: dict[tuple[str, ...], float] = {
        (*path.split("."), "limit"): max(values_of(zone.limit), default=0)
        for path, zone in scenario.settings.parts(SpeedLimit)
    }
    for key in ("entry_speed", "exit_speed"):
        if not is_measured_series(value_at(scenario.data, ("road", key))):
            speeds["road", key] = max(values_of(getattr(scenario.settings.road, key)), default=0)
    if (platoon := scenario.settings.platoon) and not scenario.measured:
        speeds["platoon", "leader_speed"] = _peak(platoon.leader_speed)
    for each in scenario.classes:
        speeds["vehicles", each.name, "max_speed"] = typical(each.parameters.get("max_speed", 0.0))
    for keys, speed in speeds.items():
        if speed >= FASTEST_BARE_SPEED and not re.search(
            r"\d\s*[a-z/]{3,}'", repr(value_at(scenario.data, keys))
        ):
            yield (
                ".".join(keys),
                f"{speed:g} is in m/s, and so {3.6 * speed:.0f} km/h; for another unit write "
                f'"{speed:g} km/h" or "{speed:g} mph"',
            )


def _inflows(scenario: Scenario) -> Findings:
    road = scenario.settings.road
    most = MOST_IN_A_LANE * (2 if any(each.connected for each in scenario.classes) else 1)
    if (peak := _peak(road.inflow)) > most:
        each = f"; {peak:g} for the road is {peak / road.lanes:g} in each" if road.lanes > 1 else ""
        yield "road.inflow", f"is per lane, and no lane carries {peak:g} veh/h{each}"


def _profiles(scenario: Scenario) -> Findings:
    settings, measured = scenario.settings, scenario.measured
    start, duration = clock_seconds(settings.clock_start), settings.duration
    for place, demand in measured:
        shift, points = shift_of(demand, start), demand["lanes"][0]
        first, last = points[0][0] + shift, points[-1][0] + shift
        path = ".".join(map(str, place.keys))
        covers = f"{demand['source']} covers {first:g} to {last:g} s"
        if first >= duration or (last <= 0 and len(points) > 1):
            yield path, f"{covers}, and so lies outside the run, which gets one value throughout"
        elif (first > 0 and demand["clock"] is not None) or (last < duration and demand["held"]):
            yield (
                path,
                f"{covers} of the run's {duration:g}; its nearest value is held for the rest",
            )
    clocks = {d["clock"] + d["lanes"][0][0][0] for _, d in measured if d["clock"]}
    if start is None and len(clocks) > 1:
        times = " and ".join(map(clock_text, sorted(clocks)))
        yield "clock_start", f"is not set, so files that begin at {times} all begin with the run"
    written = {"road.inflow": settings.road.inflow}
    written |= {f"{ramp.path}.inflow": ramp.inflow for ramp in settings.ramps}
    for path, value in written.items():
        if isinstance(value, list) and value[0][0] > duration:
            yield path, f"begins at {value[0][0]:g} s, and so lies outside the run"


def _shut_ways(scenario: Scenario) -> Findings:
    settings = scenario.settings
    for path, shut in settings.parts(Closure):
        for ramp in settings.ramps if shut.start_time < shut.end_time else ():
            covers = shut.start <= ramp.open_from and shut.end >= ramp.open_to
            # A shut exit shows in the exits that are missed.
            if covers and ramp.is_entry and shut.lane == settings.layout.beside(ramp):
                yield (
                    path,
                    f"shuts {ramp.path} too, since it covers the lane beside it. For a "
                    "lane that begins further on, use lane_additions or adds_lane",
                )
        also = {
            other.lane
            for _, other in settings.parts(Closure)
            if other.start <= shut.start < other.end
            and other.start_time < shut.end_time
            and other.end_time > shut.start_time
        }
        left = set(settings.layout.lanes_at(shut.start)) - also
        for each in scenario.classes:
            if left and each.share and not left & set(each.allowed_lanes):
                yield (
                    path,
                    f"leaves none of vehicles.{each.name}.allowed_lanes open, so that class waits",
                )


def _meters_without_backlog(scenario: Scenario) -> Findings:
    for ramp in scenario.settings.ramps:
        if ramp.meter and ramp.meter.control != "none" and not ramp.backlog:
            yield (
                f"{ramp.path}.backlog",
                "is false, so most of those whom the meter holds back are turned away, and their "
                "delay is not counted; set it to true in all cases that you compare",
            )


def _unmatched_day(scenario: Scenario) -> Findings:
    settings = scenario.settings
    if settings.matching and settings.day not in (settings.matching.corrections or ()):
        day = settings.day or "this day"
        yield "matching", f"has no corrections for {day}; `fastlane match` or `fit` makes them"


def _idle_reason(scenario: Scenario, path: str) -> str | None:
    """Why a setting has no effect in a scenario, if it has none."""
    settings, keys = scenario.settings, path.split(".")
    present = [each.name for each in scenario.classes if each.share > 0]
    if path == "relaxation.time" and not settings.platoon:
        if all(settings.vehicles[name].relaxation_time is not None for name in present):
            return "every vehicle class has a relaxation_time of its own"
    elif keys[0] == "controller" and keys[1:] not in ([], ["name"]):
        return None if scenario.controller else 'controller.name is "none"'
    elif path == "drivers":
        stated = value_at(scenario.data, ("lane_change",)) or {}
        is_stored = len(stated) >= _KEYS_OF_A_STORED_LANE_CHANGE
        return (
            "the scenario states the drivers' keys itself, as a result does" if is_stored else None
        )
    elif keys[-1] in ("urgency_distance", "discretionary_urgency", "safe_without_urgency"):
        is_on = any(each.lane_change.urgency_time for each in scenario.classes)
        return None if is_on else "lane_change.urgency_time is 0"
    elif path == "relaxation.short_headway" and settings.relaxation.method != "ska":
        return 'relaxation.method is not "ska"'
    elif path.startswith(("relaxation.", "lane_change.")) and settings.platoon:
        return "nobody changes lane in a platoon"
    elif path in ("measures.time_to_collision", "measures.required_braking"):
        return None if settings.measures.safety else "measures.safety is false"
    elif path in ("road.exit_speed_factor", "road.exit_binds_below"):
        return "there is no road.exit_speed" if settings.road.exit_speed is None else None
    elif path == "road.entry_queue_factor" and settings.road.entry_speed is None:
        return "there is no road.entry_speed"
    elif keys[-1] == "speed_limit_factor" and not settings.parts(SpeedLimit):
        is_parameter = any(keys[-1] in each.parameters for each in scenario.classes)
        return None if is_parameter else "there are no speed_limits"
    elif keys[-1] == "no_passing_above":
        keeps_right = any(each.lane_change.keep_right for each in scenario.classes)
        return None if keeps_right else "lane_change.keep_right is false"
    elif (
        keys[0] == "vehicles"
        and keys[2:] not in ([], ["share"], ["count"])
        and keys[1] not in present
    ):
        return "that class has a share of 0"
    return None


def warn_of_new_class(data: Mapping[str, Any], paths: Iterable[str]) -> None:
    """Warn where setting a class's key makes that class, in place of the default one."""
    names = [path.split(".")[1] for path in paths if re.match(r"vehicles\.[^.]+\.", path)]
    has_set = "drivers" in paths or data.get("drivers", PAPER) != PAPER
    if (
        names
        and not has_set
        and names[0] != "car"
        and "vehicles" not in data
        and "vehicles" not in paths
    ):
        warnings.warn(
            f"vehicles.{names[0]}: the scenario has no classes, so this one takes the place of car "
            f"for all the traffic. To mix them, add [vehicles.car] and a share for {names[0]}",
            stacklevel=3,
        )


def warn_of_settings(
    scenario: Scenario, varied: Iterable[str] = (), *, of_one_day: bool = True
) -> None:
    """Give the warnings about one scenario; `varied` is as for `SettingWarnings`."""
    found = SettingWarnings(varied)
    found.consider(scenario, of_one_day=of_one_day)
    found.warn(stacklevel=4)


class SettingWarnings:
    """Collects what is odd about one scenario or many, so as to tell of each setting once."""

    def __init__(self, varied: Iterable[str]) -> None:
        """`varied` are the paths that the user has set or swept, and expects to matter."""
        self._found: dict[str, str] = {}
        self._idle: dict[str, str | None] = dict.fromkeys(varied)
        self._unnamed: list[str] | None = None  # controllers that were passed, if none is named

    def consider(self, scenario: Scenario, *, of_one_day: bool = True) -> None:
        """Look at one more scenario. A comparison has all its days, and says which are matched."""
        of_road = [_long_step, _speeds, _inflows, _profiles, _shut_ways, _meters_without_backlog]
        of_road += [_unmatched_day] if of_one_day else []
        of_drivers = (step_for_cacc, fuel_of_noise, broken_platoon, _shape_of_ska)
        for look in (*of_drivers, *of_road):
            for path, finding in look(scenario):
                self._found.setdefault(path, finding)
        self._idle = {path: why for path in self._idle if (why := _idle_reason(scenario, path))}
        if scenario.settings.controller:
            self._unnamed = []
        elif self._unnamed is None:
            passed = scenario.own_models.items()
            self._unnamed = [name for name, each in passed if isinstance(each, Controller)]

    def warn(self, stacklevel: int = 3) -> None:
        """Give a warning for each."""
        idle = {path: f"has no effect, since {reason}" for path, reason in self._idle.items()}
        if self._unnamed:
            idle["controller.name"] = f"is not set, so '{self._unnamed[0]}' does not act"
        for path, finding in (self._found | idle).items():
            warnings.warn(f"{path}: {finding}", stacklevel=stacklevel)
