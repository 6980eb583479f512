"""Fuel, from the power at the wheels: v (m a + rolling + drag v^2), and an idle load."""

from fastlane_kernels.compiler.driver import RESPONSE
from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.picking import truths_of
from fastlane_kernels.compiler.vectors import WIDTH, Numbers, Run, fused, larger, run, select, total
from fastlane_kernels.driving.kinematics import applied_acceleration, next_speed
from fastlane_kernels.state.listing import inside, vectors_of
from fastlane_kernels.state.traits import CLASS, JITTER
from fastlane_kernels.state.world import SumRow, World


@kernel
def speed_gained(world: World, own: Run) -> Numbers:
    """In the coming step, without the noise: its jolts grow without bound as the step shrinks."""
    traffic, speed = world.traffic, world.traffic.speed[own]
    applied = applied_acceleration(traffic.acceleration[own], traffic.drivers[RESPONSE][own])
    return next_speed(speed, applied - traffic.traits[JITTER][own], world.rules.dt) - speed


@kernel
def burn_fuel(world: World, number: int, interval: int) -> None:
    """Add the litres that one class uses in this step."""
    traffic, dt, body = world.traffic, world.rules.dt, world.classes[number]
    classes = traffic.traits[CLASS]
    inertia, rolling, drag, idle = body.mass / dt, body.rolling, body.drag, body.idle_power
    power = classes[run(0)] * 0.0
    for index in range(len(world.lanes)):
        head, tail = world.lanes[index].head, world.lanes[index].tail
        for start in vectors_of(world.lanes[index]):
            own = run(start)
            gained = speed_gained(world, own)
            speed = fused(gained, 0.5, traffic.speed[own])
            force = fused(gained, inertia, fused(speed * speed, drag, rolling))
            counts = classes[own] == number
            if start < head or start + WIDTH > tail:
                counts = counts & truths_of(inside(head, tail, start, WIDTH))
            power = power + select(counts, fused(larger(force, 0.0), speed, idle), 0.0)
    litres = total(power) * dt * body.litres_per_joule
    world.measures.sums[SumRow.FUEL.value, number, interval] += litres
