"""What a controller reads between steps, without the cost of a result."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.building.buffers import occupied_slots
from fastlane.engine.building.plan import Plan
from fastlane.engine.outputs.totals import detector_cells
from fastlane.engine.outputs.variables import OUTPUTS
from fastlane.support.errors import suggestion
from fastlane_kernels.compiler.driver import RESPONSE
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.kinematics import MAX_DECELERATION
from fastlane_kernels.state.world import World

Floats = NDArray[np.float64]
Wholes = NDArray[np.int64]
_READERS: dict[str, Any] = {each.variable.name: each.read for each in OUTPUTS}


class _Columns(NamedTuple):
    id: Wholes
    lane: Wholes
    position: Floats
    speed: Floats
    length: Floats
    vehicle_class: Wholes


class Vehicles(_Columns):
    """Read-only copies, ordered by lane and then from the front.

    It unpacks into its first six columns, as programs may expect; the others have only names.
    """

    _raw: tuple[Any, ...]  # what the others are worked out from, once one of them is read

    @cached_property
    def _further(self) -> dict[str, Any]:
        counts, ring_length, wanted, response = self._raw
        ends = counts.cumsum()[counts > 0]
        firsts, ahead = ends - counts[counts > 0], np.arange(-1, len(self.id) - 1)
        ahead[firsts] = ends - 1  # as on a ring
        gap = (self.position - self.length)[ahead] - self.position
        leader, leader_speed = self.id[ahead], self.speed[ahead]
        if ring_length:
            gap[firsts] += ring_length
        else:
            gap[firsts], leader[firsts], leader_speed[firsts] = np.nan, NOBODY, np.nan
        applied = np.maximum(wanted, -MAX_DECELERATION, dtype=float) * response
        found = {"gap": gap, "leader": leader, "leader_speed": leader_speed}
        found["acceleration"] = np.where(self.speed > 0, applied, 0.0)
        for column in found.values():
            column.setflags(write=False)
        return found

    gap = property(lambda self: self._further["gap"])
    leader = property(lambda self: self._further["leader"])
    leader_speed = property(lambda self: self._further["leader_speed"])
    acceleration = property(lambda self: self._further["acceleration"])

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | self._further


def vehicles_in(world: World) -> Vehicles:
    """Those on the road. The leader is the vehicle ahead in the same lane, as in trajectories."""
    slots, traffic, records = occupied_slots(world), world.traffic, world.vehicles
    rows = traffic.vehicle.take(slots).astype(np.intp)
    found = Vehicles(
        id=records["id"][rows],
        lane=records["lane"][rows].astype(np.int64),
        position=traffic.position.take(slots),
        speed=traffic.speed.take(slots).astype(float),
        length=records["length"][rows],
        vehicle_class=records["vehicle_class"][rows].astype(np.int64),
    )
    for column in found:
        column.setflags(write=False)
    counts, wanted = world.lanes["tail"] - world.lanes["head"], traffic.acceleration.take(slots)
    found._raw = counts, world.rules.ring_length, wanted, traffic.drivers[RESPONSE].take(slots)
    return found


class Reading(NamedTuple):
    """One detector's, over all its lanes."""

    count: int  # type: ignore[assignment]
    flow: float  # veh/h
    density: float  # veh/km
    speed: float  # m/s; NaN if nobody was there
    occupancy: float  # the mean of its lanes'


class _Cells(NamedTuple):
    """As much of a `Readout` as the detectors' outputs need."""

    cells: Any
    intervals: float
    area: float


class LatestReadings(Mapping[str, Reading]):
    """The detectors' last finished interval, which began at `time`. Before the first it is NaN.

    `count`, `flow`, `density`, `speed` and `occupancy` are arrays by detector and lane.
    """

    def __init__(self, plan: Plan, world: World) -> None:
        self._settings = settings = plan.settings
        tally, interval = world.tally, settings.detectors.interval
        is_over = tally["step"][0] >= plan.steps
        latest = len(world.cells) - 2 if is_over else int(tally["interval"][0]) - 1
        self.time = latest * interval if latest >= 0 else np.nan
        self.interval = min(settings.duration - self.time, interval)
        cells = world.cells[latest] if latest >= 0 else np.zeros_like(world.cells[0])
        if is_over:  # the last interval may be short, and then has not been counted to its end
            cells = detector_cells(world, latest)[0]
        cells = cells.reshape(-1, world.rules.main_lanes)  # no step writes to it again
        self._cells = _Cells(cells, self.interval, settings.detectors.length * self.interval)

    def __iter__(self) -> Iterator[str]:
        return iter(self._settings.detector_positions)

    def __len__(self) -> int:
        return len(self._settings.detector_positions)

    def __getitem__(self, name: str) -> Reading:
        positions = self._settings.detector_positions
        if name not in positions:
            raise KeyError(f"unknown detector '{name}'; {suggestion(str(name), positions)}")
        row = self._cells.cells[list(positions).index(name)]
        sums = {field: sum(row[field].tolist()) for field in row.dtype.names}
        lanes = len(self._settings.layout.lanes_at(positions[name]))
        whole = _Cells(sums, self.interval * lanes, self._cells.area)
        count, flow, density, occupancy = (
            _READERS[output](whole) for output in ("count", "flow", "density", "occupancy")
        )
        speed = _READERS["speed"](whole) if sums["time"] else np.nan
        return Reading(count, flow, density, speed, occupancy)

    def __repr__(self) -> str:
        return f"LatestReadings(time={self.time:g}, {dict(self)})"

    @property
    def count(self) -> Wholes:
        """The vehicles that crossed."""
        return np.array(_READERS["count"](self._cells))

    @property
    def flow(self) -> Floats:
        """In veh/h."""
        return np.asarray(_READERS["flow"](self._cells))

    @property
    def density(self) -> Floats:
        """In veh/km."""
        return np.asarray(_READERS["density"](self._cells))

    @property
    def speed(self) -> Floats:
        """In m/s; NaN where nobody was."""
        with np.errstate(invalid="ignore"):
            return np.asarray(_READERS["speed"](self._cells))

    @property
    def occupancy(self) -> Floats:
        """From 0 to 1."""
        return np.asarray(_READERS["occupancy"](self._cells))


class Totals(NamedTuple):
    """Sums from time zero, and the vehicles that there are now."""

    time_spent: float  # vehicle seconds on the road, and waiting to enter it
    entered: int
    exited: int
    turned_away: int
    lane_changes: int
    hard_braking: int
    interventions: int
    on_road: int
    waiting: dict[str, int]  # to enter the main road, and each ramp


_COUNTED = ("entered", "exited", "lane_changes", "hard_braking", "interventions")


def totals_of(plan: Plan, world: World) -> Totals:
    """They are read as Python's own numbers, which for so few are quicker than NumPy's."""
    tally, sources = world.tally, world.sources
    entered, exited, *events = (tally[name].item() for name in _COUNTED)
    seconds = (tally["vehicle_updates"].item() + tally["waiting_steps"].item()) * world.rules.dt
    waiting = dict.fromkeys(plan.origins, 0)
    counts = sources["arrived"].tolist(), sources["admitted"].tolist()
    for entrance, arrived, admitted in zip(plan.entrances, *counts, strict=True):
        waiting[entrance.ramp or plan.origins[0]] += max(arrived, 0) - admitted
    turned_away = sum(sources["turned_away"].tolist())
    return Totals._make((seconds, entered, exited, turned_away, *events, entered - exited, waiting))
