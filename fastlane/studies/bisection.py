"""One search for capacity: trials at rising and falling demand, each carried or overloaded."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fastlane.engine.outputs.variables import AXES
from fastlane.scenario.geometry import places
from fastlane.scenario.geometry.flows import demand_at, mean_flow
from fastlane.scenario.schema.features import Bottleneck
from fastlane.scenario.schema.settings import Settings
from fastlane.storage.layout import Coordinate, Records, Variable
from fastlane.support.errors import InputError
from fastlane.support.limits import HALVINGS

if TYPE_CHECKING:
    from fastlane.engine.building.plan import Plan

_TOP = 8192  # veh/h per lane; halved HALVINGS times, this leaves a bracket of 16 veh/h
_SCATTERED = 4  # further trials, within _SCATTER of where the bisection ended, for the tails
_SCATTER = 0.08
RESOLUTION = 8  # veh/h
_CLOSING_IN = 4  # the first trial that is near enough to capacity to show what limits it

_TRIAL = Variable("trial", "i8", "1", "trial within a search", ("trial",))
_BOTTLENECK = next(axis for axis in AXES if axis.name == "bottleneck")
_OF_TRIALS = [
    Variable("trial_flow", "f8", "veh/h", "main-road demand per lane", ("trial",)),
    Variable("trial_breakdown", "f8", "1", "1 if the road was overloaded, else 0", ("trial",)),
    Variable("main_lanes", "f8", "1", "lanes at the start of the road"),
    Variable("ramp_demand", "f8", "veh/h", "mean demand of all ramps, as far as meters admit it"),
]
_OF_BOTTLENECKS = [
    Variable(f"bottleneck_{name}", "f8", units, long_name, ("bottleneck",))
    for name, units, long_name in (
        ("position", "m", "position of its cross-section"),
        ("overloads", "1", "overloaded trials in which it was active first"),
        ("lanes", "1", "demand there for each veh/h per lane at the start of the road"),
        ("ramp_demand", "veh/h", "demand there from the ramps"),
    )
]


def bisection(replication: int, is_overloaded: Callable[[int, int], bool], most: float = 0) -> None:
    """Ask `is_overloaded(trial, flow per lane)` about each trial of one search. It reaches well
    above the `most` that a lane carries in equilibrium."""
    low, high = 0, _TOP * (1 + int(1.2 * most / _TOP))
    for trial in range(HALVINGS):
        flow = (low + high) // 2
        low, high = (low, flow) if is_overloaded(trial, flow) else (flow, high)
    for trial in range(HALVINGS, HALVINGS + _SCATTERED):
        # Golden-ratio steps spread evenly over all the searches.
        offset = 2 * ((replication * _SCATTERED + trial) * 0.6180339887 % 1) - 1
        flow = (low + high) // 2
        is_overloaded(trial, RESOLUTION * round(flow * (1 + _SCATTER * offset) / RESOLUTION))


def held_closures(settings: Settings, bottleneck: str | None) -> dict[str, Any]:
    """The changes that keep closures in force throughout, since it is their capacity that is
    wanted. If they are never all in force at once, `bottleneck` says which moment is meant."""
    closures = [b for b in places.bottlenecks(settings) if b.end_time < math.inf]
    real = [b for b in closures if b.start_time < b.end_time]
    named = [b for b in real if b.name == bottleneck]
    moment = max((b.start_time for b in named or real), default=0.0)
    held = [b for b in real if b.start_time <= moment < b.end_time]
    if len(held) < len(real) and bottleneck is None:
        raise InputError(
            f"closures: {', '.join(b.name for b in real)} are never all in force at once, so the "
            "road has several capacities; choose one with --bottleneck NAME (bottleneck=)"
        )
    if len(held) < len(real) and not named:
        held = []
    changes: dict[str, Any] = {}
    for each in closures:
        changes[f"{each.path}.start_time"] = 0
        changes[f"{each.path}.end_time"] = settings.duration if each in held else 0
    return changes


def _kind_of(bottleneck: Bottleneck) -> str:
    return "takes a lane" if bottleneck.severity == 1 else bottleneck.path.partition(".")[0]


def _at_the_same_place(bottlenecks: list[Bottleneck], name: str | None) -> set[str]:
    """A bottleneck and those that make one with it, as two closed lanes side by side do."""
    return {
        other.name
        for wanted in bottlenecks
        for other in bottlenecks
        if wanted.name == name
        and _kind_of(other) == _kind_of(wanted)
        and other.start < wanted.position
        and wanted.start < other.position
    }


@dataclass(frozen=True)
class Search:
    """The task of one bisection on main-road demand. Every trial has its own random streams."""

    bottlenecks: list[str]  # of all the grid points
    wanted: str | None  # only an overload at this one counts

    simulations = HALVINGS + _SCATTERED

    @property
    def coordinates(self) -> list[Coordinate]:
        """See `Task`."""
        trials = (_TRIAL, list(range(self.simulations)))
        return [trials, (_BOTTLENECK, self.bottlenecks)] if self.bottlenecks else [trials]

    @property
    def variables(self) -> list[Variable]:
        """See `Task`."""
        return _OF_TRIALS + (_OF_BOTTLENECKS if self.bottlenecks else [])

    def perform(
        self, plan: "Plan", replication: int, record: Records, check: Callable[[], None]
    ) -> None:
        """See `Task`."""
        from fastlane.engine.building.plan import Plan
        from fastlane.studies.trial import try_demand

        settings, held = plan.settings, held_closures(plan.settings, self.wanted)
        overloads, metered = dict.fromkeys(self.bottlenecks, 0), dict[int, float]()

        accepted = _at_the_same_place(plan.survey.bottlenecks, self.wanted)

        def is_overloaded(trial: int, flow: int) -> bool:
            loaded = Plan(plan.scenario.changed(held | {"road.inflow": flow}))
            outcome = try_demand(loaded, replication * self.simulations + trial, check)
            overloaded = outcome.overloaded and (self.wanted is None or outcome.cause in accepted)
            if overloaded and outcome.cause and trial >= _CLOSING_IN:
                overloads[outcome.cause] += 1
            if not overloaded and trial < HALVINGS:  # the last of these is the highest flow carried
                metered.clear()
                metered.update(outcome.metered)
            record["trial_flow"][trial], record["trial_breakdown"][trial] = flow, overloaded
            return overloaded

        bisection(replication, is_overloaded, 3600 * plan.fleet.lane_capacity)
        demands = [mean_flow(ramp.inflow, settings.duration) for ramp in settings.ramps]
        inflows = [metered.get(ramp, flow) for ramp, flow in enumerate(demands)]
        record["main_lanes"], record["ramp_demand"] = settings.road.lanes, sum(inflows)
        for each in plan.survey.bottlenecks:
            demand = demand_at(settings, each.position, inflows, settings.duration)
            values = (each.position, overloads[each.name], *demand)
            for variable, value in zip(_OF_BOTTLENECKS, values, strict=True):
                record[variable.name][self.bottlenecks.index(each.name)] = value
