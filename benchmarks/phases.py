"""The time loop again, with the processor's cycle counter read between its phases."""

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from fastlane.engine import run
from fastlane.engine.building.plan import Plan
from fastlane_kernels import step
from fastlane_kernels.lane_changing import decisions
from fastlane_kernels.state.world import Status

PHASES = [
    "car following",
    "rating discretionary changes",
    "wishes, safety and cooperation",
    "lane changes and new terms",
    "integration and guard",
    "detectors, events and the survey",
    "boundaries and buffers",
]


@intrinsic
def cycles(_typing):
    def generate(_context, builder, _call, _arguments):
        kind = ir.FunctionType(ir.IntType(64), [])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.readcyclecounter"), []
        )

    return numba.int64(), generate


@numba.njit(inline="always")
def lap(spent, phase):
    """Each row has a phase's cycles and its laps. The last one has the latest reading."""
    now = cycles()
    spent[phase, 0] += now - spent[-1, 0]
    spent[phase, 1] += 1
    spent[-1, 0] = now


@numba.njit(error_model="numpy")
def timed_advance(world, until, spent):
    tally, spent[-1, 0] = world.tally[0], cycles()
    while tally.step < until:
        lap(spent, -2)  # the cost of a lap itself
        if not tally.decided:
            step.accelerate(world)
            lap(spent, 0)
            decisions.rate_changes(world)
            lap(spent, 1)
            decisions.accelerate_in_earnest(world)
            lap(spent, 0)
            decisions._keep_safe_wishes(world, decisions._collect_wishes(world))
            lap(spent, 2)
            step._finish_accelerations(world)
            lap(spent, 0)
            tally.decided = True
        shortage = step.shortage_in(world)
        if shortage != Status.DONE:
            return shortage.value
        if tally.wishes > 0:
            step.change_lanes(world)
            step.start_relaxation(world)
        lap(spent, 3)
        if world.features.held_at_ends:
            step.open_the_ends(world)
        measure_all = step.is_at_interval_edge(world)
        passing = step.move_vehicles(world, measure_all)
        lap(spent, 4)
        step.pass_events(world, passing, measure_all)
        lap(spent, 5)
        step.remove_vehicles(world)
        step.admit_vehicles(world)
        lap(spent, 6)
        tally.decided = False
        tally.step += 1
        if tally.step >= tally.next_survey:
            step.survey_road(world)
            lap(spent, 5)
    return Status.DONE.value


class TimedRun(run.Run):
    spent = None

    def _advance(self, until):
        super()._advance(0)  # takes in what the controls have changed
        return timed_advance(self._packed[1], until, self.spent)


def cycles_per_update(scenario, runs):
    """By phase. The runs must end just as the real time loop's do."""
    plan, spent, updates = Plan(scenario), np.zeros((len(PHASES) + 2, 2), np.int64), 0
    for replication in range(runs):
        timed = TimedRun(plan, replication)
        timed.spent = spent
        timed.run_to(plan.steps)
        updates += timed.world.tally["vehicle_updates"][0]
    real = run.Run(plan, replication)
    real.run_to(plan.steps)
    assert real.world.tally == timed.world.tally
    counted, laps = spent.T
    net = counted[:-2] - laps[:-2] * counted[-2] / laps[-2]
    return dict(zip(PHASES, net / updates, strict=True))
