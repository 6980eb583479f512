"""The kernels' tables of where lanes must be left: blocks for everyone, and turns for exits."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastlane.engine.building.road_tables import table
from fastlane.engine.building.wayfinding import (
    Diverge,
    Fork,
    Obstacle,
    Way,
    find_way,
    forks_to_exit,
    recovery,
    side_at,
)
from fastlane.scenario.schema.features import Closure, LaneDrop
from fastlane.scenario.schema.schedules import values_of
from fastlane.scenario.schema.settings import BannedChange, Settings
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state import records
from fastlane_kernels.state.world import EITHER, RIGHT, World


class _Block(NamedTuple):
    """A row of the kernels' BLOCK."""

    lane: int
    position: float
    until: float
    warn_from: float
    side: int = EITHER
    temporary: bool = False
    beginning: bool = False
    dead_end: bool = False
    exit: int = NOBODY  # that of `BLOCK`, if it is not the lane itself


class RouteGroup(NamedTuple):
    """What the classes that find their way alike have in common."""

    allowed_lanes: tuple[int, ...]
    exit_warning: float
    bans: tuple[BannedChange, ...]


class Closed(NamedTuple):
    """The paths of the closures that are in force, and of those among them that just begin."""

    paths: frozenset[str]
    beginning: frozenset[str]


class Routes(NamedTuple):
    """The tables for one set of closures. Each route group has blocks and turns of its own."""

    blocks: Array
    block_edges: Array  # lane k has the blocks from edge k up to edge k + 1
    turns: Array
    turn_edges: Array  # likewise, with a row for each group and ramp
    route_edges: Array

    def applied_to(self, world: World) -> World:
        """The world with these routes in force from its next step."""
        world.lanes["first_block"] = self.block_edges[:-1]
        world.lanes["end_block"] = self.block_edges[1:]
        world.tally["road_changed"] = True
        return world._replace(
            blocks=self.blocks,
            turns=self.turns,
            turn_edges=self.turn_edges,
            route_edges=self.route_edges,
        )


def _missing_lanes(settings: Settings, group: RouteGroup, room: float) -> Iterator[_Block]:
    drops = dict(settings.parts(LaneDrop))
    exits = {ramp.path: (k, ramp) for k, ramp in enumerate(settings.ramps, settings.layout.lanes)}
    for gone in settings.layout.absences:
        warning, exit_lane = 0.0, NOBODY
        if gone.ended_by in drops:
            warning = drops[gone.ended_by].warning
        elif gone.ended_by in exits:
            exit_lane, ramp = exits[gone.ended_by]
            warning = gone.start - ramp.open_from + group.exit_warning
        yield _Block(
            gone.lane, gone.start, gone.end, gone.start - max(warning, room), exit=exit_lane
        )


def _closures(settings: Settings, closed: Closed, room: float) -> Iterator[_Block]:
    for path, closure in settings.parts(Closure):
        if path in closed.paths:
            place = (
                closure.lane,
                closure.start,
                closure.end,
                closure.start - max(closure.warning, room),
            )
            yield _Block(*place, temporary=True, beginning=path in closed.beginning)


def _with_way_out(block: _Block, way: Way) -> _Block:
    side = side_at(way, block.lane, max(block.position, 0.0))
    return block._replace(warn_from=math.inf) if side is None else block._replace(side=side)


def _dead_end(lane: int, position: float, until: float, warn_from: float) -> _Block:
    """Shuts a lane from the last place at which it can be left, for as far as it leads nowhere."""
    return _Block(lane, position, until, warn_from, temporary=True, beginning=True, dead_end=True)


