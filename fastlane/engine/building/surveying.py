"""The tables in which the kernels keep their survey of the whole road."""

import numpy as np

from fastlane.engine.building.road_tables import table
from fastlane.scenario.geometry import places
from fastlane.scenario.schema.features import SpeedLimit
from fastlane.scenario.schema.settings import Settings
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.state import records
from fastlane_kernels.state.world import Survey

_PERIOD = 5.0  # s between surveys
_STRETCH = 100.0  # m
_HANDICAP = 400.0  # m, for the least severe bottleneck


class SurveyPlan:
    """What the surveys of all replications have in common."""

    def __init__(self, settings: Settings) -> None:
        self.bottlenecks = places.bottlenecks(settings)
        self.steps = max(1, int(_PERIOD / settings.dt))
        self.stretches = max(1, round(settings.road.length / _STRETCH))
        starts = settings.detectors.interval * np.arange(settings.intervals)
        self.windows = np.floor(starts / places.WINDOW + 1e-9).astype(np.int64)
        self._ramps, self._route_shape = len(settings.ramps), places.route_shape(settings)
        limits = {path: number for number, (path, _) in enumerate(settings.parts(SpeedLimit))}
        rows = [
            {
                "start": each.start,
                "position": each.position,
                "first_moves": min(each.first_moves, each.start),
                "handicap": _HANDICAP * (1 - each.severity),
                "limit": limits.get(each.path, NOBODY) if each.is_limit else NOBODY,
                "first_step": settings.steps_in(each.start_time),
                "end_step": settings.steps_in(min(each.end_time, settings.duration))
                if each.severity
                else 0,
            }
            for each in self.bottlenecks
        ]
        self._table = table(records.BOTTLENECK, rows)

    def blank(self) -> Survey:
        """That of a run at time zero."""
        intervals, bottlenecks = len(self.windows), len(self._table)
        return Survey(
            bottlenecks=self._table.copy(),
            windows=self.windows,
            margins=np.zeros(self.stretches),
            left_past=np.zeros(bottlenecks, np.int64),
            intervals=np.zeros(intervals, records.SURVEYED),
            queues=np.zeros((intervals, bottlenecks), records.QUEUE),
            ramps=np.zeros((intervals, self._ramps), records.RAMP),
            routes=np.zeros(self._route_shape, records.ROUTE),
        )
