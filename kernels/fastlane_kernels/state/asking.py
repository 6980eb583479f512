"""Asking the model what a driver would do: one question at a time, or a batch of them."""

from fastlane_kernels.compiler.driver import (
    ACCELERATION,
    CONNECTED,
    LEADER_ACCELERATION,
    LEADER_CONNECTED,
    LENGTH,
)
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import Slots, gather, slots_at
from fastlane_kernels.compiler.routines import call, evaluate
from fastlane_kernels.compiler.vectors import WIDTH, Numbers, like, run
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state.listing import padded
from fastlane_kernels.state.vehicles import gap_between, speed_at
from fastlane_kernels.state.world import World


@kernel
def _tell_of_leader(world: World, slot: int, leader: int) -> None:
    if world.features.sees_leader:
        drivers, is_someone = world.traffic.drivers, leader != NOBODY
        drivers[LEADER_ACCELERATION, slot] = drivers[ACCELERATION, leader] if is_someone else 0.0
        drivers[LEADER_CONNECTED, slot] = drivers[CONNECTED, leader] if is_someone else 0.0


@kernel
def acceleration_if(world: World, slot: int, gap: float, leader: int) -> float:
    """What a driver would do, without relaxation, with this gap to a leader or, with NOBODY, to
    a standing obstacle."""
    _tell_of_leader(world, slot, leader)
    leader_speed = 0.0 if leader == NOBODY else speed_at(world, leader)
    question = (world.traffic.drivers, slot, gap, speed_at(world, slot), leader_speed)
    return evaluate(world.model.answer_one, (*question, world.rules.dt))


@kernel
def acceleration_behind(world: World, follower: int, leader: int) -> float:
    """What `follower` would do behind `leader`, without relaxation and outside any zone."""
    return acceleration_if(world, follower, gap_between(world, follower, leader), leader)


@kernel
def steady_gap(world: World, slot: int, speed: float) -> float:
    """A driver's equilibrium gap behind its leader, were both to keep this speed."""
    drivers = world.traffic.drivers
    if not world.stages.sense:
        return evaluate(world.model.gap_held, (drivers, slot, speed))
    _tell_of_leader(world, slot, slot - 1)
    acceleration = drivers[ACCELERATION, slot]
    drivers[ACCELERATION, slot] = drivers[LEADER_ACCELERATION, slot] = 0.0
    gap: float = evaluate(world.model.gap_held, (drivers, slot, speed))
    drivers[ACCELERATION, slot] = acceleration
    return gap


@kernel
def lengths_of(world: World, slots: Slots, offset: int) -> Numbers:
    """The lengths of the vehicles in `slots + offset`."""
    lengths = world.traffic.drivers[LENGTH]
    return gather(lengths, slots, offset)[0] if world.features.lengths_differ else lengths[run(0)]


@kernel
def ask(world: World, place: int, gap: Numbers, speed: Numbers, leader_speed: Numbers) -> None:
    """Put a vector of situations into the batch."""
    asked, here = world.batch.questions, run(place)
    asked.gap[here], asked.speed[here], asked.leader_speed[here] = gap, speed, leader_speed


@kernel
def address_to(world: World, place: int, slots: Slots) -> None:
    """Put a vector of the batch's questions to the drivers in some slots."""
    batch = world.batch
    for index in range(len(batch.varying)):
        row = batch.varying[index]
        found = gather(world.traffic.drivers[row], slots, 0)[0]
        batch.questions.drivers[row][run(place)] = found


@kernel
def tell_of_leaders(world: World, place: int, slots: Slots, offset: int) -> None:
    """Say that the leaders in a vector of the batch's questions are those in `slots + offset`."""
    if world.features.sees_leader:
        asked, drivers = world.batch.questions.drivers, world.traffic.drivers
        asked[LEADER_ACCELERATION][run(place)] = gather(drivers[ACCELERATION], slots, offset)[0]
        if world.features.sees_link:
            asked[LEADER_CONNECTED][run(place)] = gather(drivers[CONNECTED], slots, offset)[0]


@kernel
def answer(world: World, count: int) -> None:
    """Have the model answer the first so many questions of the batch, which are whole vectors."""
    call(world.model.answer_all, (world.batch.questions, 0, count))


@subroutine
def ask_about_pairs(world: World, count: int, in_zones: bool) -> None:
    """Ask what each of `batch.followers` would do behind its one of `batch.leaders`."""
    traffic, batch = world.traffic, world.batch
    padded(batch.leaders, count)
    count = padded(batch.followers, count)
    for place in range(0, count, WIDTH):
        followers, leaders = slots_at(batch.followers, place), slots_at(batch.leaders, place)
        spacing = (
            gather(traffic.position, leaders, 0)[0] - gather(traffic.position, followers, 0)[0]
        )
        gap = like(traffic.gap, spacing) - lengths_of(world, leaders, 0)
        if in_zones:
            gap = gap * gather(world.scratch.gap_scale, followers, 0)[0]
        speed = gather(traffic.speed, followers, 0)[0]
        ask(world, place, gap, speed, gather(traffic.speed, leaders, 0)[0])
        address_to(world, place, followers)
        tell_of_leaders(world, place, leaders, 0)
    answer(world, count)
