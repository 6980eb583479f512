"""Events: whatever depends on a vehicle's place is looked up once, when it gets there.

A vehicle has a next edge of a detector, a next change of its speed limit, and a place from which it
must heed its route. The step only counts down the distance to the nearest of them.
"""

import math

from fastlane_kernels.compiler.jit import formula, kernel, subroutine
from fastlane_kernels.compiler.vectors import Numbers, fused, select, smaller
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.road.blocks import has_nothing_to_heed
from fastlane_kernels.road.speed_limits import look_up_limit
from fastlane_kernels.state.vehicles import vehicle_at
from fastlane_kernels.state.world import World

DUE = -1  # in `Traffic.due`


@formula
def counted_down(to_event: Numbers, speed: Numbers, dt: float) -> Numbers:
    """The distance after a step, less more than any rounding, so that no event is ever late."""
    return fused(speed, -dt, fused(to_event, 1.0 - 2.0**-21, -1e-8))


@kernel
def await_next_event(world: World, slot: int) -> None:
    """Bring `traffic.to_event` and `traffic.due` up to date with a vehicle's record."""
    vehicle, traffic = vehicle_at(world, slot), world.traffic
    on_alert = traffic.position[slot] >= vehicle.alert_from
    traffic.due[slot] = DUE if on_alert | (vehicle.active_until != NOBODY) else 0
    alert = select(on_alert, math.inf, vehicle.alert_from)
    next_event = smaller(smaller(vehicle.next_edge, vehicle.limit_until), alert)
    traffic.to_event[slot] = next_event - traffic.position[slot]


@subroutine
def take_bearings(world: World, slot: int) -> None:
    """Look everything up again, for a vehicle in a new place or on a road that has changed."""
    vehicle = vehicle_at(world, slot)
    vehicle.route_until = vehicle.opening_until = -math.inf
    is_free = has_nothing_to_heed(vehicle, world.lanes[vehicle.lane])
    # Lane changing looks up the route in the next step, and then puts the alert where it belongs.
    vehicle.alert_from = math.inf if is_free else -math.inf
    look_up_limit(world, slot)
    await_next_event(world, slot)
