"""What a model may see besides the gap and the two speeds. Compiled only if one does."""

from fastlane_kernels.compiler.driver import (
    ACCELERATION,
    CONNECTED,
    LEADER_ACCELERATION,
    LEADER_CONNECTED,
    POSITION,
    TIME,
)
from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.vectors import fused, like, run
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.state.lanes import has_real_ghost, place_ghosts
from fastlane_kernels.state.listing import vectors_of
from fastlane_kernels.state.traits import JITTER, LAST_SPEED
from fastlane_kernels.state.world import World


@kernel
def see_own_leaders(world: World, lane: Record) -> None:
    """Tell a lane's drivers of the leaders that they have. A what-if question overwrites that."""
    drivers = world.traffic.drivers
    for start in vectors_of(lane):
        drivers[LEADER_ACCELERATION][run(start)] = drivers[ACCELERATION][run(start - 1)]
        if world.features.sees_link:
            drivers[LEADER_CONNECTED][run(start)] = drivers[CONNECTED][run(start - 1)]


@kernel
def _complete_front_ghost(world: World, lane: Record) -> None:
    drivers, ghost = world.traffic.drivers, lane.head - 1
    if world.rules.ring_length > 0.0 and lane.head < lane.tail:
        place_ghosts(world.traffic, lane, world.rules.ring_length)
    elif world.features.sees_leader:
        is_followed = has_real_ghost(lane, 0.0) and lane.head < lane.tail
        drivers[CONNECTED, ghost] = drivers[CONNECTED, lane.head] if is_followed else 0.0
        drivers[ACCELERATION, ghost] = 0.0


@entry
def sense(_models: None, world: World) -> None:
    """Bring the senses up to date. An acceleration is that of the last step, without its noise."""
    traffic, drivers, traits = world.traffic, world.traffic.drivers, world.traffic.traits
    per_dt, time = 1.0 / world.rules.dt, world.tally[0].step * world.rules.dt
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        for start in vectors_of(lane):
            own = run(start)
            speed = traffic.speed[own]
            gained = speed - traits[LAST_SPEED][own]
            drivers[ACCELERATION][own] = fused(gained, per_dt, 0.0 - traits[JITTER][own])
            traits[LAST_SPEED][own] = speed
            if world.features.sees_place:
                drivers[TIME][own] = time
                drivers[POSITION][own] = like(speed, traffic.position[own])
        _complete_front_ghost(world, lane)
        see_own_leaders(world, lane)
