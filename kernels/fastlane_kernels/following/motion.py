"""Step 5, first part: integration, in one pass that also finds who needs more than that."""

import math

from fastlane_kernels.compiler.driver import RESPONSE
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import append_slots, bits_of, trailing_zeros
from fastlane_kernels.compiler.vectors import WIDTH, fused, larger, like, run
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.kinematics import applied_acceleration, ballistic_speed, next_speed
from fastlane_kernels.following.guard import (
    GUARD_MARGIN,
    HARD_BRAKING,
    guard_ends,
    guard_from,
    note_hard_braking,
)
from fastlane_kernels.road.events import counted_down
from fastlane_kernels.state.lanes import place_ghosts
from fastlane_kernels.state.listing import inside
from fastlane_kernels.state.traits import JITTER
from fastlane_kernels.state.vehicles import response_at
from fastlane_kernels.state.world import World


@kernel
def _integrate(world: World, lane: Record, ballistic: bool, keep_all: bool) -> int:
    """Move a lane. Note in `scratch.flagged` who needs attention, and give the number of rows.

    Only their `scratch.previous` is kept, unless all are asked for.
    """
    traffic, scratch, dt, count = world.traffic, world.scratch, world.rules.dt, 0
    least_gap = world.tally[0].min_gap * (1.0 - world.rules.rounding)
    head, tail = lane.head, lane.tail
    # From the back, so that each leader still has its old speed.
    for start in range((tail - 1) & -WIDTH, head - WIDTH, -WIDTH):
        own = run(start)
        speed, position = traffic.speed[own], traffic.position[own]
        leader_speed = traffic.speed[run(start - 1)]
        response = traffic.drivers[RESPONSE][run(start if world.features.responses_differ else 0)]
        applied = applied_acceleration(traffic.acceleration[own], response)
        new_speed = traffic.speed[own] = next_speed(speed, applied, dt)
        mean_speed = ballistic_speed(speed, new_speed, applied, dt) if ballistic else speed
        traffic.position[own] = fused(like(position, mean_speed), dt, position)
        to_event = traffic.to_event[own] = counted_down(traffic.to_event[own], mean_speed, dt)

        # At worst the leader stops dead: after this step's move or, if ballistic, before it.
        gap = fused(mean_speed if ballistic else speed - leader_speed, -dt, traffic.gap[own])
        is_clear = gap >= larger(least_gap, fused(new_speed, dt, 2.0 * GUARD_MARGIN))  # not a NaN
        is_gentle, is_short = speed - new_speed <= HARD_BRAKING * dt, to_event >= 0.0
        in_lane = inside(head, tail, start, WIDTH)
        if ~bits_of(is_clear & is_gentle & is_short) & in_lane or keep_all:
            scratch.previous[own], flags, count = position, scratch.flagged[count], count + 1
            flags.start, flags.passing = start, ~bits_of(is_short) & in_lane
            flags.close, flags.braking = ~bits_of(is_clear) & in_lane, ~bits_of(is_gentle) & in_lane
    # The empty slots of the first and the last vector were driven too, and must not run away.
    traffic.speed[run(head - WIDTH)] = traffic.speed[run(tail)] = 0.0
    return count


@kernel
def _is_jolt_of_noise(world: World, slot: int) -> bool:
    """White noise alone would brake hard ever more often as the step shrinks."""
    applied = world.traffic.acceleration[slot] * response_at(world, slot)
    return bool(applied - world.traffic.traits[JITTER, slot] >= -HARD_BRAKING)


@subroutine
def _attend_to(world: World, lane: Record, flags: Record) -> bool:
    """Those in a vector who are close to their leaders, or brake hard. False for a NaN."""
    start, close, braking = flags.start, int(flags.close), int(flags.braking)
    while braking:
        slot = start + trailing_zeros(braking)
        if not (world.features.noisy and _is_jolt_of_noise(world, slot)):
            note_hard_braking(world, slot)
        braking &= braking - 1
    while close:
        slot = start + trailing_zeros(close)
        if not math.isfinite(world.traffic.speed[slot]):
            return False
        guard_from(world, lane, slot)
        close &= close - 1
    return True


@subroutine
def move_vehicles(world: World, keep_all: bool) -> int:
    """Advance all vehicles by one step, and list those who pass an event in `scratch.listed`.

    Gives their number, or NOBODY if a model gave something that is not a number. With
    `keep_all`, everyone's last position is in `scratch.previous`, and not only theirs.
    """
    passing = 0
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        if lane.head == lane.tail:
            continue
        world.tally[0].vehicle_updates += lane.tail - lane.head
        if world.rules.ballistic:
            flagged = _integrate(world, lane, True, True)
        else:
            flagged = _integrate(world, lane, False, keep_all)
        place_ghosts(world.traffic, lane, world.rules.ring_length)
        guard_ends(world, lane)
        for row in range(flagged - 1, -1, -1):  # from the front again
            flags = world.scratch.flagged[row]
            passing = append_slots(world.scratch.listed, passing, flags.start, flags.passing)
            if flags.close | flags.braking and not _attend_to(world, lane, flags):
                return NOBODY
    return passing
