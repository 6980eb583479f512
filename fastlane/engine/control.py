"""What changes the road during a run: closures, schedules and ALINEA.

Controls depend only on the step and the world, so a run in pieces equals one in one go.
"""

import bisect
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar, Protocol

from fastlane.engine.building.entrances import set_meter
from fastlane.engine.building.plan import Plan
from fastlane.engine.building.route_tables import Closed
from fastlane.engine.outputs.reading_outputs import read_sums
from fastlane.engine.outputs.readout import Readout
from fastlane.engine.outputs.totals import detector_cells, set_limit
from fastlane.scenario.schema.features import Closure, SpeedLimit, name_in
from fastlane.scenario.schema.fields import Schedule
from fastlane.scenario.schema.road import Meter
from fastlane.scenario.schema.schedules import steps_of
from fastlane.scenario.schema.settings import Settings
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state.world import World

_Setter = Callable[[World, list[float]], None]


class Control(Protocol):
    """Something that acts on the world between steps. It replaces its attributes and never alters
    one, so a shallow copy stands apart."""

    due: int  # the step before which it next acts
    remembered: ClassVar[tuple[str, ...]]  # the attributes that change

    def act(self, world: World) -> World:
        """The world as it is to be in the step that is due."""


class Closures:
    """Each closure follows its times, until it is set from Python."""

    remembered: ClassVar[tuple[str, ...]] = ("due", "_set", "_closed", "_earlier", "_changed_at")

    def __init__(self, plan: Plan) -> None:
        self._plan, settings = plan, plan.settings
        spans = (
            {settings.steps_in(each.start_time), settings.steps_in(each.end_time)}
            for _, each in settings.parts(Closure)
        )
        self._steps = sorted({step for span in spans if len(span) == 2 for step in span})
        self.due = _first_after(NOBODY, self._steps, plan.steps)
        self._set: dict[str, bool] = {}
        self._closed = self._earlier = frozenset[str]()  # now, and before the step `_changed_at`
        self._changed_at = NOBODY

    def _updated(self, world: World, step: int) -> World:
        if step != self._changed_at:
            self._earlier, self._changed_at = self._closed, step
        scheduled = self._plan.scheduled_closures(step).difference(self._set)
        closed = scheduled | {path for path, is_closed in self._set.items() if is_closed}
        if closed == self._closed:
            return world
        self._closed = closed
        return self._plan.routes(Closed(closed, closed - self._earlier)).applied_to(world)

    def act(self, world: World) -> World:
        """See `Control`."""
        step, self.due = self.due, _first_after(self.due, self._steps, self._plan.steps)
        return self._updated(world, step)

    def set(self, world: World, path: str, is_closed: bool) -> World:
        """The world with one closure in force, or lifted, from now on."""
        step = int(world.tally["step"][0])
        self._set = self._set | {path: is_closed}
        paths = [each.path for each in self._plan.survey.bottlenecks]
        watched = world.survey.bottlenecks[paths.index(path)]
        has_begun = watched["first_step"] < min(step, watched["end_step"])
        if is_closed and not has_begun:
            watched["first_step"] = step
        watched["end_step"] = self._plan.steps if is_closed else min(watched["end_step"], step)
        return self._updated(world, step)


def _first_after(step: int, steps: Sequence[int], otherwise: int) -> int:
    place = bisect.bisect_right(steps, step)
    return steps[place] if place < len(steps) else otherwise


class _Schedule:
    remembered: ClassVar[tuple[str, ...]] = ("due",)

    def __init__(self, plan: Plan, schedule: Schedule, apply: _Setter) -> None:
        self._apply, self._end = apply, plan.steps
        self._values = {plan.settings.steps_in(time): now for time, now in steps_of(schedule)}
        self._steps = list(self._values)
        self.due = self._steps[0]

    def act(self, world: World) -> World:
        self._apply(world, self._values[self.due])
        self.due = _first_after(self.due, self._steps, self._end)
        return world


def _set_limit(zone: int, world: World, values: list[float]) -> None:
    set_limit(world, zone, values[0])


def _set_entry_speed(settings: Settings, world: World, speeds: list[float]) -> None:
    world.sources["entry_speed"][: settings.road.lanes] = speeds


