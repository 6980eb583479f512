"""Asking the model what a driver would do: one question at a time, or a batch of them."""

from fastlane_kernels.compiler.driver import LENGTH
from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import Slots, gather, slots_at
from fastlane_kernels.compiler.routines import call, evaluate
from fastlane_kernels.compiler.vectors import WIDTH, Numbers, like, run
from fastlane_kernels.state.listing import padded
from fastlane_kernels.state.vehicles import gap_between, speed_at
from fastlane_kernels.state.world import World


@kernel
def acceleration_if(world: World, slot: int, gap: float, leader_speed: float) -> float:
    """What a driver would do with this gap and leader, without relaxation."""
    question = (world.traffic.drivers, slot, gap, speed_at(world, slot), leader_speed)
    return evaluate(world.model.answer_one, (*question, world.rules.dt))


@kernel
def acceleration_behind(world: World, follower: int, leader: int) -> float:
    """What `follower` would do behind `leader`, without relaxation and outside any zone."""
    gap = gap_between(world, follower, leader)
    return acceleration_if(world, follower, gap, speed_at(world, leader))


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
    answer(world, count)
