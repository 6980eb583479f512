"""Telling single vehicles what to do. Nothing is changed unless all of a command is valid."""

import reprlib
from typing import Any

import numpy as np

from fastlane.engine.building.buffers import occupied_slots
from fastlane.engine.building.plan import Plan
from fastlane.support.errors import InputError
from fastlane.support.ranges import SPEED, Range
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.kinematics import MAX_DECELERATION
from fastlane_kernels.state import records
from fastlane_kernels.state.world import World

_SPEED = Range(0, SPEED.high, "m/s")
_ACCELERATION = Range(-MAX_DECELERATION, MAX_DECELERATION, "m/s^2")


def _numbers(name: str, given: Any, allowed: Range) -> Array:
    """One number or a row of them."""
    try:
        values = np.asarray(given)
    except ValueError:  # it is ragged
        values = np.empty((0, 0))
    if values.ndim == 0:
        return np.array(allowed.check(name, values.item()))
    if values.ndim > 1 or values.dtype.kind not in "iuf":
        hint = "; select with a mask, as in vehicles.id[mask]" if values.dtype == bool else ""
        raise InputError(
            f"{name}: must be a number or a row of numbers, not {reprlib.repr(given)}{hint}"
        )
    is_allowed = (values >= allowed.low) & (values <= allowed.high)
    if allowed.whole:
        is_allowed &= values == np.round(values)
    if not is_allowed.all():
        allowed.check(name, values[~is_allowed][0].item())
    return values


def _ids(world: World, vehicles: Any) -> Array:
    ids = np.atleast_1d(_numbers("vehicle", vehicles, Range(0, 2**53, whole=True))).astype(np.int64)
    if len(unknown := ids[ids >= world.tally["entered"][0]]):
        raise InputError(f"vehicle: {unknown[0]} has not entered the road; see vehicles.id")
    return ids


def _rows_of(world: World, ids: Array) -> Array:
    """Their rows of `World.vehicles`."""
    rows = world.traffic.vehicle[occupied_slots(world)]
    present = world.vehicles["id"][rows]
    order = present.argsort()
    places = np.searchsorted(present, ids, sorter=order)
    if len(gone := ids[np.append(present[order], NOBODY)[places] != ids]):
        raise InputError(f"vehicle: {gone[0]} has left the road; see vehicles.id")
    if len(set(ids.tolist())) < len(ids):
        raise InputError(f"vehicle: {np.bincount(ids).argmax()} is named more than once")
    return rows[order[places]]


def _for_each(name: str, given: Any, allowed: Range, count: int) -> Array:
    values = _numbers(name, given, allowed)
    if values.ndim and len(values) != count:
        raise InputError(f"{name}: has {len(values)} values for {count} vehicles")
    return values


def _lanes(world: World, plan: Plan, rows: Array, lane: Any) -> Array:
    lanes = _for_each("lane", lane, Range(0, world.rules.main_lanes - 1, whole=True), len(rows))
    classes = world.vehicles["vehicle_class"][rows].tolist()
    for number, wanted in set(zip(classes, np.broadcast_to(lanes, len(rows)), strict=True)):
        if wanted not in (each := plan.fleet.classes[number]).allowed_lanes:
            raise InputError(f"lane: {wanted:g} is not among vehicles.{each.name}.allowed_lanes")
    return lanes


def commanded(
    world: World, plan: Plan, vehicles: Any, speed: Any, acceleration: Any, lane: Any
) -> World:
    """The world with a command in force. What it leaves out stays as it was commanded before."""
    if speed is not None and acceleration is not None:
        raise InputError("command: takes a speed or an acceleration, and not both")
    if speed is None and acceleration is None and lane is None:
        raise InputError("command: needs a speed, an acceleration or a lane; release ends one")
    rows = _rows_of(world, ids := _ids(world, vehicles))
    given: dict[str, Any] = {}
    if speed is not None:
        given = {"speed": _for_each("speed", speed, _SPEED, len(rows)), "acceleration": np.nan}
    if acceleration is not None:
        values = _for_each("acceleration", acceleration, _ACCELERATION, len(rows))
        given = {"speed": np.nan, "acceleration": values}
    if lane is not None:
        given["lane"] = _lanes(world, plan, rows, lane)

    if len(world.commands) == 0:
        world = world._replace(commands=np.zeros(len(world.vehicles), records.COMMAND))
    table = world.commands
    is_new = ~table["in_force"][rows] | (table["vehicle"][rows] != ids)
    table[rows[is_new]] = (True, NOBODY, np.nan, np.nan, NOBODY)
    for field, values in (given | {"vehicle": ids}).items():
        table[field][rows] = values
    return world


def end_commands(world: World, vehicles: Any) -> None:
    """Hand some vehicles back to their drivers or, with None, all."""
    table = world.commands
    chosen = slice(None) if vehicles is None else np.isin(table["vehicle"], _ids(world, vehicles))
    table["in_force"][chosen] = False
