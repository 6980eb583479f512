"""The kernels' tables of where lanes must be left: blocks for everyone, and turns for exits."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastlane.engine.road import table
from fastlane.engine.wayfinding import (
    EXIT,
    Diverge,
    Fork,
    Obstacle,
    Way,
    find_way,
    recovery,
    side_at,
)
from fastlane.scenario.road import OffRamp
from fastlane.scenario.schema import Settings
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.traffic import state
from fastlane_kernels.traffic.state import EITHER, RIGHT, World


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


class Routes(NamedTuple):
    """The tables for one set of closures."""

    blocks: Array
    block_edges: Array  # lane k has the blocks from edge k up to edge k + 1
    turns: Array
    turn_edges: Array  # likewise, with a row for each ramp

    def applied_to(self, world: World) -> World:
        """The world with these routes in force from its next step."""
        world.lanes["first_block"] = self.block_edges[:-1]
        world.lanes["end_block"] = self.block_edges[1:]
        world.tally["road_changed"] = True
        return world._replace(blocks=self.blocks, turns=self.turns, turn_edges=self.turn_edges)


def _drops_and_closures(settings: Settings, step: int, room: float) -> Iterator[_Block]:
    for drop in settings.lane_drops.values():
        yield _Block(drop.lane, drop.position, math.inf, drop.position - max(drop.warning, room))
    for closure in settings.closures.values():
        begins = settings.steps_in(closure.start_time)
        if begins <= step < settings.steps_in(closure.end_time):
            place = (
                closure.lane,
                closure.start,
                closure.end,
                closure.start - max(closure.warning, room),
            )
            yield _Block(*place, temporary=True, beginning=step == begins)


def _with_way_out(block: _Block, way: Way) -> _Block:
    side = side_at(way, block.lane, block.position)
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
        if cut_off and earlier.lane == block.lane and side_at(way, *block[:2]) is not None:
            yield _dead_end(block.lane, earlier.position, block.position, earlier.warn_from)


def _out_of_dead_end(block: _Block, dead_ends: Sequence[_Block]) -> _Block:
    """All who are cut off in a dead end leave it to the same side, so that no two of them wait
    for each other's lane."""
    for dead in dead_ends:
        if dead.lane == block.lane and dead.position < block.position <= dead.until:
            return block._replace(side=dead.side)
    return block


def _main_blocks(shut: Sequence[_Block], lanes: int, room: float) -> list[_Block]:
    way = find_way(lanes, [Obstacle(b.lane, b.position, b.until + room) for b in shut])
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
    return [_out_of_dead_end(block, around) for block in blocks]


def _ramp_blocks(lane: int, ramp: Any, main: Sequence[_Block], room: float) -> Iterator[_Block]:
    """The end of a ramp, and a dead end where the lane beside it is shut from there on."""
    end = _Block(lane, ramp["open_to"], math.inf, ramp["open_from"])
    yield end
    last_chance = end.position
    for block in sorted((b for b in main if b.lane == ramp["beside"]), reverse=True):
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
    ramp: Any, settings: Settings, blocks: Sequence[_Block], room: float
) -> list[list[dict[str, Any]]]:
    """For each main lane, the turns of those who are bound for one exit."""
    lanes, notice = settings.road.lanes, settings.lane_change.exit_warning
    by_lane: list[list[dict[str, Any]]] = [[] for _ in range(lanes)]
    if ramp["exit_share"] > 0:
        # Turns end short of a block, so that whoever has to stop at it goes the way of all the
        # others. Two vehicles could else stand side by side, each waiting for the other's lane.
        obstacles = [
            Obstacle(b.lane, b.position - room, b.until + room) for b in blocks if not b.dead_end
        ]
        diverge = Diverge(int(ramp["beside"]), ramp["open_from"], ramp["open_to"])
        for fork in find_way(lanes, obstacles, diverge).forks:
            if fork.prospect == EXIT:
                by_lane[fork.lane].append(_turn(fork, diverge, blocks, notice, room))
    return by_lane


def routes_at(step: int, settings: Settings, lanes: Array, room: float) -> Routes:
    """The routes from `step` on. An opening shorter than `room` metres counts as none."""
    count = settings.road.lanes
    main = _main_blocks(list(_drops_and_closures(settings, step, room)), count, room)
    blocks, turns = main.copy(), list[dict[str, Any]]()
    turn_edges = np.zeros((len(lanes) - count, count + 1), np.int64)
    for lane, (_, _, ramp) in enumerate(settings.ramps, count):
        if not isinstance(ramp, OffRamp):
            blocks += _ramp_blocks(lane, lanes[lane], main, room)
        by_lane = _turns(lanes[lane], settings, main, room)
        turn_edges[lane - count] = np.cumsum([len(turns), *map(len, by_lane)])
        turns += [turn for of_lane in by_lane for turn in of_lane]
    rows = table(state.BLOCK, [block._asdict() for block in sorted(blocks)])
    block_edges = np.searchsorted(rows["lane"], np.arange(len(lanes) + 1))
    return Routes(rows, block_edges, table(state.TURN, turns), turn_edges)
