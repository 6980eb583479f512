"""What changes the road during a run: closures, speed-limit schedules and ALINEA.

Each control is a generator. It yields the step before which it next has to act, and acts when
resumed. Controls depend only on the step, so a run in pieces equals one in one go.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastlane.engine.road import block_table
from fastlane.scenario.fields import Points
from fastlane.scenario.road import Meter

if TYPE_CHECKING:
    from fastlane.engine.runner import Runner

Control = Iterator[int]


def _closures(runner: "Runner") -> Control:
    settings = runner.plan.settings
    times = [time for c in settings.closures.values() for time in (c.start_time, c.end_time)]
    for step in sorted(set(map(settings.steps_in, times))):
        yield step
        world = runner.world
        runner.world = world._replace(blocks=block_table(settings, step, world.lanes))
        world.tally["road_changed"] = True


def _limit_schedule(runner: "Runner", zone: int, points: Points) -> Control:
    for time, limit in points:
        yield runner.plan.settings.steps_in(time)
        runner.world.zones["limit"][zone] = limit


def _alinea(runner: "Runner", source: int, meter: Meter) -> Control:
    """rate += gain * (target - measured occupancy), after Papageorgiou et al. (1991)."""
    settings = runner.plan.settings
    period = settings.steps_in(meter.period)
    detector = list(settings.detector_positions).index(str(meter.detector))
    open_lanes = settings.lanes_at(settings.detector_positions[str(meter.detector)])
    columns = [detector * settings.road.lanes + lane for lane in open_lanes]
    rate, interval, counted = meter.rate, 0, 0.0
    for step in range(period, runner.plan.steps, period):
        yield step
        covered, now = runner.world.cells["covered"], runner.world.tally["interval"][0]
        seconds = covered[interval : now + 1, columns].sum() - counted
        interval, counted = now, covered[now : now + 1, columns].sum()
        occupancy = seconds / (len(columns) * period * settings.dt)
        rate += meter.gain * (float(meter.target_occupancy or 0) - occupancy)
        rate = min(max(rate, meter.min_rate), meter.max_rate)
        runner.world.sources["meter_rate"][source] = rate / 3600


def controls(runner: "Runner") -> dict[tuple[str, str], Control]:
    """A run's controls, by what they act on."""
    settings = runner.plan.settings
    found = {("closures", ""): _closures(runner)} if settings.closures else {}
    for zone, (name, speed_limit) in enumerate(settings.speed_limits.items()):
        if isinstance(speed_limit.limit, list):
            found["limit", name] = _limit_schedule(runner, zone, speed_limit.limit)
    for source, entrance in enumerate(runner.plan.entrances):
        if entrance.meter and entrance.meter.control == "alinea":
            found["meter", entrance.name] = _alinea(runner, source, entrance.meter)
    return found
