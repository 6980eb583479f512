"""Whether the buffers suffice. The kernels allocate nothing, so Python must grow them in time."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.state.lanes import slots_needed
from fastlane_kernels.state.world import Status, World

_TERMS_PER_CHANGE = 6  # three vehicles, each with a term for the gap and one for the speed


@kernel
def logs_are_full(world: World) -> bool:
    """Whether there is no room for a sample of every vehicle."""
    tally = world.tally[0]
    return bool(tally.samples + tally.entered - tally.exited > len(world.samples))


@kernel
def shortage_in(world: World) -> Status:
    """What, if anything, might run out in the rest of a step whose wishes are made."""
    tally = world.tally[0]
    if tally.wishes == 0 and tally.entered == tally.provided_for:
        return Status.DONE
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
    if tally.spare_terms < _TERMS_PER_CHANGE * tally.wishes:
        return Status.TERMS_FULL
    if world.rules.sample_every > 0 and tally.events + tally.wishes > len(world.events):
        return Status.LOGS_FULL
    if 0 < len(world.trips) < tally.trips + tally.entered - tally.exited:
        return Status.LOGS_FULL
    tally.provided_for = tally.entered
    return Status.DONE
