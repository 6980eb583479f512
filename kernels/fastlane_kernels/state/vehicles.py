"""What is known of the vehicle in a slot. Numbers come in double precision."""

from fastlane_kernels.compiler.driver import JAM_GAP, LENGTH, MAX_SPEED, RESPONSE
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.vectors import like
from fastlane_kernels.compiler.views import Record, prefetch
from fastlane_kernels.state.world import World


@kernel
def vehicle_at(world: World, slot: int) -> Record:
    """Its VEHICLE record."""
    return world.vehicles[world.traffic.vehicle[slot]]


@kernel
def fetch_early(world: World, slot: int, line: int) -> None:
    """Start loading a cache line of its record, which will soon be read."""
    prefetch(world.vehicles, world.traffic.vehicle[slot], 64 * line)


@kernel
def class_at(world: World, slot: int) -> Record:
    """Its VEHICLE_CLASS record."""
    return world.classes[vehicle_at(world, slot).vehicle_class]


@kernel
def is_commanded(world: World, slot: int) -> bool:
    """Whether its row of `World.commands` is in force, and not that of a vehicle that has left."""
    command = world.commands[world.traffic.vehicle[slot]]
    return bool(command.in_force and command.vehicle == vehicle_at(world, slot).id)


@kernel
def speed_at(world: World, slot: int) -> float:
    """Its speed."""
    return like(0.0, world.traffic.speed[slot])


@kernel
def length_at(world: World, slot: int) -> float:
    """Its length."""
    return like(0.0, world.traffic.drivers[LENGTH, slot])


@kernel
def jam_gap_at(world: World, slot: int) -> float:
    """The gap that its driver keeps at a standstill."""
    return like(0.0, world.traffic.drivers[JAM_GAP, slot])


@kernel
def max_speed_at(world: World, slot: int) -> float:
    """The speed that its driver keeps on an empty road."""
    return like(0.0, world.traffic.drivers[MAX_SPEED, slot])


@kernel
def response_at(world: World, slot: int) -> float:
    """Its actual acceleration per unit of its model's."""
    return like(0.0, world.traffic.drivers[RESPONSE, slot])


@kernel
def gap_between(world: World, follower: int, leader: int) -> float:
    """Bumper-to-bumper distance between two slots, of any lanes."""
    position = world.traffic.position
    return position[leader] - position[follower] - length_at(world, leader)
