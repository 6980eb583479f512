"""Which lanes a vehicle must leave, and which it may enter, given blocks and its exit.

The way through is worked out beforehand. A block says to which side to leave its lane, and a
vehicle that is bound for an exit follows that exit's turns instead, for as long as it can.
"""

import math

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.lane_changing.patience import has_changed_sides
from fastlane_kernels.traffic.blocks import (
    applies_to,
    has_nothing_to_heed,
    next_block,
    next_turn,
    stoppable_speed,
    wave_through,
)
from fastlane_kernels.traffic.lanes import driver_at, vehicle_at
from fastlane_kernels.traffic.state import EITHER, LEFT, RIGHT, World
from fastlane_kernels.traffic.walls import is_walled, ramp_at

_SHORTEST_STAY = 3.0  # s; nobody chooses a lane that it would have to leave sooner


@kernel
def _neighbour(world: World, slot: int, lane: int, side: int) -> int:
    if side == EITHER:
        side = (
            LEFT if (world.traffic.key[slot] & 1 == 1) != has_changed_sides(world, slot) else RIGHT
        )
    return lane + side


@kernel
def _next_change(world: World, slot: int, lane: int) -> tuple[float, float, int, int, int]:
    """What a vehicle would have to do next in `lane`: from where and by where it has to leave it,
    and for which lane; and its next block and turn there."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    block = next_block(world, world.lanes[lane], vehicle, position)
    turn = next_turn(world, lane, vehicle, position)
    may_be_on_it = world.features.walls or world.features.wide_exits
    if (
        may_be_on_it
        and vehicle.destination != NOBODY
        and world.lanes[vehicle.destination].host == lane
    ):
        ramp = world.lanes[vehicle.destination]
        if vehicle.destination == lane or (turn != NOBODY and world.turns[turn].exits):
            if ramp.second != NOBODY and position <= ramp.open_to and world.traffic.key[slot] & 2:
                return ramp.open_from, math.inf, ramp.second, block, turn  # half of them try
            return math.inf, math.inf, NOBODY, block, turn
    if turn != NOBODY:
        ahead = world.turns[turn]
        target = vehicle.destination if ahead.exits else _neighbour(world, slot, lane, ahead.side)
        return ahead.warn_from, ahead.position, target, block, turn
    if block == NOBODY:
        return math.inf, math.inf, NOBODY, block, turn
    obstacle, target = world.blocks[block], world.lanes[lane].beside
    if lane < world.rules.main_lanes:
        target = _neighbour(world, slot, lane, obstacle.side)
    return obstacle.warn_from, obstacle.position, target, block, turn


@kernel
def set_alert(world: World, slot: int) -> None:
    """Note the position at which the vehicle's next mandatory change begins."""
    vehicle = vehicle_at(world, slot)
    if has_nothing_to_heed(vehicle, world.lanes[vehicle.lane]):
        world.traffic.alert[slot] = math.inf
        return
    alert, _, _, _, turn = _next_change(world, slot, vehicle.lane)
    if turn == NOBODY and vehicle.destination != NOBODY and vehicle.lane < world.rules.main_lanes:
        alert = -math.inf  # there is no way to its exit from here, but one may begin
    world.traffic.alert[slot] = alert


@kernel
def reroute(world: World) -> None:
    """Take in a new set of blocks and turns."""
    for index in range(len(world.blocks)):
        if world.blocks[index].beginning:
            wave_through(world, world.blocks[index])
    for index in range(len(world.lanes)):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            world.traffic.alert[slot] = -math.inf  # looked at, and set again, in this step
    world.tally[0].road_changed = False


@kernel
def _is_closed(world: World, lane: Record, slot: int, length: float, for_good: bool) -> bool:
    """Whether the front `length` of a vehicle would be in a block of `lane` during this step;
    with `for_good`, in one that is no mere closure."""
    position = world.traffic.position[slot]
    front = position + world.traffic.speed[slot] * world.rules.dt
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        if for_good and block.temporary:
            continue
        if front >= block.position and position - length < block.until:
            real = block.temporary and not block.dead_end
            if real or applies_to(world, block, vehicle_at(world, slot)):
                return True
    return False


