"""Driving in earnest: with random numbers and errors, and with the drivers' states updated.

Lane changing compares what drivers would do in two lanes, so it has had answers without any of
that. This replaces them once in a step, and is compiled only if a run needs it.
"""

from fastlane_kernels.compiler.jit import entry, kernel
from fastlane_kernels.compiler.routines import call
from fastlane_kernels.compiler.vectors import run
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.driving.rng import Stream, normal_numbers, occasion_of, uniform_numbers
from fastlane_kernels.following.human_error import blur_speeds, misperceive
from fastlane_kernels.following.senses import see_own_leaders
from fastlane_kernels.following.short_headways import cut_headways, restore_headways
from fastlane_kernels.state.listing import vectors_of, whole_vectors
from fastlane_kernels.state.world import World


@kernel
def _draw_for_models(world: World, lane: Record) -> None:
    acting, keys, step = world.acting, world.traffic.key, world.tally[0].step
    if world.features.draws_uniform:
        occasion = occasion_of(world.rules.behaviour_key, step, Stream.UNIFORM)
        for start in vectors_of(lane):
            acting.uniform[run(start)] = uniform_numbers(acting.uniform, keys[run(start)], occasion)
    if world.features.draws_normal:
        occasion = occasion_of(world.rules.behaviour_key, step, Stream.NORMAL)
        for start in vectors_of(lane):
            acting.normal[run(start)] = normal_numbers(acting.normal, keys[run(start)], occasion)


@entry
def act(_models: None, world: World) -> None:
    """Replace `traffic.acceleration` by what the drivers really do."""
    for index in range(len(world.lanes)):
        lane = world.lanes[index]
        if lane.head == lane.tail:
            continue
        if world.features.sees_leader:
            see_own_leaders(world, lane)
        if world.features.errs:
            misperceive(world, lane)
        _draw_for_models(world, lane)
        cut = cut_headways(world, lane) if world.features.short_headways else 0
        call(world.model.act_all, (world.acting, lane.head, whole_vectors(lane.tail)))
        restore_headways(world, cut, True)
        if world.features.blurred_speeds:
            blur_speeds(world, lane)
