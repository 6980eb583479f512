"""Nobody gives way for ever.

The paper's cooperation has no limit, so a lane can stand for as long as others merge into it.
"""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.vectors import select
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import World

PATIENCE = 30.0  # s ...
PROGRESS = 10.0  # ... in which a driver gains less than this many metres


@kernel
def is_impatient(world: World, slot: int) -> bool:
    """For a driver who waits for a gap or gives way. Asking starts its clock."""
    vehicle, step = vehicle_at(world, slot), world.tally[0].step
    has_gained = world.traffic.position[slot] > vehicle.waits_at + PROGRESS
    vehicle.waits_at = select(has_gained, world.traffic.position[slot], vehicle.waits_at)
    vehicle.waits_since = select(has_gained, step, vehicle.waits_since)
    return bool((step - vehicle.waits_since) * world.rules.dt > PATIENCE)


@kernel
def has_changed_sides(world: World, slot: int) -> bool:
    """A driver who could go to either side turns to the other after each minute in vain."""
    vehicle = vehicle_at(world, slot)
    if world.traffic.position[slot] > vehicle.waits_at + PROGRESS:
        return False
    waited = (world.tally[0].step - vehicle.waits_since) * world.rules.dt
    return int(waited / (2.0 * PATIENCE)) % 2 == 1
