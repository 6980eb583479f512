"""Lanes that are commanded from Python. Compiled only once a vehicle has a command.

A commanded change is an activated discretionary one. So it needs a safe gap and an open lane, and a
mandatory change comes before it.
"""

from fastlane_kernels.compiler.jit import entry
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.road.events import DUE
from fastlane_kernels.state.vehicles import is_commanded, vehicle_at
from fastlane_kernels.state.world import LEFT, RIGHT, World


@entry
def obey_lanes(_models: None, world: World) -> None:
    """Replace what the commanded drivers were tempted to do in this step."""
    for index in range(world.rules.main_lanes):
        for slot in range(world.lanes[index].head, world.lanes[index].tail):
            wanted = world.commands[world.traffic.vehicle[slot]].lane
            if wanted == NOBODY or not is_commanded(world, slot):
                continue
            vehicle = vehicle_at(world, slot)
            vehicle.tempted_step = vehicle.active_until = NOBODY
            if wanted != index:
                vehicle.side = LEFT if wanted < index else RIGHT
                vehicle.active_until, world.traffic.due[slot] = world.tally[0].step, DUE