def _behind_closures(shut: Sequence[_Block], way: Way) -> Iterator[_Block]:
    """Dead ends that only those reach who were already inside a closure when it began."""
    furthest = max(way.prospects[0.0])
    for earlier, block in pairwise(sorted(shut)):
        forks = (fork.position for fork in way.forks if fork.lane == block.lane)
        can_be_left = any(earlier.position < position <= block.position for position in forks)
        cut_off = not can_be_left and block.position != furthest
        inside = earlier.lane == block.lane and (earlier.temporary or earlier.until == math.inf)
        if cut_off and inside and side_at(way, *block[:2]) is not None:
            yield _dead_end(block.lane, earlier.position, block.position, earlier.warn_from)


def _out_of_dead_end(block: _Block, dead_ends: Sequence[_Block]) -> _Block:
    """All who are cut off in a dead end leave it to the same side, so that no two of them wait
    for each other's lane."""
    for dead in dead_ends:
        if dead.lane == block.lane and dead.position < block.position <= dead.until:
            return block._replace(side=dead.side)
    return block


def _warned_in_open_road(block: _Block, settings: Settings) -> _Block:
    """The part of a warning that a solid line takes away is given before that line."""
    if not (settings.solid_lines and math.isfinite(block.warn_from + block.position)):
        return block
    warning = block.position - block.warn_from
    return block._replace(warn_from=settings.open_road_before(block.position, warning))


def _main_blocks(
    settings: Settings, closed: Closed, group: RouteGroup, room: float
) -> list[_Block]:
    lanes, allowed = settings.layout.lanes, group.allowed_lanes
    shut = [*_missing_lanes(settings, group, room), *_closures(settings, closed, room)]
    shut = [block for block in shut if block.lane in allowed]
    shut += [_Block(k, -math.inf, math.inf, math.inf) for k in range(lanes) if k not in allowed]
    obstacles = [Obstacle(b.lane, max(b.position, 0.0), b.until + room) for b in shut]
    bans = [each._replace(end=each.end + room) for each in group.bans]
    way = find_way(lanes, obstacles, None, [(a, b + room) for a, b in settings.solid_lines], bans)
    dead_ends = []
    for fork in way.forks:
        ending = min(b for b in shut if b.lane == fork.lane and b.position >= fork.position)
        if ending.position > fork.position:
            warn_from = fork.position - (ending.position - ending.warn_from)
            until = recovery(way, fork) - room  # it opens with the closure that ends there
            dead_ends.append(_dead_end(fork.lane, fork.position, until, warn_from))
    blocks = [_with_way_out(block, way) for block in (*shut, *dead_ends)]
    around = sorted(blocks[len(shut) :])
    blocks += [_with_way_out(block, way) for block in _behind_closures(shut, way)]
    return [_warned_in_open_road(_out_of_dead_end(block, around), settings) for block in blocks]


def _ramp_blocks(lane: int, ramp: Any, others: Sequence[_Block], room: float) -> Iterator[_Block]:
    """The end of a ramp, and a dead end where the lane beside it is shut from there on."""
    end = _Block(lane, ramp["open_to"], math.inf, ramp["open_from"])
    yield end
    last_chance = end.position
    for block in sorted((b for b in others if b.lane == ramp["beside"]), reverse=True):
        if block.position < last_chance < block.until + room:
            last_chance = block.position
    if ramp["open_from"] + room <= last_chance < end.position:
        yield _dead_end(lane, last_chance, end.position, end.warn_from)


def _turn(
    fork: Fork, diverge: Diverge, blocks: Sequence[_Block], notice: float, room: float
) -> dict[str, Any]:
    own = [block for block in blocks if block.lane == fork.lane]
    real = [block for block in own if not block.dead_end]
    usual = diverge.start - notice * (diverge.lane - fork.lane)  # where it starts on a clear road
    side = RIGHT if fork.side == EITHER and usual < fork.position + notice else fork.side
    warnings = [block.warn_from for block in own if block.position - room == fork.position]
    warn_from = min(warnings, default=fork.position - notice * fork.changes)
    if fork.changes == 0:
        warn_from = diverge.start
    elif side == RIGHT and fork.lane < diverge.lane:
        warn_from = min(warn_from, usual)
    return {
        "since": max((b.until for b in real if b.until <= fork.position), default=-math.inf),
        "position": fork.position,
        "warn_from": min(warn_from, fork.position),
        "side": side,
        "exits": fork.changes == 0,
    }


