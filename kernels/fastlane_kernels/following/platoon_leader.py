"""A platoon: its leader drives at given speeds, and each vehicle's speeds are summed up."""

from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.vectors import like
from fastlane_kernels.state.vehicles import response_at, speed_at
from fastlane_kernels.state.world import World

_RETURNING = 2.0  # m/s^2


@kernel
def _given_speed(world: World, time: float) -> float:
    """It is asked at rising times. The last point is at infinity."""
    platoon, tally = world.platoon, world.tally[0]
    while platoon.times[tally.leader_point + 1] <= time:
        tally.leader_point += 1
    point = tally.leader_point
    share = (time - platoon.times[point]) / (platoon.times[point + 1] - platoon.times[point])
    return platoon.speeds[point] + share * (platoon.speeds[point + 1] - platoon.speeds[point])


@kernel
def _note_speeds(world: World) -> None:
    head = world.lanes[0].head
    for place in range(len(world.platoon.members)):
        member, speed = world.platoon.members[place], speed_at(world, head + place)
        member.steps += 1
        off = speed - member.mean  # Welford's method
        member.mean += off / member.steps
        member.squares += off * (speed - member.mean)
        member.lowest, member.highest = min(member.lowest, speed), max(member.highest, speed)
        if place > 0:
            member.least_gap = min(member.least_gap, like(0.0, world.traffic.gap[head + place]))


@entry
def lead_platoon(_models: None, world: World) -> None:
    """Replace the acceleration of the first vehicle."""
    slot, step, dt = world.lanes[0].head, world.tally[0].step, world.rules.dt
    speed = speed_at(world, slot)
    if len(world.commands) > 0:  # it may have been released, and then returns to its speeds gently
        given = _given_speed(world, step * dt)
        speed = given - min(max(given - speed, -_RETURNING * dt), _RETURNING * dt)
    change = _given_speed(world, (step + 1) * dt) - speed
    world.traffic.acceleration[slot] = change / dt / response_at(world, slot)
    if step >= world.platoon.measured_from:
        _note_speeds(world)
