"""Lanes as sorted runs of slots: reading neighbours, searching, inserting and removing."""

from fastlane_kernels.compiler.dispatch import select_driver
from fastlane_kernels.compiler.driver import LENGTH, Driver
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.simd import VECTOR, WINDOW, leading_above, move, select
from fastlane_kernels.compiler.views import Array, Record
from fastlane_kernels.driving.absence import FAR, NOBODY
from fastlane_kernels.traffic.state import LANE_SLACK, RIGHT, Traffic, World

_GONE = -2  # less its lane: in place of the row of a vehicle that has left, but is still followed


@kernel
def driver_at(world: World, slot: int) -> Driver:
    """The driver of the vehicle in a slot."""
    return select_driver(world.models, world.driver, world.traffic.drivers, slot)


@kernel
def vehicle_at(world: World, slot: int) -> Record:
    """The VEHICLE record of the vehicle in a slot."""
    return world.vehicles[world.traffic.vehicle[slot]]


@kernel
def manners_at(world: World, slot: int) -> Record:
    """A VEHICLE_CLASS record that has the lane-change settings of the vehicle in a slot."""
    return world.classes[
        vehicle_at(world, slot).vehicle_class if world.features.manners_differ else 0
    ]


@kernel
def gap_between(world: World, follower: int, leader: int) -> float:
    """Bumper-to-bumper distance between two slots, of any lanes."""
    position = world.traffic.position
    gap: float = position[leader] - driver_at(world, leader).length - position[follower]
    return gap


@kernel
def whole_vectors(lane: Record) -> range:
    """The lane's slots and a few on either side, so that a loop is made of aligned vectors."""
    return range(lane.head & -VECTOR, (lane.tail + VECTOR - 1) & -VECTOR)


@kernel
def scan_to(position: Array, slot: int, point: float) -> int:
    """The first slot from `slot` on at or behind `point`; the rear ghost ends the scan."""
    while True:
        passed = leading_above(position, slot, point)
        slot += passed
        if passed < WINDOW:
            return slot


@kernel
def first_behind(position: Array, lane: Record, point: float) -> int:
    """The lane's first slot at or behind `point`, or its tail if there is none."""
    low: int = lane.head
    count: int = lane.tail - low
    while count > WINDOW:
        half = count >> 1
        low = select(position[low + half - 1] > point, low + half, low)
        count -= half
    found: int = min(low + leading_above(position, low, point), lane.tail)
    return found


@kernel
def behind_as_before(world: World, slot: int, side: int, lane: Record) -> int:
    """`first_behind` a vehicle in the lane to one side, if it is near where it was; else NOBODY.

    Unlike one scan along the lane, these searches need not wait for each other.
    """
    position, guess = world.traffic.position, world.scratch.abreast[int(side == RIGHT), slot]
    start = min(max(guess - WINDOW // 2, lane.head), lane.tail)
    passed = leading_above(position, start - 1, position[slot])
    return start - 1 + passed if 0 < passed < WINDOW else NOBODY


@kernel
def unwrap(lane: Record, slot: int) -> int:
    """On a ring, the slot of the vehicle that a ghost copies; any other slot is itself."""
    if slot >= lane.tail:
        return int(lane.head)
    return int(lane.tail - 1) if slot < lane.head else slot


@subroutine
def move_slots(traffic: Traffic, source: int, target: int, count: int) -> None:
    """Copy `count` slots of every column."""
    move(traffic.vehicle, None, source, target, count)
    move(traffic.key, None, source, target, count)
    move(traffic.relaxing, None, source, target, count)
    for index in range(len(traffic.varying)):
        move(traffic.numbers, traffic.varying[index], source, target, count)


@kernel
def place_ghosts(traffic: Traffic, lane: Record, ring_length: float) -> None:
    """Bring the ghosts up to date, after any change at either end of the lane."""
    front, rear = lane.head - 1, lane.tail
    if ring_length > 0.0 and lane.head < lane.tail:
        move_slots(traffic, rear - 1, front, 1)
        move_slots(traffic, front + 1, rear, 1)
        traffic.position[front] += ring_length
        traffic.position[rear] -= ring_length
    else:
        traffic.position[front] = lane.beyond
        traffic.position[rear] = -FAR
        if lane.beyond < FAR:
            traffic.vehicle[front], traffic.speed[front] = _GONE - lane.host, lane.beyond_speed
            if len(traffic.drivers) > 0:
                traffic.drivers[LENGTH, front] = lane.beyond_length


@kernel
def open_slot(traffic: Traffic, lane: Record, slot: int) -> int:
    """Make room just ahead of `slot`, by shifting the shorter side. Returns the free slot."""
    ahead, behind = slot - lane.head, lane.tail - slot
    if ahead < behind and lane.head - 1 > lane.first:
        move_slots(traffic, lane.head, lane.head - 1, ahead)
        lane.head -= 1
        return slot - 1
    if lane.tail + LANE_SLACK >= lane.limit:  # the run has crept to the end of its storage
        count = ahead + behind
        head = lane.first + 1 + (lane.limit - lane.first - LANE_SLACK - count) // 8
        move_slots(traffic, lane.head, head, count)
        lane.head, lane.tail, slot = head, head + count, head + ahead
    if behind > 0:
        move_slots(traffic, slot, slot + 1, behind)
    lane.tail += 1
    return slot


@kernel
def close_slot(traffic: Traffic, lane: Record, slot: int) -> None:
    """Remove a slot from the lane, by shifting the shorter side."""
    ahead, behind = slot - lane.head, lane.tail - slot - 1
    if ahead < behind:
        move_slots(traffic, lane.head, lane.head + 1, ahead)
        lane.head += 1
    else:
        move_slots(traffic, slot + 1, slot, behind)
        lane.tail -= 1


@kernel
def slots_needed(vehicles: int) -> int:
    """Storage for a lane, with enough to spare that `open_slot` seldom moves the whole run."""
    return vehicles + vehicles // 4 + LANE_SLACK + 8
