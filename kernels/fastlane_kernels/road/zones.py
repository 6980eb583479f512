"""Zones, in which drivers perceive only a share of their gaps, and so keep longer ones."""

from fastlane_kernels.compiler.jit import kernel, subroutine
from fastlane_kernels.compiler.picking import gather, slots_at
from fastlane_kernels.compiler.vectors import Numbers, larger, like, run, smaller
from fastlane_kernels.compiler.views import Record
from fastlane_kernels.state.listing import vectors_of
from fastlane_kernels.state.world import GAP_SCALE_CELL, World

SPARE_CELLS = 3  # at the end of `World.gap_scales`, for `gather` to read


@kernel
def _cell(world: World, position: Numbers) -> Numbers:
    last = len(world.gap_scales) - 1.0 - SPARE_CELLS
    return like(world.traffic.vehicle, smaller(larger(position * (1 / GAP_SCALE_CELL), 0.0), last))


@kernel
def gap_scale_at(world: World, position: float) -> float:
    """The share of a gap that drivers perceive at a place: one over the headway factor."""
    return like(0.0, world.gap_scales[_cell(world, position)]) if world.features.zones else 1.0


@subroutine
def apply_zones(world: World, lane: Record) -> None:
    """Scale the gaps that a lane's drivers perceive, and note the scales."""
    cells = world.scratch.listed
    for start in vectors_of(lane):
        cells[run(start)] = _cell(world, world.traffic.position[run(start)])
    for start in vectors_of(lane):
        scale = gather(world.gap_scales, slots_at(cells, start), 0)[0]
        world.scratch.gap_scale[run(start)] = scale
        world.perceived.gap[run(start)] = world.perceived.gap[run(start)] * scale
