"""Which lanes a vehicle must leave, and which it may enter, given blocks and its exit."""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.traffic.blocks import applies_to, next_block, wave_through
from fastlane_kernels.traffic.lanes import driver_at, vehicle_at
from fastlane_kernels.traffic.state import EITHER, LEFT, RIGHT, World


@kernel
def _exit_alert(world: World, lane: int, vehicle: Record) -> float:
    """From where a vehicle in `lane` has to move right for its exit."""
    if vehicle.destination == NOBODY or lane >= world.rules.main_lanes:
        return math.inf
    ramp = world.lanes[vehicle.destination]
    if lane > ramp.beside:  # a lane that is dropped before the exit
        return math.inf
    return float(ramp.open_from - world.rules.exit_notice * (ramp.beside - lane))


@subroutine
def set_alert(world: World, slot: int) -> None:
    """Note the position at which the vehicle's next mandatory change begins."""
    vehicle = vehicle_at(world, slot)
    alert = _exit_alert(world, vehicle.lane, vehicle)
    block = next_block(world, world.lanes[vehicle.lane], vehicle, world.traffic.position[slot])
    if block != NOBODY:
        alert = min(alert, world.blocks[block].warn_from)
    world.traffic.alert[slot] = alert


@subroutine
def reroute(world: World) -> None:
    """Take in a new set of blocks."""
    for index in range(len(world.blocks)):
        if world.blocks[index].beginning:
            wave_through(world, world.blocks[index])
    for index in range(len(world.lanes)):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            world.traffic.alert[slot] = -math.inf  # looked at, and set again, in this step
    world.tally[0].road_changed = False


@kernel
def _way_out(world: World, block: Record, slot: int) -> int:
    """The lane to which a block sends a vehicle."""
    if block.lane >= world.rules.main_lanes:
        return int(world.lanes[block.lane].beside)
    side = block.side
    if side == EITHER:
        side = LEFT if world.traffic.key[slot] & 1 else RIGHT
    return int(block.lane + side)


@kernel
def _is_closed(world: World, lane: Record, slot: int) -> bool:
    """Whether any part of a vehicle would be in a blocked stretch of `lane` during this step."""
    position = world.traffic.position[slot]
    front = position + world.traffic.speed[slot] * world.rules.dt
    rear = position - driver_at(world, slot).length
    for index in range(lane.first_block, lane.end_block):
        block = world.blocks[index]
        inside = front >= block.position and rear < block.until
        if inside and (block.temporary or applies_to(block, vehicle_at(world, slot))):
            return True
    return False


@subroutine
def may_choose(world: World, slot: int, target: int) -> bool:
    """Whether a discretionary change is allowed: not to a lane it would have to leave at once."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    lane = world.lanes[target]
    block = next_block(world, lane, vehicle, position)
    if block != NOBODY and position >= world.blocks[block].warn_from:
        return False
    return position < _exit_alert(world, target, vehicle) and not _is_closed(world, lane, slot)


@kernel
def mandatory_change(world: World, slot: int) -> tuple[bool, int, bool]:
    """Whether the vehicle must leave its lane; the lane it can go to now, or NOBODY; and whether
    a block is the reason."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    lane = vehicle.lane
    if lane >= world.rules.main_lanes and vehicle.destination != lane:  # the usual case: a merge
        ramp = world.lanes[lane]
        beside = world.lanes[ramp.beside]
        if position >= ramp.open_from and beside.first_block == beside.end_block:
            return True, ramp.beside, True
    exit_end = math.inf
    if vehicle.destination != NOBODY and lane < world.rules.main_lanes:
        exit_end = world.lanes[vehicle.destination].open_to
        if position > exit_end:
            vehicle.destination = NOBODY
            world.tally[0].missed_exits += 1

    own = next_block(world, world.lanes[lane], vehicle, position)
    held = own != NOBODY and position >= world.blocks[own].warn_from
    if held and world.blocks[own].position > exit_end:  # it leaves the road before the block
        held = False
    if held:
        target, needed_until = _way_out(world, world.blocks[own], slot), world.blocks[own].position
    elif position >= _exit_alert(world, lane, vehicle):
        beside_exit = lane == world.lanes[vehicle.destination].beside
        target, needed_until = (vehicle.destination if beside_exit else lane + RIGHT), exit_end
    else:
        return False, NOBODY, False

    if _is_closed(world, world.lanes[target], slot):
        return True, NOBODY, held
    other = next_block(world, world.lanes[target], vehicle, position)
    if other != NOBODY:
        block = world.blocks[other]
        in_the_way = position >= block.warn_from and block.position <= needed_until
        if in_the_way and (not held or _way_out(world, block, slot) == lane):
            return True, NOBODY, held  # it would be sent straight back
    return True, target, held
