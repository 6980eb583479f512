"""Allocating, and growing, the arrays that hold vehicles."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastlane_kernels.compiler.driver import COEFFICIENTS
from fastlane_kernels.compiler.vectors import WIDTH
from fastlane_kernels.compiler.views import Array, aligned_zeros
from fastlane_kernels.driving.absence import FAR
from fastlane_kernels.driving.questions import Acting, Questions
from fastlane_kernels.state import records
from fastlane_kernels.state.lanes import slots_needed
from fastlane_kernels.state.world import (
    BATCH,
    LABELS,
    NEVER,
    NUMBERS,
    Batch,
    Scratch,
    Traffic,
    World,
)

#: Those of `Traffic` that hold all its columns.
SLOT_TABLES = ("position", "due", "labels", "numbers")


class ColumnSpec(NamedTuple):
    """What a run's columns are like, whatever their length."""

    driver: Array  # any one, in the precision of the run
    varying: Array  # as `Traffic.varying`
    asked: Array  # as `Batch.varying`
    dt: float
    model_rows: int  # of `driver`, before its traits
    alike: bool  # as for `Questions`
    errs: bool
    own_measures: bool


def _questions(columns: ColumnSpec, speed: Array, drivers: Array, answers: Array) -> Questions:
    gap, leader_speed = aligned_zeros((2, len(speed)), speed.dtype)
    return Questions(gap, speed, leader_speed, drivers, answers, columns.alike, columns.dt)


def _states(slots: int, dt: float) -> Questions:
    """For users' measures, whose only coefficient is the lane."""
    numbers = aligned_zeros((4 + COEFFICIENTS + 1, slots))
    return Questions(numbers[0], numbers[1], numbers[2], numbers[4:], numbers[3], False, dt)