def _set_exit_speed(settings: Settings, world: World, speeds: list[float]) -> None:
    road = settings.road
    world.lanes["exit_speed"][settings.layout.lanes_at(road.length)] = [
        speed * road.exit_speed_factor if speed < road.exit_binds_below else math.inf
        for speed in speeds
    ]


def _set_share(lane: int, world: World, values: list[float]) -> None:
    world.lanes["exit_share"][lane], world.tally["shares_changed"] = values[0], True


def _set_capacity(lane: int, world: World, values: list[float]) -> None:
    world.lanes["capacity"][lane] = values[0] / 3600
    world.lanes["credit"][lane] = min(world.lanes["credit"][lane], values[0])  # none, if it is shut


def _schedules(settings: Settings) -> Iterator[tuple[tuple[str, str], Schedule | None, _Setter]]:
    road = settings.road
    yield ("entry_speed", ""), road.entry_speed, partial(_set_entry_speed, settings)
    yield ("exit_speed", ""), road.exit_speed, partial(_set_exit_speed, settings)
    for number, (path, zone) in enumerate(settings.parts(SpeedLimit)):
        if isinstance(zone.limit, list):
            yield ("limit", name_in(path)), zone.limit, partial(_set_limit, number)
    for lane, ramp in enumerate(settings.ramps, settings.layout.lanes):
        yield ("capacity", ramp.name), ramp.capacity, partial(_set_capacity, lane)
        if isinstance(ramp.exit_share, list):
            yield ("share", ramp.name), ramp.exit_share, partial(_set_share, lane)


class _Alinea:
    """rate += gain * (target - measured occupancy), after Papageorgiou et al. (1991)."""

    remembered: ClassVar[tuple[str, ...]] = ("due", "_rate", "_interval", "_counted")

    def __init__(self, plan: Plan, ramp: str, meter: Meter) -> None:
        settings, name = plan.settings, str(meter.detector)
        first = list(settings.detector_positions).index(name) * settings.layout.lanes
        open_lanes = settings.layout.lanes_at(settings.detector_positions[name])
        self._columns = [first + lane for lane in open_lanes]
        self._entrances = plan.entrances
        self._ramp, self._meter, self._period = ramp, meter, settings.steps_in(meter.period)
        self._rate, self._interval, self._counted = meter.rate, 0, 0.0
        self.due = self._period

    def _occupancy(self, world: World) -> float:
        """Since it was last asked."""
        now = world.tally["interval"][0]
        covered = detector_cells(world, self._interval, now)["covered"][:, self._columns]
        seconds = covered.sum() - self._counted
        self._interval, self._counted = now, covered[now - self._interval :].sum()
        return float(seconds / (len(self._columns) * self._period * world.rules.dt))

    def act(self, world: World) -> World:
        meter = self._meter
        self._rate += meter.gain * (float(meter.target_occupancy or 0) - self._occupancy(world))
        self._rate = min(max(self._rate, meter.min_rate), meter.max_rate)
        set_meter(world, self._entrances, self._ramp, self._rate)
        self.due += self._period
        return world


class WarmUp:
    """Changes nothing, but notes the sums as they are when the warm-up ends."""

    remembered: ClassVar[tuple[str, ...]] = ("due", "sums")

    def __init__(self, plan: Plan) -> None:
        self._plan, self.due = plan, plan.settings.steps_in(plan.settings.warm_up)
        self.sums: dict[str, Any] | None = None

    def act(self, world: World) -> World:
        """See `Control`."""
        self.sums, self.due = read_sums(Readout(self._plan, world)), self._plan.steps
        return world


def controls(plan: Plan) -> dict[tuple[str, str], Control]:
    """New controls for one run, by what they act on."""
    settings = plan.settings
    found: dict[tuple[str, str], Control] = {}
    if settings.parts(Closure):
        found["closures", ""] = Closures(plan)
    for key, schedule, apply in _schedules(settings):
        if schedule is not None:
            found[key] = _Schedule(plan, schedule, apply)
    for entrance in plan.entrances:
        if entrance.ramp and entrance.meter and entrance.meter.control == "alinea":
            found["meter", entrance.ramp] = _Alinea(plan, entrance.ramp, entrance.meter)
    if settings.warm_up:
        found["warm-up", ""] = WarmUp(plan)
    return found
