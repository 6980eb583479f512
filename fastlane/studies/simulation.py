"""A run that the user advances piece by piece, and can steer in between."""

import json
import math
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastlane.engine.building.entrances import set_meter
from fastlane.engine.commands import commanded, end_commands
from fastlane.engine.outputs.live import LatestReadings, Totals, Vehicles, totals_of, vehicles_in
from fastlane.engine.outputs.totals import set_limit
from fastlane.engine.run import Run
from fastlane.models.base import Model
from fastlane.scenario.loading import Changes, Source
from fastlane.scenario.schema.features import Closure, SpeedLimit, name_in
from fastlane.storage import safe_files
from fastlane.studies import saving
from fastlane.studies.controlled_run import ControlledRun
from fastlane.studies.logs import MemoryLog
from fastlane.studies.single_run import RunRequest
from fastlane.support import limits
from fastlane.support.cautions import raise_cautions
from fastlane.support.errors import InputError, require_known
from fastlane.support.ranges import FLOW, SPEED, Range

if TYPE_CHECKING:
    import xarray

_SECONDS = Range(0, limits.DURATION, "s")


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
        request = RunRequest(
            scenario,
            changes=changes,
            replication=replication,
            trajectories=trajectories,
            sample_interval=sample_interval,
            trips=trips,
            models=models,
        )
        log = MemoryLog(request.logged)
        self._hold(request, request.start(log if any(request.logged) else None), log, 0.0)

    def _hold(self, request: RunRequest | None, run: Run, log: MemoryLog, asked: float) -> Self:
        self._known_request, self._run, self._log, self._asked = request, run, log, asked
        self._settings = run.plan.settings
        self._is_lent = False  # to the scenario's controller, in the middle of a run
        self._set_from_outside = frozenset[tuple[str, str]]()
        return self

    @property
    def _request(self) -> RunRequest:
        if self._known_request is None:
            self._known_request = RunRequest.of(self._run.plan.scenario, self._run.replication)
        return self._known_request

    def copy(self) -> Self:
        """A twin that goes on as this simulation would, and apart from it.

        Returns:
            The twin. It meets the same drivers at the same times. One that a controller makes of
            the simulation that it is given has no controller.
        """
        run, log = self._run, self._log.copy()
        if self._is_lent and isinstance(run, ControlledRun):
            run = run.without_controller()
        else:
            is_logged = self._known_request and any(self._known_request.logged)
            run = run.copy(log if is_logged else None)
        return object.__new__(type(self))._hold(self._known_request, run, log, self._asked)

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, _copied: Any) -> Self:
        return self.copy()

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the present state to an HDF5 file, from which `load` goes on bit for bit.

        Args:
            path: The file. A state that it holds is replaced.
            force: Replace it whatever it holds.
        """
        self._refuse_if_lent("save")
        state = self._request, self._run, self._log, self._asked
        saving.save_run(safe_files.output_path(path), *state, force=force)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, models: Iterable[Model] = ()) -> Self:
        """Read what `save` wrote. The file holds no code, and none is run.

        Args:
            path: The file.
            models: Your own models, measures and controllers that its scenario names.

        Returns:
            The simulation, at the time at which it was saved.
        """
        return object.__new__(cls)._hold(*saving.load_run(Path(path).expanduser(), models))

    def _refuse_if_lent(self, action: str) -> None:
        if self._is_lent:
            raise InputError(f"a controller cannot {action} its own run, but only a copy() of it")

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
        self._refuse_if_lent("advance")
        self._asked += _SECONDS.check("seconds", seconds)
        self._run.run_to(min(self._settings.steps_in(self._asked), self._run.plan.steps))

    @property
    def vehicles(self) -> Vehicles:
        """The vehicles on the road now, as arrays of `id`, `lane`, `position` (m), `speed` (m/s),
        `length` (m), `vehicle_class`, `acceleration` (m/s^2, in the last step and before the
        collision guard; 0 at a standstill), `leader` (an id, or -1), and `gap` (m) and
        `leader_speed` (NaN without a leader)."""
        return vehicles_in(self._run.world)

    @property
    def detectors(self) -> LatestReadings:
        """The readings of the last finished `detectors.interval`; NaN before the first.

        `detectors["merge"]` has the `count`, `flow` (veh/h), `density` (veh/km), `speed` (m/s) and
        `occupancy` of all its lanes together. `detectors.flow` and the like are arrays by detector
        and lane, and `detectors.time` is when the interval began (s).
        """
        settings = self._settings
        if self._is_lent and settings.control_period < settings.detectors.interval:
            warnings.warn(
                "controller.period: is shorter than detectors.interval, so the controller reads "
                "the same values several times, and at first NaN",
                stacklevel=2,
            )
        return LatestReadings(self._run.plan, self._run.world)

    @property
    def totals(self) -> Totals:
        """From time zero: `time_spent` (vehicle seconds, on the road and waiting), `entered`,
        `exited`, `turned_away`, `lane_changes`, `hard_braking` and `interventions`. And now:
        `on_road`, and `waiting`, which is a dict by "main" and the names of the on-ramps."""
        return totals_of(self._run.plan, self._run.world)

    def set_ramp_rate(self, ramp: str, rate: float | None) -> None:
        """Meter a ramp from now on. The scenario's own control of it stops.

        Args:
            ramp: The name of an on-ramp or a weaving section.
            rate: The most that it admits, in veh/h. With None it is not metered.
        """
        entrances = self._run.plan.entrances
        ramps = [entrance.name for entrance in entrances if entrance.ramp == entrance.name]
        require_known([ramp], ramps, "unknown on-ramp '{}'")
        flow = math.inf if rate is None else FLOW.check("rate", rate)
        if 0 < flow < 2:  # a feedback law may land here by chance, so it is no error
            warnings.warn("rate: is in veh/h, and one below 2 looks like veh/s", stacklevel=2)
        if self._takes_over("meter", ramp):
            set_meter(self._run.world, entrances, ramp, flow)

    def _takes_over(self, kind: str, name: str) -> bool:
        """False for the scenario's controller, once the user has set that from outside."""
        self._run.take_over(kind, name)
        return (kind, name) not in self._set_from_outside

    def set_speed_limit(self, zone: str, limit: float | None) -> None:
        """Change a speed limit from now on. Its own schedule stops.

        Args:
            zone: A name in the scenario's `speed_limits`.
            limit: The limit in m/s. With None it is lifted.
        """
        zones = [name_in(path) for path, _ in self._settings.parts(SpeedLimit)]
        require_known([zone], zones, "unknown speed-limit zone '{}'")
        speed = math.inf if limit is None else SPEED.check("limit", limit)
        if self._takes_over("limit", zone):
            set_limit(self._run.world, zones.index(zone), speed)

    def close_lane(self, closure: str) -> None:
        """Put a closure in force from now on. Its own times no longer hold.

        Args:
            closure: A name in the scenario's `closures`. One whose `start_time` and `end_time` are
                both 0 stays open until this is called.
        """
        self._set_closure(closure, True)

    def open_lane(self, closure: str) -> None:
        """Lift a closure from now on. Its own times no longer hold.

        Args:
            closure: A name in the scenario's `closures`.
        """
        self._set_closure(closure, False)

    def _set_closure(self, closure: str, is_closed: bool) -> None:
        paths = {name_in(path): path for path, _ in self._settings.parts(Closure)}
        require_known([closure], paths, "'{}' is not a name in the scenario's closures")
        if self._takes_over("closure", closure):
            self._run.set_closure(paths[closure], is_closed)

    def command(
        self,
        vehicle: ArrayLike,
        *,
        speed: ArrayLike | None = None,
        acceleration: ArrayLike | None = None,
        lane: ArrayLike | None = None,
    ) -> None:
        """Take a vehicle's pedals or its wheel from its driver, until `release`.

        The collision guard stays in force. Each value is one number, or one for each vehicle.

        Args:
            vehicle: An id from `vehicles.id`, or an array of them.
            speed: The speed to hold (m/s). The vehicle gains 2 m/s^2 or brakes by 4 to reach it,
                and goes slower where it could not otherwise stop behind its leader.
            acceleration: In place of a speed, the acceleration to apply (m/s^2).
            lane: The main lane to reach and stay in. Each change waits for a safe gap, and one
                that the vehicle's route demands comes first.
        """
        run = self._run
        run.world = commanded(run.world, run.plan, vehicle, speed, acceleration, lane)
        run.take_over("vehicles", "")

    def release(self, vehicle: ArrayLike | None = None) -> None:
        """Hand a vehicle back to its driver.

        Args:
            vehicle: An id, or an array of them; by default all. Any that have left are passed over.
        """
        end_commands(self._run.world, vehicle)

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
        if steered := self._run.steered:
            dataset.attrs["steered"] = "from Python, so the scenario alone does not reproduce it"
            dataset.attrs["taken_over"] = json.dumps(sorted(steered))
        return self._log.added_to(dataset, self._request.last_rows(self._run))


def simulation_of(run: Run) -> Simulation:
    """The public handle on a run, whose result has no logs."""
    asked = run.step * run.plan.settings.dt
    return object.__new__(Simulation)._hold(None, run, MemoryLog((False,) * 3), asked)


def handle_on(run: Run) -> Simulation:
    """The simulation as a run's controller gets it."""
    simulation = simulation_of(run)
    simulation._is_lent, simulation._set_from_outside = True, run.steered
    return simulation
