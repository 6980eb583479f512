"""The time loop again, with the processor's cycle counter read between its phases."""

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from fastlane.engine import run
from fastlane.engine.plan import Plan
from fastlane_kernels import step
from fastlane_kernels.compiler.views import borrow, bundled
from fastlane_kernels.traffic import following, motion
from fastlane_kernels.traffic.state import Status, World

PHASES = [
    "car following",
    "lane-change decisions",
    "lane changes and new terms",
    "integration and guard",
    "detectors",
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
    now = cycles()
    spent[phase] += now - spent[-1]
    spent[-1] = now


@numba.njit(error_model="numpy")
def timed_advance(models, parts, until, spent):
    world = bundled(World(models, step.features_of(parts[0]), *borrow(parts[1:])))
    if world.tally[0].road_changed:
        step.reroute(world)
    tally, spent[-1] = world.tally[0], cycles()
    while tally.step < until:
        lap(spent, -2)  # the cost of a lap itself
        if not tally.decided:
            step.accelerate(world)
            lap(spent, 0)
            step.decide_lane_changes(world)
            lap(spent, 1)
            tally.decided = True
        shortage = step._shortage(world)
        if shortage != Status.DONE:
            return shortage.value
        if tally.wishes > 0:
            step.change_lanes(world)
            step.start_relaxation(world)
        lap(spent, 2)
        step.move_vehicles(world)
        lap(spent, 3)
        step.record_detectors(world)
        lap(spent, 4)
        step.remove_vehicles(world)
        step.admit_vehicles(world)
        lap(spent, 5)
        tally.decided = False
        tally.step += 1
        if tally.step >= tally.next_survey:
            step.survey_road(world)
        lap(spent, 4)
    return Status.DONE.value


def cycles_per_update(scenario, runs):
    """By phase. The runs must end just as the real time loop's do."""
    plan, spent, updates = Plan(scenario), np.zeros(len(PHASES) + 2, np.int64), 0
    for replication in range(runs):
        timed = run.Run(plan, replication)
        while timed.step < plan.steps:
            world = timed.world
            timed._remedy(timed_advance(world.models, world[1:], plan.steps, spent))
        updates += timed.world.tally["vehicle_updates"][0]
    real = run.Run(plan, replication)
    real.run_to(plan.steps)
    assert real.world.tally == timed.world.tally
    return dict(zip(PHASES, (spent[:-2] - spent[-2]) / updates, strict=True))


@numba.njit(error_model="numpy")
def follow_only(models, parts, steps):
    """Car following and integration, and nothing else."""
    world = bundled(World(models, step.features_of(parts[0]), *borrow(parts[1:])))
    for _ in range(steps):
        for index in range(len(world.lanes)):
            following._follow_leaders(world, world.lanes[index])
            motion._integrate(world, world.lanes[index])