def new_batch(columns: ColumnSpec) -> Batch:
    """An empty batch."""
    numbers = aligned_zeros((7 + len(columns.driver), BATCH + WIDTH), columns.driver.dtype)
    (speed, answers, present, ceiling, gap_scale, pull, gains), drivers = numbers[:7], numbers[7:]
    ceiling[:], drivers[:] = np.inf, columns.driver[:, None]
    followers, leaders = aligned_zeros((2, BATCH + WIDTH), np.int32)
    return Batch(
        questions=_questions(columns, speed, drivers, answers),
        varying=columns.asked,
        present=present,
        ceiling=ceiling,
        gap_scale=gap_scale,
        pull=pull,
        gains=gains,
        followers=followers,
        leaders=leaders,
        options=np.empty(BATCH // WIDTH, records.OPTION),
    )


def _traffic(slots: int, columns: ColumnSpec) -> Traffic:
    labels = aligned_zeros((len(LABELS), slots), np.int32)
    numbers = aligned_zeros((len(NUMBERS) + len(columns.driver), slots), columns.driver.dtype)
    named = dict(zip(LABELS + NUMBERS, [*labels, *numbers], strict=False))
    named["key"], named["drivers"] = named["key"].view(np.uint32), numbers[len(NUMBERS) :]
    named["traits"] = named["drivers"][columns.model_rows :]
    named["speed_limit"][:] = named["to_event"][:] = np.inf
    named["drivers"][:] = columns.driver[:, None]
    named["due"], named["expiry"][:] = np.zeros(slots, np.int8), NEVER
    return Traffic(
        aligned_zeros((slots,)), labels=labels, numbers=numbers, varying=columns.varying, **named
    )


def lay_out(lanes: Array, room: Sequence[int], columns: ColumnSpec) -> dict[str, Any]:
    """The `slot_parts` with `room` for so many vehicles in each lane. Sets the lanes' storage."""
    # Lanes are a vector apart, since their loops begin at the aligned slot before their head.
    sizes = np.array([slots_needed(vehicles) for vehicles in room])
    lanes["limit"] = np.cumsum(sizes + WIDTH)
    lanes["first"] = lanes["limit"] - sizes
    lanes["head"] = lanes["tail"] = lanes["first"] + 1
    # An odd number of cache lines, so that the columns fall into different cache sets.
    slots = (int(lanes["limit"][-1]) // (2 * WIDTH) + 1 | 1) * 2 * WIDTH
    parts = slot_parts(slots, columns)
    parts["traffic"].position[lanes["head"] - 1] = FAR
    parts["traffic"].position[lanes["tail"]] = -FAR
    return parts


def slot_parts(slots: int, columns: ColumnSpec) -> dict[str, Any]:
    """The parts of a World that have an element per slot, all blank."""
    traffic = _traffic(slots, columns)
    ceiling, gap_scale, headways, normal, uniform, seen = aligned_zeros(
        (6, slots), columns.driver.dtype
    )
    ceiling[:], gap_scale[:] = np.inf, 1
    lists = np.zeros((5, slots), np.int32)
    scratch = Scratch(
        previous=aligned_zeros((slots,)),
        abreast=lists[:2],
        ceiling=ceiling,
        gap_scale=gap_scale,
        checkers=lists[2],
        listed=lists[3],
        flagged=np.empty(slots // WIDTH, records.FLAGGED),
        noted=lists[4],
        headways=headways,
        states=_states(slots if columns.own_measures else 0, columns.dt),
        wishes=np.empty(slots, records.WISH),
    )
    perceived = _questions(columns, traffic.speed, traffic.drivers, traffic.acceleration)
    acted_on = perceived
    if columns.errs:
        acted_on = _questions(columns, seen, traffic.drivers, traffic.acceleration)
    acting = Acting(acted_on, normal, uniform)
    return {"traffic": traffic, "perceived": perceived, "acting": acting, "scratch": scratch}


def with_longer_lanes(world: World, columns: ColumnSpec) -> World:
    """The same state, with each lane able to take half as many vehicles again."""
    old, wishes = world.lanes.copy(), world.tally["wishes"][0]
    counts = old["tail"] - old["head"]
    room = np.maximum((counts + wishes) * 3 // 2 + 16, 64)
    longer = world._replace(**lay_out(world.lanes, room.tolist(), columns))
    world.lanes["tail"] += counts
    for before, after in zip(old, world.lanes, strict=True):
        source = slice(before["head"] - 1, before["tail"] + 1)  # with the ghosts
        target = slice(after["head"] - 1, after["tail"] + 1)
        for table in SLOT_TABLES:
            getattr(longer.traffic, table)[..., target] = getattr(world.traffic, table)[..., source]
    longer.scratch.wishes[:wishes] = world.scratch.wishes[:wishes]
    return longer


def doubled(array: Array) -> Array:
    """A copy with twice the length."""
    longer = aligned_zeros((2 * len(array), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def all_rows(count: int) -> Array:
    """A stack of all the rows of a table, with the first on top."""
    return np.arange(count - 1, -1, -1, dtype=np.int32)


def _doubled_stack(world: World, name: str) -> Array:
    """A stack of spare rows, for a table that has been doubled."""
    stack, spare = doubled(getattr(world, name)), world.tally[name][0]
    added = len(stack) // 2
    stack[spare : spare + added] = added + all_rows(added)
    world.tally[name] += added
    return stack


def with_more_vehicles(world: World) -> World:
    """The same state, with twice as many vehicle records."""
    return world._replace(
        vehicles=doubled(world.vehicles),
        history=doubled(world.history),
        commands=doubled(world.commands),
        spare_rows=_doubled_stack(world, "spare_rows"),
        networks=world.networks._replace(memory=doubled(world.networks.memory)),
    )


def with_more_terms(world: World) -> World:
    """The same state, with room for twice as many relaxation terms."""
    spare_terms = _doubled_stack(world, "spare_terms")
    return world._replace(terms=doubled(world.terms), spare_terms=spare_terms)


def occupied_slots(world: World) -> Array:
    """The slots of all vehicles, lane by lane and front to back."""
    heads, tails = world.lanes["head"].tolist(), world.lanes["tail"].tolist()
    return np.concatenate(list(map(np.arange, heads, tails)))