def _turns(
    lane: int,
    ramp: Any,
    settings: Settings,
    blocks: Sequence[_Block],
    group: RouteGroup,
    room: float,
) -> list[list[dict[str, Any]]]:
    """For each main lane, the turns of those who are bound for the exit that is lane `lane`."""
    lanes = settings.layout.lanes
    by_lane: list[list[dict[str, Any]]] = [[] for _ in range(lanes)]
    # Turns end short of a block, so that whoever has to stop at it goes the way of all the
    # others. Two vehicles could else stand side by side, each waiting for the other's lane.
    obstacles = [
        Obstacle(b.lane, max(b.position - room * (b.exit != lane), -room), b.until + room)
        for b in blocks
        if not b.dead_end
    ]
    diverge = goal = Diverge(int(ramp["beside"]), ramp["open_from"], ramp["open_to"])
    if ramp["host"] != lane:  # the way out is to be in that lane where it leaves the road
        goal = diverge._replace(start=diverge.end - room)
    solid_lines = [(start - room, end + room) for start, end in settings.solid_lines]
    bans = [each._replace(start=each.start - room, end=each.end + room) for each in group.bans]
    for fork in forks_to_exit(lanes, obstacles, goal, solid_lines, bans):
        turn = _turn(fork, diverge, blocks, group.exit_warning, room)
        if fork.changes > 0:
            warning = fork.position - turn["warn_from"]
            turn["warn_from"] = settings.open_road_before(fork.position, warning)
        by_lane[fork.lane].append(turn)
    return by_lane


def _route_edges(lanes: Array, walls: Array, blocks: Array, turns: Array) -> Array:
    """Every position that the kernels' routes compare a vehicle's with."""
    edges = [lanes["open_to"], walls["start"], walls["end"], [math.inf]]
    edges += [blocks[field] for field in ("warn_from", "position", "until")]
    edges += [turns[field] for field in ("since", "warn_from", "position")]
    return np.unique(np.concatenate([lanes["open_from"], *edges]))


def routes_with(
    closed: Closed,
    settings: Settings,
    lanes: Array,
    walls: Array,
    groups: Sequence[RouteGroup],
    room: float,
) -> Routes:
    """The routes around some closures. An opening shorter than `room` metres counts as none."""
    count = settings.layout.lanes
    rows, turns = list[dict[str, Any]](), list[dict[str, Any]]()
    turn_edges = np.zeros((len(groups), len(lanes) - count, count + 1), np.int64)
    for number, group in enumerate(groups):
        main = _main_blocks(settings, closed, group, room)
        blocks = main.copy()
        for lane, own in enumerate(lanes[count:], count):
            ramp = settings.ramps[own["ramp"] - count]
            if ramp.is_entry and own["host"] == lane:
                blocks += list(_ramp_blocks(lane, own, blocks, room))
            if own["ramp"] == lane and any(values_of(ramp.exit_share)):
                by_lane = _turns(lane, own, settings, main, group, room)
                turn_edges[number, lane - count] = np.cumsum([len(turns), *map(len, by_lane)])
                turns += [turn for of_lane in by_lane for turn in of_lane]
        rows += [
            block._asdict() | {"group": number, "exit": max(block.exit, block.lane)}
            for block in sorted(blocks)
        ]
    found = table(records.BLOCK, sorted(rows, key=lambda row: (row["lane"], row["position"])))
    block_edges = np.searchsorted(found["lane"], np.arange(len(lanes) + 1))
    all_turns = table(records.TURN, turns)
    route_edges = _route_edges(lanes, walls, found, all_turns)
    return Routes(found, block_edges, all_turns, turn_edges, route_edges)