@kernel
def _is_cut_off(world: World, vehicle: Record, position: float) -> bool:
    """Whether a place is in a dead end. Only a new closure, or a missed exit, puts one there."""
    lane = world.lanes[vehicle.lane]
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        own = block.dead_end and block.group == vehicle.group
        if own and block.position < position <= block.until:
            return True
    return False


@kernel
def _block_position(world: World, block: int) -> float:
    return math.inf if block == NOBODY else float(world.blocks[block].position)


@kernel
def _can_stop_by(world: World, slot: int, point: float) -> bool:
    room = point - world.traffic.position[slot]
    return bool(world.traffic.speed[slot] <= stoppable_speed(room, world.rules.dt))


@kernel
def _can_stay_in(world: World, slot: int, target: int) -> bool:
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    warn_from, _, _, block, turn = _next_change(world, slot, target)
    settling = world.traffic.speed[slot] * _SHORTEST_STAY
    if position + settling >= warn_from or not _can_stop_by(
        world, slot, _block_position(world, block)
    ):
        return False
    if turn == NOBODY and next_turn(world, vehicle.lane, vehicle, position) != NOBODY:
        return False
    return not _is_closed(
        world, world.lanes[target], slot, driver_at(world, slot).length, for_good=False
    )


@kernel
def may_choose(world: World, slot: int, target: int) -> bool:
    """Whether a discretionary change is allowed: not to a lane it would have to leave at once,
    nor to one from which it could no longer reach its exit."""
    vehicle = vehicle_at(world, slot)
    if is_walled(world, vehicle.lane, world.traffic.position[slot]):
        return False
    return has_nothing_to_heed(vehicle, world.lanes[target]) or _can_stay_in(world, slot, target)


@kernel
def _may_enter(world: World, slot: int, target: int, deadline: float, own_block: int) -> bool:
    """Whether a vehicle that must leave its lane by `deadline` can go to `target` now."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    lane = vehicle.lane
    _, deadline_there, onward, block, turn = _next_change(world, slot, target)
    if onward == lane and deadline_there <= deadline:
        return False  # it would be sent straight back
    sooner = turn == NOBODY and target < world.rules.main_lanes and deadline_there < deadline
    if sooner and lane < world.rules.main_lanes and world.blocks[block].side == EITHER:
        return False  # others are coming the opposite way, and could stand waiting for its place
    stop = _block_position(world, block)
    if stop < _block_position(world, own_block) and not _can_stop_by(world, slot, stop):
        return False
    if deadline == _block_position(world, own_block) and _is_cut_off(world, vehicle, position):
        return not _is_closed(world, world.lanes[target], slot, 0.0, for_good=True)
    if target < world.rules.main_lanes and is_walled(world, lane, position):
        return False
    return not _is_closed(
        world, world.lanes[target], slot, 0.0, for_good=False
    )  # its tail follows its front


@kernel
def mandatory_change(world: World, slot: int) -> tuple[bool, int, bool, float]:
    """Whether the vehicle must leave its lane; the lane it can go to now, or NOBODY; whether a
    block is the reason; and the position beyond which it would miss its exit."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    lane = vehicle.lane
    if lane >= world.rules.main_lanes and vehicle.destination != lane:  # the usual case: a merge
        ramp = world.lanes[lane]
        beside = world.lanes[ramp.beside]
        if position >= ramp.open_from and beside.first_block == beside.end_block:
            return True, ramp.beside, True, math.inf
    if has_nothing_to_heed(vehicle, world.lanes[lane]) or ramp_at(world, lane, position) != NOBODY:
        return False, NOBODY, False, math.inf
    bound_for_exit = vehicle.destination != NOBODY and lane < world.rules.main_lanes
    if bound_for_exit and position > world.lanes[vehicle.destination].open_to:
        vehicle.destination = NOBODY
        world.tally[0].missed_exits += 1

    warn_from, deadline, target, block, turn = _next_change(world, slot, lane)
    if position < warn_from:
        return False, NOBODY, False, math.inf
    if not _may_enter(world, slot, target, deadline, block):
        target = NOBODY
    return True, target, turn == NOBODY, math.inf if turn == NOBODY else deadline
