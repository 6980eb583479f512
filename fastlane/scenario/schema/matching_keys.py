"""The [matching] table, and what its corrections do to the ramps."""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from fastlane.scenario.schema.features import Ramp
from fastlane.scenario.schema.fields import Points, TimeOfDay, clock_seconds
from fastlane.scenario.schema.schedules import share_at, steps_of
from fastlane.support import limits
from fastlane.support.errors import KeyProblem
from fastlane.support.keys import Label, Labels, Table, within
from fastlane.support.ranges import Range

_FLOW = Range(1, 100_000, "veh/h")
_Leaving = list[Annotated[float, within(Range(-1e5, 1e5, "veh/h"))]]


class Matching(Table):
    """How days are matched to their data, and the corrections that came of it."""

    station: Label = None
    ramps: Labels = None
    rounds: Annotated[int, within(Range(1, 100, whole=True))] = 8
    clock_start: TimeOfDay = None
    every: Annotated[float | None, within(Range(1, limits.DURATION, "s"), optional=True)] = None
    flow: Annotated[float | None, within(_FLOW, optional=True)] = None
    #: By day, the veh/h that leave in addition in each interval; negative if they enter.
    corrections: dict[str, _Leaving] | None = None
    #: Those that the fitted days need on average, from which matching starts.
    usual: _Leaving | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in ("station", "ramps", "every", "flow") if self.corrections else ():
            if not getattr(self, key):
                raise KeyProblem(key, "is required with corrections; `fastlane match` writes it")
        if self.usual and not self.every:
            raise KeyProblem("every", "is required with usual; `fastlane fit` writes both")
        return self

    def starts(self, count: int, clock_start: str | None) -> Any:
        """When each of so many corrections begins, in the time of a run with this clock."""
        shift = (clock_seconds(self.clock_start) or 0) - (clock_seconds(clock_start) or 0)
        return (self.every or 0.0) * np.arange(count) + shift * (clock_start is not None)


def _corrected_inflow(inflow: float | Points, times: Any, more: Any) -> Points:
    """Between two points at one time the demand jumps, so both are kept."""
    points = inflow if isinstance(inflow, list) else [[0.0, inflow]]
    own_times, flows = np.transpose(points)
    added = [[time, np.interp(time, own_times, flows)] for time in np.setdiff1d(times, own_times)]
    at, flows = np.transpose(sorted([*points, *added], key=lambda point: point[0]))
    return list(np.transpose([at, np.maximum(flows + np.interp(at, times, more), 0)]).tolist())


def _corrected_share(share: Any, times: Any, more: Any) -> Points:
    at = np.union1d(times, [time for time, _ in steps_of(share)])
    shares = np.array([share_at(share, time) for time in at]) + np.interp(at, times, more)
    return list(np.transpose([at, shares.clip(0, 1)]).tolist())


def corrected(
    ramps: Sequence[Ramp], matching: Matching, day: str, clock_start: str | None
) -> list[Ramp]:
    """The ramps on a day. Each of those named takes an equal part of its corrections: an exit as
    a share of `matching.flow`, and an on-ramp as so much less demand."""
    leaving = np.array((matching.corrections or {}).get(day, ()))
    if not leaving.any():
        return list(ramps)
    names, every, flow = matching.ramps or [], matching.every or 0.0, matching.flow or 0.0
    starts = matching.starts(len(leaving), clock_start)
    times = np.unique(np.r_[0, starts, starts[-1] + every].clip(0))
    part = np.interp(times, starts, leaving, left=0, right=0) / len(names)

    def with_part(ramp: Ramp) -> Ramp:
        if ramp.is_exit:
            share = _corrected_share(ramp.exit_share, times, part / flow)
            return dataclasses.replace(ramp, exit_share=share)
        return dataclasses.replace(ramp, inflow=_corrected_inflow(ramp.inflow, times, -part))

    return [with_part(ramp) if ramp.name in names else ramp for ramp in ramps]
