"""Lanes as sorted runs of slots: searching, inserting and removing."""

from fastlane_kernels.compiler.driver import LENGTH
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import WINDOW, count_above, leading_above
from fastlane_kernels.compiler.vectors import WIDTH, run, select
from fastlane_kernels.compiler.views import Array, Record, move
from fastlane_kernels.driving.absence import FAR
from fastlane_kernels.state.world import LABELS, LANE_SLACK, Traffic

_LABELS = len(LABELS)
_GONE = -2  # less its lane: in place of the row of a vehicle that has left, but is still followed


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


@subroutine
def _search(position: Array, lane: Record, point: float) -> int:
    return first_behind(position, lane, point)


@kernel
def first_behind_near(position: Array, lane: Record, point: float, guess: int) -> int:
    """`first_behind`, which is quicker if the answer is near a guess. It needs `clear_behind`."""
    start = min(max(guess - WINDOW // 2, lane.head), lane.tail) - 1
    passed = count_above(position, start, point)
    return start + passed if 0 < passed < WINDOW else _search(position, lane, point)


@kernel
def clear_behind(position: Array, lane: Record) -> None:
    """Put a WINDOW of empty slots behind a lane's rear ghost in order too."""
    position[run(lane.tail + 1)] = position[run(lane.tail + 1 + WIDTH)] = -FAR


@kernel
def unwrap(lane: Record, slot: int) -> int:
    """On a ring, the slot of the vehicle that a ghost copies; any other slot is itself."""
    return select(slot >= lane.tail, lane.head, select(slot < lane.head, lane.tail - 1, slot))


@kernel
def _move_columns(traffic: Traffic, source: int, target: int, count: int) -> None:
    move(traffic.due, source, target, count)
    for row in range(_LABELS):
        move(traffic.labels[row], source, target, count)
    move(traffic.position, source, target, count)
    for index in range(len(traffic.varying)):
        move(traffic.numbers[traffic.varying[index]], source, target, count)


@subroutine
def move_slots(traffic: Traffic, source: int, target: int, count: int) -> None:
    """Copy `count` slots of every column."""
    _move_columns(traffic, source, target, count)


@subroutine
def copy_slot(traffic: Traffic, source: int, target: int) -> None:
    """The same for one slot, which needs no library call."""
    _move_columns(traffic, source, target, 1)


@subroutine
def _place_vehicles_as_ghosts(traffic: Traffic, lane: Record, ring_length: float) -> None:
    front, rear = lane.head - 1, lane.tail
    if ring_length == 0.0:
        traffic.vehicle[front], traffic.position[front] = _GONE - lane.host, lane.beyond
        traffic.speed[front], traffic.drivers[LENGTH, front] = lane.beyond_speed, lane.beyond_length
    elif lane.head < lane.tail:
        copy_slot(traffic, rear - 1, front)
        copy_slot(traffic, front + 1, rear)
        traffic.position[front] += ring_length
        traffic.position[rear] -= ring_length


@kernel
def has_real_ghost(lane: Record, ring_length: float) -> bool:
    """Whether a vehicle leads the first in a lane."""
    return bool(ring_length > 0.0 or lane.beyond < FAR)


@kernel
def place_ghosts(traffic: Traffic, lane: Record, ring_length: float) -> None:
    """Bring the ghosts up to date, after any change at either end of the lane."""
    traffic.position[lane.head - 1], traffic.position[lane.tail] = FAR, -FAR
    if has_real_ghost(lane, ring_length):
        _place_vehicles_as_ghosts(traffic, lane, ring_length)


@subroutine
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


@subroutine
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
