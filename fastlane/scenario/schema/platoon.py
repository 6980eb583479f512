"""The keys of a platoon, which takes the place of the road, and the road that it then gets."""

from typing import Annotated, Any

import numpy as np

from fastlane.scenario.schema.fields import LeaderSpeed, Points
from fastlane.scenario.schema.road import Road
from fastlane.support import limits
from fastlane.support.errors import InputError
from fastlane.support.keys import Flag, Labels, Table, within
from fastlane.support.ranges import Range

#: s. A platoon is studied for its stability, which the usual step would understate by a fifth.
PLATOON_STEP = 0.025
_STANDING_ROOM, _HEADWAY = 25.0, 2.5  # m and s; a guess at each follower's spacing
_SPARE_ROAD = 500.0  # m


class PlatoonKeys(Table):
    """Followers in one lane, behind a leader with given speeds."""

    followers: Annotated[int, within(Range(1, limits.FOLLOWERS, whole=True))]
    leader_speed: LeaderSpeed
    leader_connected: Flag = True
    order: Labels = None

    @property
    def points(self) -> Points:
        """The leader's speeds, from time zero."""
        given: Any = self.leader_speed
        points = given if isinstance(given, list) else [[0.0, given]]
        return [[0.0, points[0][1]], *points] if points[0][0] > 0 else points

    @property
    def start(self) -> float:
        """Where the leader is at time zero."""
        return round(self.followers * (_STANDING_ROOM + _HEADWAY * self.points[0][1]), -1)

    def road(self, duration: float) -> Road:
        """One that is long enough."""
        last = [duration, np.interp(duration, *np.transpose(self.points))]
        times, speeds = np.transpose([*(p for p in self.points if p[0] < duration), last])
        distance = float((np.diff(times) * (speeds[1:] + speeds[:-1]) / 2).sum())
        length = round(self.start + distance + _SPARE_ROAD, -2)
        if length > limits.ROAD_LENGTH:
            raise InputError(f"duration: a platoon may drive at most {limits.ROAD_LENGTH:,} m")
        return Road(length=length, lanes=1, inflow=0.0)
