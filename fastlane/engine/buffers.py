"""Allocating, and growing, the arrays that hold vehicles."""

from collections.abc import Sequence

import numpy as np

from fastlane_kernels.compiler.simd import VECTOR
from fastlane_kernels.compiler.views import Array, aligned_zeros
from fastlane_kernels.driving.absence import FAR
from fastlane_kernels.traffic import records
from fastlane_kernels.traffic.lanes import slots_needed
from fastlane_kernels.traffic.state import Batch, Scratch, Traffic, World

_FIRST_NAMED = Traffic._fields.index("position")
_NAMED_COLUMNS = Traffic._fields.index("drivers") - _FIRST_NAMED


def lay_out(lanes: Array, room: Sequence[int], shared: Array) -> tuple[Traffic, Scratch, Batch]:
    """Empty columns with `room` for so many vehicles per lane. Sets the lanes' storage.

    `shared` is `Fleet.shared_values`.
    """
    # Lanes are a vector apart, since their loops begin at the aligned slot before their head.
    sizes = np.array([slots_needed(vehicles) for vehicles in room])
    lanes["limit"] = np.cumsum(sizes + VECTOR)
    lanes["first"] = lanes["limit"] - sizes
    lanes["head"] = lanes["tail"] = lanes["first"] + 1
    vectors = int(lanes["limit"][-1]) // VECTOR + 1
    slots = (vectors | 1) * VECTOR  # odd, so that the columns fall into different cache sets
    numbers = aligned_zeros((_NAMED_COLUMNS + len(shared), slots))
    numbers[_NAMED_COLUMNS:] = np.nan_to_num(shared)[:, None]
    named = dict(zip(Traffic._fields[_FIRST_NAMED:], numbers[:_NAMED_COLUMNS], strict=False))
    traffic = Traffic(
        vehicle=np.zeros(slots, np.int32),
        key=np.zeros(slots, np.uint32),
        relaxing=np.zeros(slots, np.uint8),
        numbers=numbers,
        drivers=numbers[_NAMED_COLUMNS:],
        varying=np.flatnonzero(np.r_[np.ones(_NAMED_COLUMNS), np.isnan(shared)]),
        **named,
    )
    traffic.position[lanes["head"] - 1] = FAR
    traffic.position[lanes["tail"]] = -FAR
    scratch = Scratch(
        previous=aligned_zeros((slots,)),
        slowing=aligned_zeros((slots,)),
        draws=aligned_zeros((slots,), np.int32),
        abreast=np.zeros((2, slots), np.int32),
        ceiling=np.full(slots, np.inf),
        gap_scale=np.ones(slots),
        due=np.zeros(slots, np.uint8),
        listed=np.empty(slots, np.int32),
        incentives=np.empty((2, slots)),
        wishes=np.empty(slots, records.WISH),
        noted=np.empty(slots, np.int32),
    )
    options = 2 * slots  # a change to either side
    batch = Batch(
        slots=np.empty(options, np.int32),
        new_followers=np.empty(options, np.int32),
        sides=np.empty(options, np.int32),
        ceilings=np.zeros(options),
        relaxation=np.zeros((2, options)),
        results=np.empty((2, options)),
    )
    return traffic, scratch, batch


def with_longer_lanes(world: World, shared: Array) -> World:
    """The same state, with each lane able to take half as many vehicles again."""
    old, wishes = world.lanes.copy(), world.tally["wishes"][0]
    counts = old["tail"] - old["head"]
    room = np.maximum((counts + wishes) * 3 // 2 + 16, 64)
    traffic, scratch, batch = lay_out(world.lanes, room.tolist(), shared)
    world.lanes["tail"] += counts
    for before, after in zip(old, world.lanes, strict=True):
        source = slice(before["head"] - 1, before["tail"] + 1)  # with the ghosts
        target = slice(after["head"] - 1, after["tail"] + 1)
        traffic.vehicle[target] = world.traffic.vehicle[source]
        traffic.key[target] = world.traffic.key[source]
        traffic.relaxing[target] = world.traffic.relaxing[source]
        traffic.numbers[:, target] = world.traffic.numbers[:, source]
    scratch.wishes[:wishes] = world.scratch.wishes[:wishes]
    return world._replace(traffic=traffic, scratch=scratch, batch=batch)


def doubled(array: Array) -> Array:
    """A copy with twice the length."""
    longer = aligned_zeros((2 * len(array), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


def with_more_vehicles(world: World) -> World:
    """The same state, with twice as many vehicle records."""
    rows, spare = len(world.vehicles), world.tally["spare_rows"][0]
    spare_rows = doubled(world.spare_rows)
    spare_rows[spare : spare + rows] = np.arange(2 * rows - 1, rows - 1, -1)
    world.tally["spare_rows"] += rows
    networks = world.networks and world.networks._replace(memory=doubled(world.networks.memory))
    return world._replace(
        vehicles=doubled(world.vehicles), spare_rows=spare_rows, networks=networks
    )


def occupied_slots(world: World) -> Array:
    """The slots of all vehicles, lane by lane and front to back."""
    heads, tails = world.lanes["head"].tolist(), world.lanes["tail"].tolist()
    return np.concatenate(list(map(np.arange, heads, tails)))


def driver_field(world: World, row: int, slots: Array) -> Array:
    """One field of `Driver` for the vehicles in `slots`."""
    if world.models.alike:
        return np.full(len(slots), world.driver[row])
    return world.traffic.drivers[row, slots]
