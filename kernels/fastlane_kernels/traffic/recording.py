"""Trajectory samples and lane-change events, buffered for Python to take away."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import is_real
from fastlane_kernels.driving.kinematics import applied_acceleration, next_speed
from fastlane_kernels.traffic.lanes import driver_at, gap_between, vehicle_at
from fastlane_kernels.traffic.perception import relaxation_now, relaxed
from fastlane_kernels.traffic.state import World


@kernel
def is_sampled(world: World) -> bool:
    """Whether trajectories are recorded in this step."""
    every = world.rules.sample_every
    return bool(every > 0 and world.tally[0].step % every == 0)


@kernel
def _gap_relaxation(world: World, slot: int) -> float:
    gap = gap_between(world, slot, slot - 1)
    relaxed_gap, _ = relaxed(world, slot, relaxation_now(world, vehicle_at(world, slot)))
    return relaxed_gap - gap if is_real(gap) else 0.0


@kernel
def record_trajectories(world: World) -> None:
    """Sample every vehicle at the start of the step, with the acceleration it has chosen."""
    tally, traffic, dt = world.tally[0], world.traffic, world.rules.dt
    filled, time = tally.samples, tally.step * dt
    for lane in range(len(world.lanes)):
        for slot in range(world.lanes[lane].head, world.lanes[lane].tail):
            sample, vehicle = world.samples[filled], vehicle_at(world, slot)
            driver, speed = driver_at(world, slot), traffic.speed[slot]
            acceleration = applied_acceleration(driver, traffic.acceleration[slot])
            sample.time, sample.vehicle, sample.lane = time, vehicle.id, lane
            sample.position, sample.speed = traffic.position[slot], speed
            sample.acceleration = (next_speed(speed, acceleration, dt) - speed) / dt
            sample.length, sample.vehicle_class = driver.length, vehicle.vehicle_class
            sample.gap_relaxation = _gap_relaxation(world, slot) if traffic.relaxing[slot] else 0.0
            filled += 1
    tally.samples = filled


@kernel
def record_lane_change(world: World, wish: Record, slot: int) -> None:
    """Log a change, if trajectories are being recorded."""
    if world.rules.sample_every == 0:
        return
    tally = world.tally[0]
    event = world.events[tally.events]
    event.time, event.vehicle = tally.step * world.rules.dt, vehicle_at(world, slot).id
    event.position, event.speed = wish.position, world.traffic.speed[slot]
    event.from_lane, event.to_lane, event.mandatory = wish.lane, wish.target, wish.mandatory
    tally.events += 1
