"""What a scenario's demands come to: in each lane, on average, and past a cross-section."""

import numpy as np

from fastlane.scenario.schema.fields import Points
from fastlane.scenario.schema.schedules import share_at
from fastlane.scenario.schema.settings import Settings


def lane_demands(settings: Settings) -> list[float | Points]:
    """One for each lane at the road's start; on a ring they are 0."""
    road = settings.road
    return road.lane_inflow or [road.inflow or 0.0] * road.lanes


def first_flow(demand: float | Points) -> float:
    """A demand just after time zero."""
    return float(np.interp(1e-9, *np.transpose(demand))) if isinstance(demand, list) else demand


def mean_flow(demand: float | Points, duration: float) -> float:
    """A demand's mean over a run."""
    if not isinstance(demand, list):
        return demand
    time = (np.arange(10_000) + 0.5) * duration / 10_000
    return float(np.interp(time, *np.transpose(demand)).mean())


def demand_at(
    settings: Settings, section: float, inflows: list[float], time: float
) -> tuple[float, float]:
    """The flow across a section, as so many times the flow per lane plus so much from the ramps.

    `inflows` are those of `settings.ramps`, and the exits have their shares of `time`.
    """

    def staying(flow: float, joins_at: float) -> float:
        for ramp in settings.ramps:
            if ramp.is_exit and joins_at <= ramp.open_from and ramp.open_to < section:
                flow *= 1 - share_at(ramp.exit_share, time)
        return flow

    from_ramps = sum(
        staying(inflow, ramp.open_to)
        for ramp, inflow in zip(settings.ramps, inflows, strict=True)
        if ramp.open_from < section
    )
    return staying(float(settings.road.lanes), 0.0), float(from_ramps)
