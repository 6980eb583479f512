"""Which lanes a vehicle must leave, and which it may enter, given blocks and its exit.

The way through is worked out beforehand. A block says to which side to leave its lane, and a
vehicle that is bound for an exit follows that exit's turns instead, for as long as it can.

The answers change only at the edges of those tables. So they are kept in the vehicle's record, and
looked up again at the next edge. Only what depends on its speed is asked in every step.
"""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.vectors import select
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.lane_changing.patience import has_changed_sides
from fastlane_kernels.road.blocks import applies_to, can_stop_within, next_block, next_turn
from fastlane_kernels.road.walls import is_walled, ramp_at
from fastlane_kernels.state.vehicles import class_at, length_at, speed_at, vehicle_at
from fastlane_kernels.state.world import EITHER, LEFT, RIGHT, World

_SHORTEST_STAY = 3.0  # s; nobody chooses a lane that it would have to leave sooner
_SHORT_OF = 1e-6  # m, for rounding


@kernel
def _neighbour(world: World, slot: int, lane: int, side: int) -> int:
    if side == EITHER:
        vehicle = vehicle_at(world, slot)
        vehicle.route_until = vehicle.opening_until = -math.inf  # this choice changes with time
        prefers_left = (world.traffic.key[slot] & 1 == 1) != has_changed_sides(world, slot)
        side = LEFT if prefers_left else RIGHT
    return lane + side


@kernel
def _next_edge(world: World, position: float) -> float:
    """The first place from a position on at which a route can change."""
    edges, low, count = world.route_edges, 0, len(world.route_edges)
    while count > 1:
        half = count >> 1
        low = select(edges[low + half - 1] < position, low + half, low)
        count -= half
    return edges[low]


@subroutine
def _next_change(world: World, slot: int, lane: int) -> tuple[float, float, int, int, int]:
    """What a vehicle would have to do next in `lane`: from where and by where it has to leave it,
    and for which lane; and its next block and turn there."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    block = next_block(world, world.lanes[lane], vehicle, position)
    turn = next_turn(world, lane, vehicle, position)
    if vehicle.destination != NOBODY and world.lanes[vehicle.destination].host == lane:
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
def _look_up_closure(world: World, slot: int, target: int, length: float, for_good: bool) -> None:
    """Note the first block of a lane that the front `length` of a vehicle has not left behind;
    with `for_good`, the first that is no mere closure."""
    vehicle, lane = vehicle_at(world, slot), world.lanes[target]
    vehicle.closed_from = math.inf
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        if world.traffic.position[slot] - length >= block.until or (for_good and block.temporary):
            continue
        if (block.temporary and not block.dead_end) or applies_to(world, block, vehicle):
            vehicle.closed_from = block.position
            vehicle.opening_until = min(vehicle.opening_until, block.until + length - _SHORT_OF)
            return


@kernel
def _is_cut_off(world: World, vehicle: Record, position: float) -> bool:
    """Whether a place is in a dead end. Only a new closure, or a missed exit, puts one there."""
    lane = world.lanes[vehicle.lane]
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        own = block.dead_end and block.group == vehicle.group
        if own and block.position <= position <= block.until:
            return True
    return False


@kernel
def _block_position(world: World, block: int) -> float:
    return math.inf if block == NOBODY else float(world.blocks[block].position)


@kernel
def _look_up_choice(world: World, slot: int, target: int) -> None:
    """Nobody chooses a lane that it would have to leave at once, nor one from which it could no
    longer reach its exit."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    if is_walled(world, vehicle, target, position):
        return
    vehicle.leave_from, _, _, block, turn = _next_change(world, slot, target)
    vehicle.stop_by = _block_position(world, block)
    if turn != NOBODY or next_turn(world, vehicle.lane, vehicle, position) == NOBODY:
        _look_up_closure(world, slot, target, length_at(world, slot), False)


@kernel
def _look_up_way_out(world: World, slot: int, target: int) -> None:
    """For a vehicle that must leave its lane. Its tail follows its front, so has no length here."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    lane, main_lanes = vehicle.lane, world.rules.main_lanes
    deadline = _next_change(world, slot, lane)[1]
    _, deadline_there, onward, block, turn = _next_change(world, slot, target)
    if onward == lane and deadline_there <= deadline:
        return  # it would be sent straight back
    sooner = turn == NOBODY and target < main_lanes and deadline_there < deadline
    if sooner and lane < main_lanes and world.blocks[block].side == EITHER:
        return  # others are coming the opposite way, and could stand waiting for its place
    own_stop, stop = vehicle.own_block, _block_position(world, block)
    vehicle.stop_by = stop if stop < own_stop else math.inf
    is_cut_off = deadline == own_stop and _is_cut_off(world, vehicle, position)
    if is_cut_off or target >= main_lanes or not is_walled(world, vehicle, target, position):
        _look_up_closure(world, slot, target, 0.0, is_cut_off)


@subroutine
def _look_up_opening(world: World, slot: int, target: int, mandatory: bool) -> None:
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    vehicle.opening_lane, vehicle.opening_is_mandatory = target, mandatory
    vehicle.opening_until = _next_edge(world, position)
    vehicle.closed_from = -math.inf  # unless it turns out to be open
    vehicle.stop_by = vehicle.leave_from = math.inf
    own_block = next_block(world, world.lanes[vehicle.lane], vehicle, position)
    vehicle.own_block = _block_position(world, own_block)
    if mandatory:
        _look_up_way_out(world, slot, target)
    else:
        _look_up_choice(world, slot, target)


@kernel
def may_enter(world: World, slot: int, target: int, mandatory: bool) -> bool:
    """Whether the road lets a vehicle change to a lane in this step."""
    vehicle, dt = vehicle_at(world, slot), world.rules.dt
    position, speed = world.traffic.position[slot], speed_at(world, slot)
    is_known = (vehicle.opening_lane == target) & (vehicle.opening_is_mandatory == mandatory)
    if not (is_known & (position < vehicle.opening_until)):
        _look_up_opening(world, slot, target, mandatory)
    return (
        (position + speed * dt < vehicle.closed_from)
        & (position + speed * _SHORTEST_STAY < vehicle.leave_from)
        & can_stop_within(vehicle.stop_by - position, speed, dt)
    )


@subroutine
def look_up_route(world: World, slot: int) -> None:
    """Note whether a vehicle must leave its lane, for which, and why; or from where on it must."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    lane, vehicle.route_until = vehicle.lane, _next_edge(world, position)
    is_on_the_road = ramp_at(world, lane, position) == NOBODY
    seeks_exit = vehicle.destination != NOBODY and lane < world.rules.main_lanes
    if is_on_the_road and seeks_exit and position > world.lanes[vehicle.destination].open_to:
        vehicle.destination, vehicle.opening_until, seeks_exit = NOBODY, -math.inf, False
        world.tally[0].missed_exits += 1
    warn_from, deadline, vehicle.target, _, turn = _next_change(world, slot, lane)
    vehicle.mandatory, vehicle.held = is_on_the_road and position >= warn_from, turn == NOBODY
    vehicle.last_chance = math.inf if turn == NOBODY else deadline
    # Where there is no way to its exit, one may yet begin.
    vehicle.alert_from = -math.inf if seeks_exit and turn == NOBODY else warn_from
    if world.features.urgency and lane >= world.rules.main_lanes and not vehicle.mandatory:
        vehicle.alert_from -= class_at(world, slot).look_ahead
