"""The way through any arrangement of lane drops and closures.

The road is cut into sections in which nothing begins or ends. Going upstream, each lane of each
section gets its prospect: how far a vehicle can get from there, changing between open lanes as it
likes. Wherever driving straight on would lower the prospect, there is a fork.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fastlane.scenario.schema.settings import BannedChange
from fastlane.support import limits
from fastlane_kernels.state.world import EITHER, LEFT, RIGHT

#: Prospects that are better than any position.
ROAD_END, EXIT = 2.0 * limits.ROAD_LENGTH, 3.0 * limits.ROAD_LENGTH
_ROOM_FOR_A_CHANGE = 200.0  # m, in which a driver at full speed can count on finding a gap
_SHUT = -math.inf  # the prospect in a closed lane


class Obstacle(NamedTuple):
    """A stretch of a main lane that cannot be driven."""

    lane: int
    start: float
    end: float


class Diverge(NamedTuple):
    """The stretch of a main lane from which an exit can be taken."""

    lane: int
    start: float
    end: float


class Fork(NamedTuple):
    """The last place at which a vehicle can leave a lane and keep its prospect."""

    lane: int
    position: float
    prospect: float
    side: int
    changes: int  # to a lane that keeps the prospect; 0 if the exit is beside this one


class Way(NamedTuple):
    """All forks, and the prospect in every lane just after each edge between sections."""

    forks: list[Fork]
    prospects: dict[float, list[float]]


def _towards_nearest(lane: int, goals: Sequence[int]) -> tuple[int, int]:
    changes = min(abs(goal - lane) for goal in goals)
    left, right = lane - changes in goals, lane + changes in goals
    return (EITHER if left and right else LEFT if left else RIGHT), changes


def _side_by_side(lanes: int, shut: set[int]) -> Iterator[range]:
    """The groups of neighbouring open lanes."""
    first = 0
    for wall in [*sorted(shut), lanes]:
        if wall > first:
            yield range(first, wall)
        first = wall + 1


def _within_reach(lane: int, group: range, banned: set[tuple[int, int]]) -> range:
    """The lanes of a group that can be reached from one, without any of the banned changes."""
    low = high = lane
    while low - 1 in group and (low, low - 1) not in banned:
        low -= 1
    while high + 1 in group and (high, high + 1) not in banned:
        high += 1
    return range(low, high + 1)


def find_way(
    lanes: int,
    obstacles: Sequence[Obstacle],
    diverge: Diverge | None = None,
    solid_lines: Sequence[tuple[float, float]] = (),
    bans: Sequence[BannedChange] = (),
) -> Way:
    """The way to an exit or, without one, as far along the road as possible."""
    stretches: list[Obstacle | Diverge] = [*obstacles, *([diverge] if diverge else [])]
    edges = {0.0, *(edge for each in stretches for edge in (each.start, each.end))} - {math.inf}
    edges |= {edge for line in solid_lines for edge in line}
    edges |= {edge for ban in bans for edge in ban[:2]}
    way, end, beyond = Way([], {}), math.inf, [ROAD_END] * lanes
    for start in sorted(edges, reverse=True):
        shut = {each.lane for each in obstacles if each.start <= start < each.end}
        straight_on = [max(prospect, min(end, ROAD_END)) for prospect in beyond]
        staying = straight_on.copy()
        if diverge and diverge.start <= start < diverge.end:
            staying[diverge.lane] = EXIT
        here = [_SHUT] * lanes
        groups = list(_side_by_side(lanes, shut))
        if any(low <= start < high for low, high in solid_lines):
            groups = [range(lane, lane + 1) for group in groups for lane in group]
        banned = {(ban.lane, ban.target) for ban in bans if ban.start <= start < ban.end}
        for group in groups:
            for lane in group:
                reach = _within_reach(lane, group, banned) if banned else group
                here[lane] = best = max(staying[other] for other in reach)
                if straight_on[lane] < best:
                    goals = [other for other in reach if staying[other] == best]
                    way.forks.append(Fork(lane, end, best, *_towards_nearest(lane, goals)))
        way.prospects[start], end, beyond = here, start, here
    way.forks.reverse()
    return way


def forks_to_exit(
    lanes: int,
    obstacles: Sequence[Obstacle],
    diverge: Diverge,
    solid_lines: Sequence[tuple[float, float]],
    bans: Sequence[BannedChange] = (),
) -> list[Fork]:
    """Upstream first. Drivers do not count on a short opening where there is another way, but one
    who has missed that way still tries it."""
    found: dict[tuple[float, int], Fork] = {}
    for changes in range(lanes if obstacles or solid_lines or bans else 1):
        spare = _ROOM_FOR_A_CHANGE * changes
        longer = [each._replace(end=each.end + spare) for each in obstacles]
        lines = [(start, end + spare) for start, end in solid_lines]
        longer_bans = [each._replace(end=each.end + spare) for each in bans]
        forks = find_way(lanes, longer, diverge, lines, longer_bans).forks
        found |= {(fork.position, fork.lane): fork for fork in forks if fork.prospect == EXIT}
    return [found[place] for place in sorted(found)]


def recovery(way: Way, fork: Fork) -> float:
    """From where a fork's lane again has the prospect that was lost there."""
    later = (edge for edge in sorted(way.prospects) if edge > fork.position)
    return next((x for x in later if way.prospects[x][fork.lane] >= fork.prospect), math.inf)


def side_at(way: Way, lane: int, position: float) -> int | None:
    """Where to go from a lane that is shut at `position`; None if no lane leads any further.

    Without a fork only closed lanes lead on. Drivers whom a new closure has cut off cross them.
    """
    for fork in way.forks:
        if (fork.lane, fork.position) == (lane, position):
            return fork.side
    prospects = way.prospects[position]
    goals = [other for other, prospect in enumerate(prospects) if prospect == max(prospects)]
    return None if max(prospects) == _SHUT else _towards_nearest(lane, goals)[0]
