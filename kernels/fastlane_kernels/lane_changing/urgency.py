"""How pressing a lane change is, from 0 to 1. It grows towards the last place for it.

The idea is that of Schakel, Knoop & van Arem (2012).
"""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state.vehicles import class_at, speed_at, vehicle_at
from fastlane_kernels.state.world import World


@kernel
def _urgency(world: World, slot: int, distance: float, changes: int) -> float:
    settings = class_at(world, slot)
    if settings.urgency_time == 0.0:
        return 1.0
    reach = max(settings.urgency_distance, settings.urgency_time * speed_at(world, slot))
    if vehicle_at(world, slot).lane >= world.rules.main_lanes:
        reach += settings.look_ahead
    return min(max(1.0 - distance / (changes * reach), 0.0), 1.0)


@subroutine
def weigh_urgency(world: World, wish: Record) -> None:
    """Complete a wish. A driver stays in a lane that ends until that is urgent at all, and one on
    a ramp looks for a gap before it may merge."""
    slot, vehicle, lane = wish.slot, vehicle_at(world, wish.slot), world.lanes[wish.lane]
    wish.too_early = False
    if wish.last_chance < math.inf:
        changes = abs(world.lanes[vehicle.destination].beside - wish.lane) + 1
        wish.urgency = _urgency(world, slot, wish.last_chance - wish.position, changes)
    elif wish.mandatory and vehicle.own_block < math.inf:
        wish.urgency = _urgency(world, slot, vehicle.own_block - wish.position, 1)
        wish.target = wish.target if wish.urgency > 0.0 else NOBODY
    elif not wish.mandatory and wish.lane >= world.rules.main_lanes:
        wish.urgency = _urgency(world, slot, lane.open_to - wish.position, 1)
        is_looking = wish.position >= vehicle.alert_from and vehicle.target == lane.beside
        if is_looking and wish.urgency > 0.0:
            wish.target, wish.too_early = lane.beside, True
    else:
        settings = class_at(world, slot)
        wish.urgency = settings.discretionary_urgency if settings.urgency_time > 0.0 else 1.0
