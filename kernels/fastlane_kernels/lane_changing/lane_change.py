"""Step 3: carry out the lane changes, each checked again against those before it."""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.lane_changing.gap_acceptance import is_safe, stays_clear
from fastlane_kernels.lane_changing.leader_change import note_leader
from fastlane_kernels.lane_changing.letting_in import is_kept_for_another
from fastlane_kernels.lane_changing.parking import park_ahead, rejoin
from fastlane_kernels.measuring.detectors import begin_measuring, count_up_to
from fastlane_kernels.measuring.recording import record_lane_change
from fastlane_kernels.road.events import take_bearings
from fastlane_kernels.road.speed_limits import time_limits
from fastlane_kernels.state.lanes import (
    close_slot,
    copy_slot,
    first_behind,
    open_slot,
    place_ghosts,
    unwrap,
)
from fastlane_kernels.state.vehicles import class_at, vehicle_at
from fastlane_kernels.state.world import World


@kernel
def _note_follower(world: World, lane: Record, slot: int) -> None:
    if slot < lane.tail or (world.rules.ring_length > 0.0 and lane.head < lane.tail):
        note_leader(world, unwrap(lane, slot))


@kernel
def _change_lane(world: World, wish: Record, slot: int, new_follower: int) -> None:
    traffic, tally = world.traffic, world.tally[0]
    lane, target = world.lanes[wish.lane], world.lanes[wish.target]
    note_leader(world, slot)
    _note_follower(world, lane, slot + 1)
    _note_follower(world, target, new_follower)
    record_lane_change(world, wish, slot)
    count_up_to(world, slot, tally.step)
    if world.features.limits_by_lane:
        time_limits(world, slot)

    new_slot = open_slot(traffic, target, new_follower)
    copy_slot(traffic, slot, new_slot)
    close_slot(traffic, lane, slot)

    vehicle = vehicle_at(world, new_slot)
    vehicle.lane, vehicle.watches_since = wish.target, tally.step + 1
    if vehicle.destination == target.ramp:  # which may be the second lane of its exit
        vehicle.destination = wish.target
    vehicle.active_until, vehicle.has_merged = NOBODY, wish.held
    if not wish.mandatory:
        vehicle.calm_until = tally.step + class_at(world, new_slot).cooldown_steps
    begin_measuring(world, new_slot, tally.step)
    take_bearings(world, new_slot)
    place_ghosts(traffic, lane, world.rules.ring_length)
    place_ghosts(traffic, target, world.rules.ring_length)
    tally.lane_changes += 1


@kernel
def _sort_front_to_back(world: World) -> None:
    """An insertion sort, as there are few. The last element of `wishes` is never one of them."""
    wishes, spare = world.scratch.wishes, len(world.scratch.wishes) - 1
    for index in range(1, world.tally[0].wishes):
        wishes[spare], place = wishes[index], index
        while place > 0 and wishes[place - 1].position < wishes[spare].position:
            wishes[place] = wishes[place - 1]
            place -= 1
        wishes[place] = wishes[spare]


@subroutine
def change_lanes(world: World) -> None:
    """Make the changes in `scratch.wishes` that are still safe when their turn comes."""
    traffic, position, ring_length = world.traffic, world.traffic.position, world.rules.ring_length
    count = world.tally[0].wishes
    parking = count >= world.rules.parking_from
    _sort_front_to_back(world)
    for index in range(count):
        wish = world.scratch.wishes[index]
        if parking:
            park_ahead(traffic, world.lanes[wish.lane], wish.position, count - index, ring_length)
            park_ahead(traffic, world.lanes[wish.target], wish.position, count - index, ring_length)
        slot = first_behind(position, world.lanes[wish.lane], wish.position)
        new_follower = first_behind(position, world.lanes[wish.target], wish.position)
        if (
            is_safe(world, wish, slot, new_follower)
            and stays_clear(world, slot, new_follower - 1)
            and stays_clear(world, new_follower, slot)
            and not is_kept_for_another(world, slot, world.lanes[wish.target], new_follower)
        ):
            _change_lane(world, wish, slot, new_follower)
    if parking:
        for index in range(len(world.lanes)):
            rejoin(traffic, world.lanes[index], ring_length)
