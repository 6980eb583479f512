"""Speeds and accelerations that are commanded from Python. Compiled only once one is."""

import math

from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.road.blocks import FIRM_DECELERATION, next_block, stoppable_speed
from fastlane_kernels.state.traits import JITTER
from fastlane_kernels.state.vehicles import (
    gap_between,
    is_commanded,
    jam_gap_at,
    response_at,
    speed_at,
    vehicle_at,
)
from fastlane_kernels.state.world import World

_SPEEDING_UP = 2.0  # m/s^2, towards a commanded speed
_LEAST_HEADWAY = 0.5  # s


@kernel
def _safe_speed(world: World, slot: int) -> float:
    """The highest from which firm braking stops a vehicle behind its leader, and before a block."""
    vehicle, position = vehicle_at(world, slot), world.traffic.position[slot]
    room, ahead, dt = gap_between(world, slot, slot - 1), speed_at(world, slot - 1), world.rules.dt
    if is_real(room):
        room += ahead * (dt + ahead / (2.0 * FIRM_DECELERATION))
    block = next_block(world, world.lanes[vehicle.lane], vehicle, position)
    if block != NOBODY:
        room = min(room, world.blocks[block].position - position)
    room -= jam_gap_at(world, slot) + speed_at(world, slot) * dt  # after this step's move
    return stoppable_speed(room, max(_LEAST_HEADWAY, dt))


@kernel
def _acceleration_to(world: World, slot: int, wanted: float) -> float:
    speed, dt = speed_at(world, slot), world.rules.dt
    towards = min(max((wanted - speed) / dt, -FIRM_DECELERATION), _SPEEDING_UP)
    return min(towards, (_safe_speed(world, slot) - speed) / dt)


@entry
def obey_speeds(_models: None, world: World) -> None:
    """Replace the accelerations of commanded vehicles, once nothing else will alter them."""
    traffic = world.traffic
    for index in range(len(world.lanes)):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            if not is_commanded(world, slot):
                continue
            command = world.commands[traffic.vehicle[slot]]
            acceleration = command.acceleration
            if not math.isnan(command.speed):
                acceleration = _acceleration_to(world, slot, command.speed)
            if not math.isnan(acceleration):
                traffic.acceleration[slot] = acceleration / response_at(world, slot)
                if len(traffic.traits) > 0:
                    traffic.traits[JITTER, slot] = 0.0
