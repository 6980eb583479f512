"""The time loop."""

from fastlane_kernels.boundaries.inflow import admit_vehicles, start_afresh
from fastlane_kernels.boundaries.outflow import open_the_ends, remove_vehicles
from fastlane_kernels.compiler.jit import entry, kernel, subroutine
from fastlane_kernels.compiler.routines import call
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.following.accelerations import accelerate
from fastlane_kernels.following.motion import move_vehicles
from fastlane_kernels.lane_changing.decisions import decide_lane_changes
from fastlane_kernels.lane_changing.lane_change import change_lanes
from fastlane_kernels.lane_changing.leader_change import start_relaxation
from fastlane_kernels.measuring.detectors import is_at_interval_edge, note_uncounted
from fastlane_kernels.measuring.passing import pass_events
from fastlane_kernels.measuring.recording import is_sampled, record_trajectories
from fastlane_kernels.measuring.survey import count_passing, survey_road
from fastlane_kernels.road.blocks import wave_through
from fastlane_kernels.road.destinations import choose_again
from fastlane_kernels.road.events import take_bearings
from fastlane_kernels.state.lanes import place_ghosts
from fastlane_kernels.state.shortages import logs_are_full, shortage_in
from fastlane_kernels.state.world import Status, World


@subroutine
def _take_in_changes(world: World) -> None:
    """Python has placed the first vehicles, or changed the blocks or a speed limit."""
    tally = world.tally[0]
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        for slot in range(lane.head, lane.tail):
            if not tally.started:
                start_afresh(world, slot, 0)
            take_bearings(world, slot)
        place_ghosts(world.traffic, lane, world.rules.ring_length)
    for index in range(len(world.blocks) if tally.road_changed else 0):
        if world.blocks[index].beginning:
            wave_through(world, world.blocks[index])
    tally.started, tally.road_changed, tally.limits_changed = True, False, False


@kernel
def _finish_accelerations(world: World) -> None:
    stages = world.stages
    if stages.blur_accelerations:
        call(stages.blur_accelerations, (world,))
    if stages.lead_platoon:
        call(stages.lead_platoon, (world,))
    if stages.obey_speeds:
        call(stages.obey_speeds, (world,))
    if stages.take_measures:
        call(stages.take_measures, (world,))


@kernel
def _step(world: World) -> Status:
    """One step of the model. After a shortage is remedied, it goes on where it stopped."""
    tally = world.tally[0]
    if not tally.decided:
        if is_sampled(world) and logs_are_full(world):
            return Status.LOGS_FULL
        accelerate(world)  # 1
        decide_lane_changes(world)  # 2
        _finish_accelerations(world)
        if is_sampled(world):
            record_trajectories(world)
        tally.decided = True
    shortage = shortage_in(world)
    if shortage != Status.DONE:
        return shortage
    if tally.wishes > 0:
        change_lanes(world)  # 3
        start_relaxation(world)  # 4
    if world.features.held_at_ends:
        open_the_ends(world)
    measure_all = is_at_interval_edge(world)
    passing = move_vehicles(world, measure_all)  # 5
    if passing == NOBODY:
        return Status.NOT_FINITE
    pass_events(world, passing, measure_all)
    remove_vehicles(world)
    admit_vehicles(world)
    tally.decided = False
    tally.step += 1
    if tally.step >= tally.next_survey:
        survey_road(world)
    return Status.DONE


@entry
def advance(world: World, until: int, work: int) -> int:
    """Step to step number `until`, pausing after about `work` vehicle updates."""
    tally = world.tally[0]
    pause = tally.vehicle_updates + work
    if tally.road_changed or tally.limits_changed:
        _take_in_changes(world)
    if world.features.shares_vary and tally.shares_changed:
        choose_again(world)
    while tally.step < until and tally.vehicle_updates < pause:
        status = _step(world)
        if status != Status.DONE:
            return status.value
    count_passing(world)
    note_uncounted(world)
    return Status.DONE.value
