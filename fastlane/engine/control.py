"""What changes the road during a run: closures, speed-limit schedules and ALINEA.

Controls depend only on the step and the world, so a run in pieces equals one in one go.
"""

import bisect
from typing import Protocol

from fastlane.engine.plan import Plan
from fastlane.engine.road import set_blocks
from fastlane.scenario.fields import Points
from fastlane.scenario.road import Meter
from fastlane_kernels.traffic.state import World


class Control(Protocol):
    """Something that acts before step 0, and then whenever it asks to."""

    def act(self, world: World, step: int) -> int:
        """Change the world, and give the step before which to act next."""


class _Closures:
    def __init__(self, plan: Plan) -> None:
        self._settings = settings = plan.settings
        times = [time for c in settings.closures.values() for time in (c.start_time, c.end_time)]
        self._steps = sorted({plan.steps, *map(settings.steps_in, times)})

    def act(self, world: World, step: int) -> int:
        set_blocks(world.blocks, world.lanes, self._settings, step)
        world.tally["road_changed"] = True
        return self._steps[bisect.bisect(self._steps, step)]


class _LimitSchedule:
    def __init__(self, plan: Plan, zone: int, points: Points) -> None:
        self._zone, self._limits = zone, [limit for _, limit in points]
        self._steps = [plan.settings.steps_in(time) for time, _ in points]
        self._steps.append(max(plan.steps, self._steps[-1]))

    def act(self, world: World, step: int) -> int:
        if begun := bisect.bisect(self._steps, step):
            world.zones["limit"][self._zone] = self._limits[begun - 1]
        return self._steps[begun]


class _Alinea:
    """rate += gain * (target - measured occupancy), after Papageorgiou et al. (1991)."""

    def __init__(self, plan: Plan, source: int, meter: Meter) -> None:
        settings, name = plan.settings, str(meter.detector)
        first = list(settings.detector_positions).index(name) * settings.road.lanes
        open_lanes = settings.lanes_at(settings.detector_positions[name])
        self._columns = [first + lane for lane in open_lanes]
        self._source, self._meter, self._period = source, meter, settings.steps_in(meter.period)
        self._rate, self._interval, self._counted = meter.rate, 0, 0.0

    def _occupancy(self, world: World) -> float:
        """Since it was last asked."""
        covered, now = world.cells["covered"], world.tally["interval"][0]
        seconds = covered[self._interval : now + 1, self._columns].sum() - self._counted
        self._interval, self._counted = now, covered[now : now + 1, self._columns].sum()
        return float(seconds / (len(self._columns) * self._period * world.rules.dt))

    def act(self, world: World, step: int) -> int:
        if step > 0:
            meter = self._meter
            self._rate += meter.gain * (float(meter.target_occupancy or 0) - self._occupancy(world))
            self._rate = min(max(self._rate, meter.min_rate), meter.max_rate)
            world.sources["meter_rate"][self._source] = self._rate / 3600
        return step + self._period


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
