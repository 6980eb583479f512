"""The relaxation of Schakel, Knoop & van Arem (2012): a driver remembers a short time headway.

Its parameter is cut while it follows its leader. What-if questions are put to it without that.
"""

from fastlane_kernels.compiler.driver import COEFFICIENTS
from fastlane_kernels.compiler.jit import subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.state.vehicles import class_at, vehicle_at
from fastlane_kernels.state.world import World

_NO_DEFICIT = 1e-12  # s


@subroutine
def cut_headways(world: World, lane: Record) -> int:
    """Cut those of a lane that are still short. List their slots, and give their number."""
    scratch, drivers, count = world.scratch, world.traffic.drivers, 0
    for slot in range(lane.head, lane.tail):
        scratch.listed[count] = slot
        count += vehicle_at(world, slot).headway_deficit > _NO_DEFICIT
    for place in range(count):
        slot = scratch.listed[place]
        row = COEFFICIENTS + class_at(world, slot).headway_index
        scratch.headways[place] = drivers[row, slot]
        drivers[row, slot] -= vehicle_at(world, slot).headway_deficit
    return count


@subroutine
def restore_headways(world: World, count: int, fade: bool) -> None:
    """Undo `cut_headways`. The last to do so in a step lets the memory `fade`."""
    for place in range(count):
        slot = world.scratch.listed[place]
        vehicle_class = class_at(world, slot)
        row = COEFFICIENTS + vehicle_class.headway_index
        world.traffic.drivers[row, slot] = world.scratch.headways[place]
        vehicle_at(world, slot).headway_deficit *= vehicle_class.headway_decay if fade else 1.0
