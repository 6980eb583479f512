"""A run that the user advances piece by piece, and can steer in between."""

import copy
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.building.buffers import occupied_slots
from fastlane.engine.building.entrances import set_meter
from fastlane.engine.outputs.totals import set_limit
from fastlane.models.base import Model
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.schema.features import SpeedLimit, name_in
from fastlane.scenario.schema.fields import parse_demand
from fastlane.studies.logs import MemoryLog
from fastlane.studies.single_run import RunRequest
from fastlane.support import limits
from fastlane.support.cautions import raise_cautions
from fastlane.support.errors import require_known
from fastlane.support.ranges import FLOW, SPEED, Range

if TYPE_CHECKING:
    import xarray

_SECONDS = Range(0, limits.DURATION, "s")


class Vehicles(NamedTuple):
    """Read-only copies, ordered by lane and then from the front."""

    id: NDArray[np.int64]
    lane: NDArray[np.int64]
    position: NDArray[np.float64]
    speed: NDArray[np.float64]
    length: NDArray[np.float64]
    vehicle_class: NDArray[np.int64]


class Simulation:
    """A run at time zero, which you advance piece by piece and can steer in between.

    Advancing in pieces gives the same result as `run`, bit for bit. A copy or a pickle goes on as
    the original would, and apart from it.

    Args:
        scenario: A TOML file, a dict of the same shape, or an earlier result.
        changes: Settings to replace, by path: `{"relaxation.time": 4}`.
        replication: Which replication to make; 0 unless `scenario` is a result.
        trajectories: Whether to record every vehicle at every step, and every lane change.
        sample_interval: Record trajectories, but only this often (s).
        trips: Whether to keep a row for each vehicle's trip.
        models: Your own models that the scenario names.

    Examples:
        >>> simulation = fastlane.Simulation(merge)
        >>> simulation.advance(60)
        >>> simulation.set_ramp_rate("merge", 300)
        >>> simulation.time, simulation.finished
        (60.0, False)
    """

    def __init__(
        self,
        scenario: Source,
        *,
        changes: Changes = None,
        replication: int | None = None,
        trajectories: bool = False,
        sample_interval: float | None = None,
        trips: bool = False,
        models: Iterable[Model] = (),
    ) -> None:
        self._request = RunRequest(
            scenario,
            changes=changes,
            replication=replication,
            trajectories=trajectories,
            sample_interval=sample_interval,
            trips=trips,
            models=models,
        )
        self._log = MemoryLog(self._request.logged)
        self._run = self._request.start(self._log if any(self._request.logged) else None)
        self._settings = self._request.scenario.settings
        self._asked = 0.0
        self._steered = False

    def __copy__(self) -> "Simulation":
        """Two handles on one state would move each other, so every copy is a deep one."""
        return copy.deepcopy(self)

    @property
    def time(self) -> float:
        """Seconds simulated so far."""
        return self._run.step * self._settings.dt

    @property
    def finished(self) -> bool:
        """Whether the scenario's duration has been reached."""
        return self._run.step == self._run.plan.steps

    def advance(self, seconds: float) -> None:
        """Go on to the first step at or after all the time asked for so far, or to the end.

        Args:
            seconds: How much longer to simulate.
        """
        self._asked += _SECONDS.check("seconds", seconds)
        self._run.run_to(min(self._settings.steps_in(self._asked), self._run.plan.steps))

    @property
    def vehicles(self) -> Vehicles:
        """The vehicles on the road now, as arrays of `id`, `lane`, `position` (m), `speed` (m/s),
        `length` (m) and `vehicle_class`."""
        world = self._run.world
        slots, traffic, records = occupied_slots(world), world.traffic, world.vehicles
        rows = traffic.vehicle.take(slots).astype(np.intp)
        vehicles = Vehicles(
            id=records["id"][rows],
            lane=records["lane"][rows].astype(np.int64),
            position=traffic.position.take(slots),
            speed=traffic.speed.take(slots).astype(float),
            length=records["length"][rows],
            vehicle_class=records["vehicle_class"][rows].astype(np.int64),
        )
        for column in vehicles:
            column.setflags(write=False)
        return vehicles

    def set_ramp_rate(self, ramp: str, rate: float | None) -> None:
        """Meter a ramp from now on. The scenario's own control of it stops.

        Args:
            ramp: The name of an on-ramp or a weaving section.
            rate: The most that it admits, in veh/h. With None it is not metered.
        """
        entrances = self._run.plan.entrances
        ramps = [entrance.name for entrance in entrances if entrance.ramp == entrance.name]
        require_known([ramp], ramps, "unknown on-ramp '{}'")
        flow: Any = math.inf if rate is None else parse_demand(FLOW.check("rate", rate))
        self._take_over("meter", ramp)
        set_meter(self._run.world, entrances, ramp, flow)

    def set_speed_limit(self, zone: str, limit: float | None) -> None:
        """Change a speed limit from now on. Its own schedule stops.

        Args:
            zone: A name in the scenario's `speed_limits`.
            limit: The limit in m/s. With None it is lifted.
        """
        zones = [name_in(path) for path, _ in self._settings.parts(SpeedLimit)]
        require_known([zone], zones, "unknown speed-limit zone '{}'")
        speed = math.inf if limit is None else SPEED.check("limit", limit)
        self._take_over("limit", zone)
        set_limit(self._run.world, zones.index(zone), speed)

    def _take_over(self, kind: str, name: str) -> None:
        self._run.take_over(kind, name)
        self._steered = True

    def result(self) -> "xarray.Dataset":
        """The result so far.

        Returns:
            A dataset as from `fastlane.run`, with the intervals that have begun.
        """
        dataset = self._request.layout.to_dataset(self._request.records(self._run))
        if self.finished:
            raise_cautions(dataset)
        else:
            lengths = np.clip(self.time - dataset["time"].values, 0, dataset["interval"].values)
            dataset["interval"] = dataset["interval"].copy(data=lengths)
            dataset = dataset.isel(time=lengths > 1e-9)
        if self._steered:
            dataset.attrs["steered"] = "from Python, so the scenario alone does not reproduce it"
        return self._log.added_to(dataset, self._request.last_rows(self._run))
