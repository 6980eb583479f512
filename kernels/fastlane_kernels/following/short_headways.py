"""The relaxation of Schakel, Knoop & van Arem (2012): a driver remembers a short time headway.

That memory fades once in a step. What-if questions are put to the driver without it.
"""

from fastlane_kernels.compiler.driver import COEFFICIENTS
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import gather, slots_at
from fastlane_kernels.compiler.vectors import WIDTH
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.state.asking import address_to, answer, ask
from fastlane_kernels.state.listing import padded
from fastlane_kernels.state.vehicles import class_at, vehicle_at
from fastlane_kernels.state.world import BATCH, World

_NO_DEFICIT = 1e-12  # s


@kernel
def _follow(world: World, count: int) -> None:
    """Put the questions of the first so many of `batch.followers` again, with their headways."""
    batch, seen, asked = world.batch, world.perceived, world.batch.questions
    whole = padded(batch.followers, count)
    for place in range(0, whole, WIDTH):
        slots = slots_at(batch.followers, place)
        gap, speed = gather(seen.gap, slots, 0)[0], gather(seen.speed, slots, 0)[0]
        ask(world, place, gap, speed, gather(seen.leader_speed, slots, 0)[0])
        address_to(world, place, slots)
    for place in range(count):
        slot = batch.followers[place]
        vehicle, vehicle_class = vehicle_at(world, slot), class_at(world, slot)
        asked.drivers[COEFFICIENTS + vehicle_class.headway_index, place] -= vehicle.headway_deficit
        vehicle.headway_deficit *= vehicle_class.headway_decay
    answer(world, whole)
    for place in range(count):
        world.traffic.acceleration[batch.followers[place]] = asked.acceleration[place]


@subroutine
def follow_with_short_headways(world: World, lane: Record) -> None:
    """Replace the accelerations of those in a lane whose headway is still short."""
    count = 0
    for slot in range(lane.head, lane.tail):
        world.batch.followers[count] = slot
        count += vehicle_at(world, slot).headway_deficit > _NO_DEFICIT
        if count == BATCH or (count > 0 and slot == lane.tail - 1):
            _follow(world, count)
            count = 0
