"""The time loop."""

from typing import Any

from fastlane_kernels.compiler.dispatch import ModelSet
from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.views import borrow, bundled
from fastlane_kernels.lane_changing.decisions import decide_lane_changes
from fastlane_kernels.lane_changing.lane_change import change_lanes
from fastlane_kernels.lane_changing.leader_change import start_relaxation
from fastlane_kernels.lane_changing.routes import reroute
from fastlane_kernels.traffic.destinations import choose_again
from fastlane_kernels.traffic.detectors import note_uncounted, record_detectors
from fastlane_kernels.traffic.following import accelerate
from fastlane_kernels.traffic.inflow import admit_vehicles
from fastlane_kernels.traffic.lanes import slots_needed
from fastlane_kernels.traffic.motion import move_vehicles
from fastlane_kernels.traffic.outflow import open_the_ends, remove_vehicles
from fastlane_kernels.traffic.recording import is_sampled, record_trajectories
from fastlane_kernels.traffic.state import NO_FEATURES, Features, Status, World
from fastlane_kernels.traffic.survey import count_passing, survey_road

_TERMS_PER_CHANGE = 6  # three vehicles, each with a term for the gap and one for the speed


@kernel
def features_of(given: Features | None) -> Features:
    """None is a type of its own, and so gets an engine in which every feature is a constant."""
    if given is None:
        return NO_FEATURES
    return given


@kernel
def _shortage(world: World) -> Status:
    """What, if anything, might run out in the rest of this step."""
    tally = world.tally[0]
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        coming = tally.wishes + len(world.walls)  # each ramp that feeds a main lane has a wall
        if slots_needed(lane.tail - lane.head + coming) > lane.limit - lane.first:
            return Status.LANES_FULL
    for index in range(len(world.sources)):
        if world.sources[index].admitted == world.sources[index].supplied:
            return Status.DRIVERS_USED_UP
    if tally.spare_rows < len(world.sources):
        return Status.VEHICLES_FULL
    if tally.terms + _TERMS_PER_CHANGE * tally.wishes > len(world.terms):
        return Status.TERMS_FULL
    if world.rules.sample_every > 0 and (
        tally.samples + tally.entered - tally.exited > len(world.samples)
        or tally.events + tally.wishes > len(world.events)
    ):
        return Status.LOGS_FULL
    if 0 < len(world.trips) < tally.trips + tally.entered - tally.exited:
        return Status.LOGS_FULL
    return Status.DONE


@entry
def advance(models: ModelSet, parts: tuple[Any, ...], until: int, work: int) -> int:
    """Step to step number `until`, pausing after about `work` vehicle updates.

    `parts` is the World without its models: Numba types it much faster that way.
    """
    world = bundled(World(models, features_of(parts[0]), *borrow(parts[1:])))
    tally = world.tally[0]
    pause = tally.vehicle_updates + work
    if tally.road_changed:
        reroute(world)
    if world.features.shares_vary and tally.shares_changed:
        choose_again(world)
    while tally.step < until and tally.vehicle_updates < pause:
        if not tally.decided:
            accelerate(world)  # 1
            decide_lane_changes(world)  # 2
            tally.decided = True
        shortage = _shortage(world)
        if shortage != Status.DONE:
            return shortage.value
        if is_sampled(world):
            record_trajectories(world)
        if tally.wishes > 0:
            change_lanes(world)  # 3
            start_relaxation(world)  # 4
        if world.features.held_at_ends:
            open_the_ends(world)
        if not move_vehicles(world):  # 5
            return Status.NOT_FINITE.value
        record_detectors(world)
        remove_vehicles(world)
        admit_vehicles(world)
        tally.decided = False
        tally.step += 1
        if tally.step >= tally.next_survey:
            survey_road(world)
    count_passing(world)
    note_uncounted(world)
    return Status.DONE.value
