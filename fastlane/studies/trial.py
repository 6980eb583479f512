"""One trial of a capacity search: whether the road carries a demand."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fastlane.engine.building.plan import Plan
from fastlane.engine.outputs.totals import waiting_vehicles
from fastlane.engine.run import Run
from fastlane.scenario.schema.features import SpeedLimit
from fastlane.scenario.schema.settings import Settings
from fastlane.studies.controlled_run import new_run

_SERVED = 0.98  # of the demand in the last third of the horizon
_LASTING = 300.0  # s
_HOPELESS = 0.95  # served of the demand, behind a queue that already reaches out of the road
_LOOKS = 2  # in each _LASTING


class Verdict(NamedTuple):
    """What became of a trial."""

    overloaded: bool
    cause: str | None  # the bottleneck that first held a lasting queue
    metered: dict[int, float]  # by ramp, the flow that its meter admitted if it held some back


class _Counts(NamedTuple):
    """Vehicles so far. Those whom a meter holds back are left out."""

    demanded: int
    entered: int
    exited: int
    admitted: Any  # by source


def varying_in_time(settings: Settings) -> list[str]:
    """The paths of the ramp demands and schedules that vary in time."""
    found = {f"road.{key}": getattr(settings.road, key) for key in ("entry_speed", "exit_speed")}
    for key in ("inflow", "exit_share", "capacity"):
        found |= {f"{ramp.path}.{key}": getattr(ramp, key) for ramp in settings.ramps}
    found |= {f"{path}.limit": zone.limit for path, zone in settings.parts(SpeedLimit)}
    return [path for path, value in found.items() if isinstance(value, list)]


def _counts_at(run: Run, step: int, check: Callable[[], None]) -> _Counts:
    run.run_to(step, check)
    tally, sources = run.world.tally[0], run.world.sources
    waiting = waiting_vehicles(run.world)[sources["meter_rate"] == math.inf].sum()
    entered = tally["entered"]
    return _Counts(entered + waiting, entered, tally["exited"], sources["admitted"].copy())


def _by_chance(plan: Plan, counts: _Counts) -> float:
    """Even in free flow the number on the road varies. This is three deviations of it."""
    if plan.settings.arrivals == "poisson":
        return 3 * math.sqrt(2 * (counts.entered - counts.exited))
    return 2 * len(plan.entrances)


def _falls_short(plan: Plan, before: _Counts, after: _Counts, share: float) -> bool:
    demanded, served = after.demanded - before.demanded, after.exited - before.exited
    return bool(demanded - served > max((1 - share) * demanded, _by_chance(plan, before)))


def _first_cause(run: Run, *, only_lasting: bool = False) -> str | None:
    """A queue can set off another upstream, which then hides it. So the first one is the cause."""
    active = run.world.survey.queues["active"][: run.world.tally["interval"][0]]
    seconds = np.cumsum(active, axis=0) * run.plan.settings.detectors.interval
    if not seconds.any() or (only_lasting and seconds.max() < _LASTING):
        return None
    lasted = seconds >= min(_LASTING, seconds.max())
    return run.plan.survey.bottlenecks[int(lasted[lasted.any(1).argmax()].argmax())].name


def _hopeless_at(run: Run, until: int, check: Callable[[], None]) -> str | None:
    """Run on, and stop at a bottleneck that has let a backlog before the road grow for _LASTING.

    Such a road is full and serves all that it can, so under constant conditions it stays behind.
    """
    plan, looks = run.plan, []
    stride = plan.settings.steps_in(_LASTING / _LOOKS)
    for step in range(stride, until, stride):
        looks.append(_counts_at(run, step, check))
        before = looks[max(len(looks) - 1 - _LOOKS, 0)]
        is_full = len(looks) > _LOOKS and before.demanded - before.entered > len(plan.entrances)
        is_hopeless = is_full and _falls_short(plan, before, looks[-1], _HOPELESS)
        if is_hopeless and (cause := _first_cause(run, only_lasting=True)):
            return cause
    return None


def try_demand(
    plan: Plan, replication: int, check: Callable[[], None], *, may_end_early: bool = True
) -> Verdict:
    """Whether vehicles pile up, on the road or before it, in the last third of the horizon."""
    run, first, settings = new_run(plan, replication), 2 * plan.steps // 3, plan.settings
    is_controlled = plan.scenario.controller or any(each.meter for each in plan.entrances)
    is_constant = not (varying_in_time(settings) or is_controlled)
    if may_end_early and is_constant and (cause := _hopeless_at(run, first, check)):
        return Verdict(True, cause, {})
    before, after = (_counts_at(run, step, check) for step in (first, plan.steps))
    sources = run.world.sources
    flows = 3600 * (after.admitted - before.admitted) / ((plan.steps - first) * settings.dt)
    ramps = run.world.lanes["ramp"][sources["lane"]] - settings.layout.lanes
    held_back = (sources["meter_rate"] < math.inf) & (waiting_vehicles(run.world) > 1)
    return Verdict(
        _falls_short(plan, before, after, _SERVED),
        _first_cause(run),
        {int(ramp): flows[ramps == ramp].sum() for ramp in ramps[held_back]},
    )
