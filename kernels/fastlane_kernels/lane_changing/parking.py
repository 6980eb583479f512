"""Many lane changes in long lanes, for the cost of moving each lane once.

Changes are made front to back. The part of a lane ahead of the change in hand is parked, a little
nearer the start of its storage, so that the rest is a lane whose head is close by and quick to
shift. Afterwards the two parts are joined again.
"""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.state.lanes import first_behind, move_slots, place_ghosts
from fastlane_kernels.state.world import LANE_SLACK, Traffic

WORTHWHILE_CHANGES = 6  # in one step
_WORTHWHILE_SLOTS = 256  # moving fewer costs little more than the calls that do it
_NEIGHBOURS = 2  # on either side of a change, that it may look at


@subroutine
def rejoin(traffic: Traffic, lane: Record, ring_length: float) -> None:
    """Make a lane whole again, by moving the shorter of its parts."""
    parked, rest = lane.parked, lane.tail - lane.head
    if parked == 0:
        return
    if parked < rest:
        move_slots(traffic, lane.first - parked, lane.head - parked, parked)
    else:
        move_slots(traffic, lane.head, lane.first, rest)
        lane.head, lane.tail = lane.first, lane.first + rest
    lane.head -= parked
    lane.first, lane.parked = lane.whole_first, 0
    place_ghosts(traffic, lane, ring_length)


@kernel
def _open_parking(traffic: Traffic, lane: Record, changes: int) -> None:
    count = lane.tail - lane.head
    if lane.head - changes - 2 <= lane.first:  # no room in front for the vehicles to come
        head = lane.first + (lane.limit - lane.first - LANE_SLACK - count + changes) // 2 + 2
        move_slots(traffic, lane.head, head, count + 1)
        lane.head, lane.tail = head, head + count
    lane.whole_first = lane.first
    lane.first = max(lane.head - changes - 1, lane.first + 1)


@subroutine
def park_ahead(
    traffic: Traffic, lane: Record, position: float, changes: int, ring_length: float
) -> None:
    """Prepare a lane for a change at `position`, the first of `changes` still to be made."""
    slot = first_behind(traffic.position, lane, position)
    count = slot - _NEIGHBOURS - lane.head
    if slot + _NEIGHBOURS >= lane.tail:  # on a ring, its neighbours may be at the other end
        rejoin(traffic, lane, ring_length)
    elif count >= _WORTHWHILE_SLOTS:
        if lane.parked == 0:
            _open_parking(traffic, lane, changes)
        move_slots(traffic, lane.head, lane.first, count)
        lane.first += count
        lane.head += count
        lane.parked += count
