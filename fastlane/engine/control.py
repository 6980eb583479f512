"""What changes the road during a run: closures, speed-limit schedules and ALINEA.

Controls depend only on the step and the world, so a run in pieces equals one in one go.
"""

from typing import Any, Protocol

from fastlane.engine.plan import Plan
from fastlane.engine.totals import running_totals, set_limit, unfinished_trips
from fastlane.scenario.fields import Points
from fastlane.scenario.road import Meter
from fastlane_kernels.traffic.state import World


class Control(Protocol):
    """Something that acts on the world between steps."""

    due: int  # the step before which it next acts

    def act(self, world: World) -> World:
        """The world as it is to be in the step that is due."""


class _Closures:
    def __init__(self, plan: Plan) -> None:
        self._plan, settings = plan, plan.settings
        times = [time for c in settings.closures.values() for time in (c.start_time, c.end_time)]
        self._steps = iter(sorted(set(map(settings.steps_in, times))))
        self.due = next(self._steps)

    def act(self, world: World) -> World:
        routes, self.due = self._plan.routes(self.due), next(self._steps, self._plan.steps)
        return routes.applied_to(world)


class _LimitSchedule:
    def __init__(self, plan: Plan, zone: int, points: Points) -> None:
        self._zone, self._end = zone, plan.steps
        self._limits = {plan.settings.steps_in(time): limit for time, limit in points}
        self._steps = iter(self._limits)
        self.due = next(self._steps)

    def act(self, world: World) -> World:
        set_limit(world, self._zone, self._limits[self.due])
        self.due = next(self._steps, self._end)
        return world


class _Alinea:
    """rate += gain * (target - measured occupancy), after Papageorgiou et al. (1991)."""

    def __init__(self, plan: Plan, source: int, meter: Meter) -> None:
        settings, name = plan.settings, str(meter.detector)
        first = list(settings.detector_positions).index(name) * settings.road.lanes
        open_lanes = settings.lanes_at(settings.detector_positions[name])
        self._columns = [first + lane for lane in open_lanes]
        self._source, self._meter, self._period = source, meter, settings.steps_in(meter.period)
        self._rate, self._interval, self._counted = meter.rate, 0, 0.0
        self.due = self._period

    def _occupancy(self, world: World) -> float:
        """Since it was last asked."""
        covered, now = world.cells["covered"], world.tally["interval"][0]
        seconds = covered[self._interval : now + 1, self._columns].sum() - self._counted
        self._interval, self._counted = now, covered[now : now + 1, self._columns].sum()
        return float(seconds / (len(self._columns) * self._period * world.rules.dt))

    def act(self, world: World) -> World:
        meter = self._meter
        self._rate += meter.gain * (float(meter.target_occupancy or 0) - self._occupancy(world))
        self._rate = min(max(self._rate, meter.min_rate), meter.max_rate)
        world.sources["meter_rate"][self._source] = self._rate / 3600
        self.due += self._period
        return world


class WarmUp:
    """Changes nothing, but notes the totals as they are when the warm-up ends."""

    def __init__(self, plan: Plan) -> None:
        self.due, self._end = plan.settings.steps_in(plan.settings.warm_up), plan.steps
        self.totals: dict[str, Any] | None = None

    def act(self, world: World) -> World:
        """See `Control`."""
        self.totals, self.due = running_totals(world, unfinished_trips(world)), self._end
        return world


def controls(plan: Plan) -> dict[tuple[str, str], Control]:
    """New controls for one run, by what they act on."""
    settings = plan.settings
    found: dict[tuple[str, str], Control] = {}
    if settings.closures:
        found["closures", ""] = _Closures(plan)
    for zone, (name, speed_limit) in enumerate(settings.speed_limits.items()):
        if isinstance(speed_limit.limit, list):
            found["limit", name] = _LimitSchedule(plan, zone, speed_limit.limit)
    for source, entrance in enumerate(plan.entrances):
        if entrance.meter and entrance.meter.control == "alinea":
            found["meter", entrance.name] = _Alinea(plan, source, entrance.meter)
    return found
