"""Trajectory samples and lane-change events, buffered for Python to take away."""

import math

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.vectors import like
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.absence import NOBODY, is_real
from fastlane_kernels.driving.kinematics import applied_acceleration, next_speed
from fastlane_kernels.state.vehicles import response_at, speed_at, vehicle_at
from fastlane_kernels.state.world import NEVER, World


@kernel
def is_sampled(world: World) -> bool:
    """Whether trajectories are recorded in this step."""
    every = world.rules.sample_every
    return bool(every > 0 and world.tally[0].step % every == 0)


@kernel
def _gap_relaxation(world: World, slot: int) -> float:
    gap = like(0.0, world.traffic.gap[slot])
    if world.traffic.expiry[slot] == NEVER or not is_real(gap):
        return 0.0
    return world.perceived.gap[slot] / world.scratch.gap_scale[slot] - gap


@subroutine
def record_trajectories(world: World) -> None:
    """Sample every vehicle at the start of the step, with the acceleration it has chosen."""
    tally, traffic, dt = world.tally[0], world.traffic, world.rules.dt
    filled, time = tally.samples, tally.step * dt
    for lane in range(len(world.lanes)):
        for slot in range(world.lanes[lane].head, world.lanes[lane].tail):
            sample, vehicle = world.samples[filled], vehicle_at(world, slot)
            speed, wanted = speed_at(world, slot), like(0.0, traffic.acceleration[slot])
            acceleration = applied_acceleration(wanted, response_at(world, slot))
            sample.time, sample.vehicle, sample.lane = time, vehicle.id, lane
            sample.position, sample.speed = traffic.position[slot], speed
            sample.acceleration = (next_speed(speed, acceleration, dt) - speed) / dt
            sample.length, sample.vehicle_class = vehicle.length, vehicle.vehicle_class
            sample.gap_relaxation = _gap_relaxation(world, slot)
            sample.leader, sample.gap = NOBODY, math.nan
            if slot > world.lanes[lane].head or world.rules.ring_length > 0.0:
                sample.leader, sample.gap = vehicle_at(world, slot - 1).id, traffic.gap[slot]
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
