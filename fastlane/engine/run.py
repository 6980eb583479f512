"""A run in progress: the compiled time loop, and what Python does between its calls."""

import copy
from collections.abc import Callable, Container, Mapping
from typing import Any, Self, cast

import numpy as np

from fastlane.engine.building import buffers
from fastlane.engine.building.plan import Plan
from fastlane.engine.building.streams import stream_key
from fastlane.engine.compiling import compiled
from fastlane.engine.control import Closures, WarmUp, controls
from fastlane.engine.outputs.reading_outputs import read_outputs, read_sums
from fastlane.engine.outputs.readout import Readout
from fastlane.engine.snapshots import LOGS, arrays_of, world_with
from fastlane.support.errors import SimulationError
from fastlane_kernels import step as kernels
from fastlane_kernels.boundaries.inflow import DRIVER_BATCH
from fastlane_kernels.compiler.driver import LENGTH
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.state.world import Status, World

#: Takes trajectory samples, lane changes and finished trips; the arrays are reused after the call.
Sink = Callable[[Array, Array, Array], None]

# One call does at most this much, about a tenth of a second, to leave room for Ctrl-C.
_UPDATES_PER_CALL = 8_000_000
_STEPS_PER_CALL = 50_000


class Run:
    """One replication of a plan, from time zero."""

    def __init__(
        self,
        plan: Plan,
        replication: int,
        sample_every: int = 0,
        sink: Sink | None = None,
        *,
        trips: bool = False,
    ) -> None:
        self.plan, self.replication, self._sink = plan, replication, sink
        self.world = plan.new_world(replication, sample_every, trips)
        self._packed: tuple[World | None, Any] = (None, None)  # a world, and its compiled form
        self._steps_done = self.world.tally["step"]
        self._failure: SimulationError | None = None
        self._controls = controls(plan)
        #: What has been set from Python, each as its kind and its name.
        self.steered: frozenset[tuple[str, str]] = frozenset()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_packed": (None, None)}  # addresses mean nothing to a copy

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling cuts the columns loose from their tables, so they are laid out anew."""
        vars(self).update(state)
        self._take_copy_of(arrays_of(self.world))

    def _take_copy_of(self, arrays: Mapping[str, Array]) -> None:
        self.world = world_with(self.world, arrays, self.plan.columns)
        self._steps_done = self.world.tally["step"]

    def copy(self, sink: Sink | None) -> Self:
        """A run that goes on as this one would, but apart. Without a sink it logs nothing."""
        self._flush()
        twin = copy.copy(self)  # by way of __setstate__
        twin._controls = {key: copy.copy(control) for key, control in self._controls.items()}
        twin._sink = sink
        if sink is None:
            world = twin.world
            twin.world = world._replace(
                rules=world.rules._replace(sample_every=0), trips=world.trips[:0]
            )
        return twin

    def control_state(self) -> dict[Any, Any]:
        """All that a run remembers outside its world."""
        self._flush()
        found: dict[Any, Any] = {"steered": self.steered}
        for key, control in self._controls.items():
            found[key] = {name: getattr(control, name) for name in control.remembered}
        return found

    def restore(self, arrays: Mapping[str, Array], control_state: dict[Any, Any]) -> None:
        """Go on from where another run of the same plan was."""
        self._take_copy_of(arrays)
        self._restore_controls(control_state)

    def _restore_controls(self, state: dict[Any, Any]) -> None:
        self.steered = state["steered"]
        self._controls = {key: each for key, each in self._controls.items() if key in state}
        for key, control in self._controls.items():
            vars(control).update(state[key])

    @property
    def step(self) -> int:
        """The number of steps done."""
        return int(self._steps_done.item())

    def outputs(self, names: Container[str]) -> dict[str, Any]:
        """The values so far of the outputs with these names."""
        readout = Readout(self.plan, self.world)
        if not isinstance(warm_up := self._controls.get(("warm-up", "")), WarmUp):
            return read_outputs(readout, names, {})
        uncounted = warm_up.sums or read_sums(readout)  # it may not have ended
        return read_outputs(readout, names, uncounted)

    def compile(self) -> None:
        """Compile the engine for this run's models now, if it has to be."""
        if self._packed[0] is not self.world:
            self._packed = self.world, compiled(self.world, self.plan)

    def take_over(self, kind: str, name: str) -> None:
        """Note that Python steers something, and stop the scenario's own control of it."""
        if (kind, name) not in self.steered:
            self._controls.pop((kind, name), None)
            self.steered |= {(kind, name)}

    def set_closure(self, path: str, is_closed: bool) -> None:
        """Put one of the scenario's closures in force, or lift it."""
        self.world = cast(Closures, self._controls["closures", ""]).set(self.world, path, is_closed)

    def _act(self, step: int) -> int:
        """Have the controls act that are due, and give the step in which one next is."""
        due = step + _STEPS_PER_CALL
        for control in self._controls.values():
            if control.due == step:
                self.world = control.act(self.world)
            due = min(due, control.due)
        return due

    def run_to(self, until: int, between_calls: Callable[[], None] = lambda: None) -> None:
        """Advance until that many steps are done."""
        if self._failure:
            raise self._failure
        while (step := self.step) < until:
            stop = min(until, self._act(step))
            if (status := self._advance(stop)) != Status.DONE:
                self._remedy(status)
            between_calls()
        self._flush()

    def _advance(self, until: int) -> int:
        self.compile()
        return kernels.advance(self._packed[1], until, _UPDATES_PER_CALL)

    def _remedy(self, status: int) -> None:
        world = self.world
        if status == Status.LANES_FULL:
            self.world = buffers.with_longer_lanes(world, self.plan.columns)
        elif status == Status.VEHICLES_FULL:
            self.world = buffers.with_more_vehicles(world)
        elif status == Status.TERMS_FULL:
            self.world = buffers.with_more_terms(world)
        elif status == Status.LOGS_FULL and not self._flush():
            logs = {name: buffers.doubled(getattr(world, name)) for name in LOGS}
            self.world = world._replace(**logs)
        elif status == Status.DRIVERS_USED_UP:
            self._draw_drivers()
        elif status == Status.NOT_FINITE:
            self._failure = SimulationError(self._describe_failure())
            raise self._failure

    def _flush(self) -> bool:
        """Hand the logs to the sink; False if they were empty."""
        world = self.world
        if self._sink is None:
            return False
        logs = [getattr(world, name)[: world.tally[name][0]] for name in LOGS]
        self._sink(*logs)
        for name in LOGS:
            world.tally[name] = 0
        return any(map(len, logs))

    def _draw_drivers(self) -> None:
        world, seed, fleet = self.world, self.plan.settings.seed, self.plan.fleet
        for index in np.flatnonzero(world.sources["admitted"] == world.sources["supplied"]):
            key = stream_key(seed, self.replication, "drivers", self.plan.entrances[index].name)
            batch = int(world.sources["supplied"][index]) // DRIVER_BATCH
            place = slice(index * DRIVER_BATCH, (index + 1) * DRIVER_BATCH)
            shares = fleet.shares_in(self.plan.entrances[index].lane)
            drawn = fleet.draw(key, batch, DRIVER_BATCH, shares)
            world.upcoming.vehicle_class[place] = drawn.classes
            world.upcoming.drivers[:, place] = drawn.drivers
            world.upcoming.length[place] = drawn.drivers[LENGTH]
            world.upcoming.limit_factor[place] = drawn.limit_factors
            world.sources["supplied"][index] += DRIVER_BATCH

    def _describe_failure(self) -> str:
        traffic, slots = self.world.traffic, buffers.occupied_slots(self.world)
        slot = slots[~np.isfinite(traffic.speed[slots])][0]
        vehicle = self.world.vehicles[traffic.vehicle[slot]]
        model = self.plan.fleet.classes[vehicle["vehicle_class"]].model
        return (
            f"model '{model.name}' returned {traffic.acceleration[slot]} (NaN or infinite) at "
            f"{self.step * self.plan.settings.dt:g} s, in lane {vehicle['lane']} at "
            f"{self.world.scratch.previous[slot]:.0f} m. It must give a number for every gap "
            "above 0 and every speed, relaxed leader speeds below 0 included"
        )
