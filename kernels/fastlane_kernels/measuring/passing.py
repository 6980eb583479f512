"""Step 5, second part: the vehicles that have passed an event on their way."""

from fastlane_kernels.compiler.jit import subroutine
from fastlane_kernels.measuring.detectors import measure, measure_everyone
from fastlane_kernels.road.events import await_next_event
from fastlane_kernels.road.speed_limits import look_up_limit
from fastlane_kernels.state.vehicles import fetch_early, vehicle_at
from fastlane_kernels.state.world import World


@subroutine
def pass_events(world: World, count: int, measure_all: bool) -> None:
    """Measure, and look up what is new for, the first so many of `scratch.listed`."""
    if measure_all:
        measure_everyone(world)
    for place in range(count):
        fetch_early(world, world.scratch.listed[place], 0)
        fetch_early(world, world.scratch.listed[place], 2)
    for place in range(count):
        slot = world.scratch.listed[place]
        vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
        if position > vehicle.next_edge and not measure_all:
            measure(world, slot, 0.0, 1.0)
        if position >= vehicle.limit_until:
            look_up_limit(world, slot)
        await_next_event(world, slot)
