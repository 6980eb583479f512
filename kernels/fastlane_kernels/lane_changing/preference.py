"""Each driver's preferred lane: the faster it wants to go, the further to the left."""

from fastlane_kernels.compiler.driver import MAX_SPEED
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import Slots, gather, slots_at
from fastlane_kernels.compiler.vectors import WIDTH, Numbers, larger, like, run, select, smaller
from fastlane_kernels.state.world import World


@kernel
def _preferred_place(world: World, slots: Slots, max_speed: Numbers) -> Numbers:
    """In lanes from the left edge of lane 0, among those that are there at each driver's place."""
    rules, traffic = world.rules, world.traffic
    rank = 0.5 + (rules.mean_max_speed - max_speed) * rules.rank_per_speed
    if rules.rank_per_speed == 0.0:  # drivers who are all alike choose by chance
        rank = like(rank, gather(traffic.key, slots, 0)[0] >> 8) * 2.0**-24
    position = gather(traffic.position, slots, 0)[0]
    first = count = rank * 0.0
    for index in range(rules.main_lanes - 1, -1, -1):
        lane = world.lanes[index]
        exists = (position >= lane.exists_from) & (position <= lane.exists_to)
        first, count = select(exists, index, first), select(exists, count + 1.0, count)
    return first + smaller(larger(rank, 0.0), 1.0) * count


@subroutine
def weigh_preference(world: World, index: int, checkers: int, place: int) -> None:
    """For a vector of a lane's checkers, note by how many lanes a change to the left would bring
    each nearer to its own, and after that the same for the right. Both fade in a queue."""
    slots, pull = slots_at(world.scratch.checkers, checkers), world.batch.pull
    max_speed = gather(world.traffic.drivers[MAX_SPEED], slots, 0)[0]
    pace = smaller(gather(world.traffic.speed, slots, 0)[0] / max_speed, 1.0)
    twice_off = 2.0 * (index + 0.5 - _preferred_place(world, slots, max_speed))
    pull[run(place)] = pace * pace * smaller(larger(twice_off - 1.0, -1.0), 1.0)
    pull[run(place + WIDTH)] = pace * pace * smaller(larger(-1.0 - twice_off, -1.0), 1.0)
