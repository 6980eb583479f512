"""Which exit a vehicle is bound for."""

import math

import numpy as np

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.rng import uniform
from fastlane_kernels.road.events import take_bearings
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import World


@kernel
def _joins_at(world: World, vehicle: Record) -> float:
    return world.lanes[world.lanes[vehicle.entry_lane].ramp].open_to


@subroutine
def _by_own_draws(world: World, slot: int, position: float) -> int:
    """A draw for each exit, so that the share of one can change without moving the others'."""
    vehicle, key = vehicle_at(world, slot), np.uint64(world.traffic.key[slot])
    for index in range(world.rules.main_lanes, len(world.lanes)):
        ramp = world.lanes[index]
        if position >= ramp.decided_from:
            if index == vehicle.destination:
                return index
        elif ramp.open_from >= _joins_at(world, vehicle) and uniform(key, index) < ramp.exit_share:
            return index
    return NOBODY


@kernel
def choose_destination(world: World, slot: int, draw: float) -> int:
    """Each exit downstream takes its share of the vehicles that the earlier ones left."""
    if world.features.shares_vary:
        return _by_own_draws(world, slot, -math.inf)
    joins_at, staying = _joins_at(world, vehicle_at(world, slot)), 1.0
    for index in range(world.rules.main_lanes, len(world.lanes)):
        ramp = world.lanes[index]
        if ramp.open_from >= joins_at:
            staying *= 1.0 - ramp.exit_share
            if draw > staying:
                return index
    return NOBODY


@subroutine
def choose_again(world: World) -> None:
    """Apply new exit shares to all who are still far enough from the exits."""
    for index in range(len(world.lanes)):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            vehicle = vehicle_at(world, slot)
            if vehicle.destination != index:
                vehicle.destination = _by_own_draws(world, slot, world.traffic.position[slot])
                take_bearings(world, slot)
    world.tally[0].shares_changed = False
