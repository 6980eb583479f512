"""Settings that change in steps: limits, the speeds at the road's ends, shares and capacities."""

import math
from collections.abc import Iterator
from typing import Any

from fastlane.scenario.schema.fields import LIFTED, Schedule


def steps_of(schedule: Schedule | None) -> list[tuple[float, list[float]]]:
    """Each time from which a value holds, with that value or one for each lane.

    Where nothing is in force the value is infinite.
    """
    points: list[list[Any]] = schedule if isinstance(schedule, list) else [[0.0, schedule]]
    return [
        (time, [math.inf if value in (None, LIFTED) else value for value in values])
        for time, *values in points
    ]


def values_of(schedule: Schedule | None) -> Iterator[float]:
    """All the values that are ever in force."""
    return (value for _, values in steps_of(schedule) for value in values if value < math.inf)


def share_at(schedule: Schedule, time: float) -> float:
    """An exit's share, which before the first point is that of the first."""
    steps = steps_of(schedule)
    return next((values for at, values in reversed(steps) if at <= time), steps[0][1])[0]


def first_values(schedule: Schedule | None) -> list[float]:
    """Those in force at time zero. Before its first point, a schedule binds nobody."""
    return next((values for at, values in reversed(steps_of(schedule)) if at == 0), [math.inf])
