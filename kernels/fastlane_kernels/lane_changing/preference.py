"""Each driver's preferred lane: the faster it wants to go, the further to the left."""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.state.vehicles import max_speed_at, speed_at, vehicle_at
from fastlane_kernels.state.world import World


@kernel
def weight_of_preference(world: World, slot: int) -> float:
    """From 1 at the driver's maximum speed to 0 in a standing queue."""
    pace = min(speed_at(world, slot) / max_speed_at(world, slot), 1.0)
    return pace * pace


@subroutine
def nearer_to_preferred(world: World, slot: int, side: int) -> float:
    """By how many lanes a change would bring a driver nearer to its own."""
    rules, position, max_speed = (
        world.rules,
        world.traffic.position[slot],
        max_speed_at(world, slot),
    )
    rank = 0.5 + (rules.mean_max_speed - max_speed) * rules.rank_per_speed
    if rules.rank_per_speed == 0.0:  # drivers who are all alike choose by chance
        rank = (world.traffic.key[slot] >> 8) * 2.0**-24
    first, count = 0, 0
    for index in range(rules.main_lanes - 1, -1, -1):
        if world.lanes[index].exists_from <= position <= world.lanes[index].exists_to:
            first, count = index, count + 1
    off = vehicle_at(world, slot).lane + 0.5 - first - min(max(rank, 0.0), 1.0) * count
    return float(abs(off) - abs(off + side))
