"""Every output variable of a run, declared once, and how each is read off the final state."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fastlane.scenario.schema import Settings
from fastlane.storage.layout import Records, Variable
from fastlane.support import limits
from fastlane.support.errors import InputError

if TYPE_CHECKING:
    from fastlane.engine.run import Run

_CELL = ("detector", "lane", "time")

MEASURES = [
    Variable("count", "i4", "veh", "vehicles crossing the detector's position", _CELL),
    Variable("flow", "f8", "veh/h", "flow", _CELL),
    Variable("density", "f8", "veh/km", "density", _CELL),
    Variable("speed", "f8", "m/s", "space-mean speed", _CELL),
    Variable(
        "occupancy", "f8", "1", "share of time that the detector's position is covered", _CELL
    ),
]
TOTALS = [
    Variable("entered", "i8", "veh", "vehicles that entered"),
    Variable("exited", "i8", "veh", "vehicles that left"),
    Variable("on_road", "i8", "veh", "vehicles on the road at the end"),
    Variable("waiting", "i8", "veh", "vehicles demanded but not admitted by the end"),
    Variable("beyond_capacity", "i8", "veh", "of those waiting, more than a lane can carry"),
    Variable("lane_changes", "i8", "1", "lane changes"),
    Variable("took_exits", "i8", "veh", "vehicles that left by their exit"),
    Variable("missed_exits", "i8", "veh", "vehicles that could not reach their exit"),
    Variable("collisions", "i8", "1", "vehicle steps with a negative gap"),
    Variable("interventions", "i8", "1", "speeds capped by the collision guard"),
    Variable("hard_braking", "i8", "1", "spells of braking beyond 6 m/s^2, or by the guard"),
    Variable("min_gap", "f8", "m", "smallest gap; infinite if nobody had a leader"),
    Variable("vehicle_updates", "i8", "1", "vehicle steps simulated"),
    Variable("distance", "f8", "m", "total distance driven"),
    Variable("travel_time", "f8", "s", "total time on the road"),
    Variable("waiting_time", "f8", "s", "total time waiting to enter"),
    Variable("free_flow_time", "f8", "s", "time for that distance at the drivers' maximum speeds"),
]
_TALLIED = [
    *("entered", "exited", "took_exits", "missed_exits", "lane_changes"),
    *("collisions", "interventions", "hard_braking", "vehicle_updates"),
]
DETECTOR = Variable("detector", "S", "1", "detector", ("detector",))
LANE = Variable("lane", "i8", "1", "lane, 0 being the leftmost", ("lane",))
TIME = Variable("time", "f8", "s", "start of the interval", ("time",))
POSITION = Variable("position", "f8", "m", "start of the detector's section", ("detector",))
INTERVAL = Variable("interval", "f8", "s", "length of the interval", ("time",))


def _table(prefix: str, dimension: str, *columns: tuple[str, str, str, str]) -> dict[str, Variable]:
    return {
        name: Variable(f"{prefix}_{name}", dtype, units, long_name, (dimension,))
        for name, dtype, units, long_name in columns
    }


_WHO_AND_WHERE = (
    ("time", "f8", "s", "time"),
    ("vehicle", "i8", "1", "vehicle, numbered in order of entry"),
    ("position", "f8", "m", "position of the front bumper"),
    ("speed", "f8", "m/s", "speed"),
)
#: By their fields in the kernels' SAMPLE and EVENT records.
TRAJECTORY = _table(
    "trajectory",
    "sample",
    *_WHO_AND_WHERE,
    ("lane", "i2", "1", "lane; ramps follow the main lanes, upstream first"),
    ("acceleration", "f4", "m/s^2", "acceleration in the coming step, before the collision guard"),
    ("length", "f4", "m", "vehicle length"),
    ("vehicle_class", "i2", "1", "vehicle class, numbered in the scenario's order"),
)
LANE_CHANGE = _table(
    "lane_change",
    "event",
    *_WHO_AND_WHERE,
    ("from_lane", "i2", "1", "lane left"),
    ("to_lane", "i2", "1", "lane entered"),
    ("mandatory", "bool", "1", "whether the change was mandatory"),
)


def _interval_starts(interval: float, count: int) -> Any:
    return np.round(interval * np.arange(count), 6)


def _interval_lengths(settings: Settings, until: float) -> Any:
    interval = settings.detectors.interval
    return np.clip(until - interval * np.arange(settings.intervals), 0, interval)


@dataclass(frozen=True)
class DetectorFrame:
    """The detector, lane and time axes that hold all scenarios of a study.

    If a sweep changes them, it is their union, and a run leaves NaN where it has no cell.
    """

    detectors: list[str]
    lanes: int
    times: list[float]
    fixed: Settings | None  # any of the scenarios, if their detectors are all the same

    @classmethod
    def of(cls, scenarios: Iterable[Settings]) -> Self:
        """The frame for some scenarios."""
        names: dict[str, float] = {}
        intervals: dict[float, int] = {}
        lanes, first, same = 0, None, True
        for settings in scenarios:
            positions, interval = settings.detector_positions, settings.detectors.interval
            signature = (list(positions.items()), settings.road.lanes, interval, settings.duration)
            first = first or signature
            same &= signature == first
            names |= positions
            lanes = max(lanes, settings.road.lanes)
            intervals[interval] = max(intervals.get(interval, 0), settings.intervals)
            if len(names) * lanes * sum(intervals.values()) > limits.DETECTOR_CELLS:
                raise InputError(f"sweep: has more than {limits.DETECTOR_CELLS:,} detector cells")
        times = np.unique(np.concatenate([_interval_starts(*item) for item in intervals.items()]))
        return cls(list(names), lanes, times.tolist(), settings if same else None)

    @property
    def coordinates(self) -> list[tuple[Variable, list[Any]]]:
        """Its coordinates, with their values."""
        axes: list[tuple[Variable, list[Any]]]
        axes = [(DETECTOR, self.detectors), (LANE, list(range(self.lanes))), (TIME, self.times)]
        if self.fixed:
            axes.append((POSITION, list(self.fixed.detector_positions.values())))
            axes.append((INTERVAL, _interval_lengths(self.fixed, self.fixed.duration).tolist()))
        return axes

    @property
    def variables(self) -> list[Variable]:
        """The variables of a run. Where they differ between runs, two coordinates join them."""
        return [*MEASURES, *TOTALS, *([] if self.fixed else [POSITION, INTERVAL])]

    def fill(self, record: Records, run: "Run") -> None:
        """Put the outputs of a run, as far as it has got, into a blank record."""
        settings = run.plan.settings
        lengths = _interval_lengths(settings, min(run.step * settings.dt, settings.duration))
        place: Any = ...
        if not self.fixed:
            rows = [self.detectors.index(name) for name in settings.detector_positions]
            starts = _interval_starts(settings.detectors.interval, settings.intervals)
            columns = np.searchsorted(self.times, starts)
            place = np.ix_(rows, range(settings.road.lanes), columns)
            record[POSITION.name][rows] = list(settings.detector_positions.values())
            record[INTERVAL.name][columns] = lengths
        for name, values in _measures(run, lengths).items():
            record[name][place] = values
        for name, value in _totals(run).items():
            record[name] = value


def _measures(run: "Run", lengths: Any) -> dict[str, Any]:
    settings = run.plan.settings
    cells = run.world.cells.T.reshape(-1, settings.road.lanes, settings.intervals)
    area = settings.detectors.length * lengths
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "count": cells["count"],
            "flow": 3600 * cells["distance"] / area,
            "density": 1000 * cells["time"] / area,
            "speed": cells["distance"] / cells["time"],
            "occupancy": cells["covered"] / lengths,
        }


def _beyond_capacity(run: "Run") -> int:
    """Those who would be waiting even if the road ahead had been clear, and without meters."""
    sources = run.world.sources
    at_most = run.plan.fleet.lane_capacity * run.step * run.plan.settings.dt
    excess = sources["arrived"] - np.maximum(sources["admitted"], at_most)
    return int(np.maximum(excess, 0).sum())


def _totals(run: "Run") -> dict[str, Any]:
    from fastlane.engine.buffers import driver_field, occupied_slots
    from fastlane_kernels.compiler.driver import MAX_SPEED
    from fastlane_kernels.driving.absence import FAR

    world = run.world
    tally, slots, dt = world.tally[0], occupied_slots(world), world.rules.dt
    driven = world.traffic.position[slots] - world.vehicles["origin"][world.traffic.vehicle[slots]]
    return {name: tally[name] for name in _TALLIED} | {
        "on_road": len(slots),
        "waiting": run.waiting,
        "beyond_capacity": _beyond_capacity(run),
        "min_gap": tally["min_gap"] if tally["min_gap"] < 0.5 * FAR else np.inf,
        "distance": tally["distance"] + driven.sum(),
        "travel_time": tally["vehicle_updates"] * dt,
        "waiting_time": tally["waiting_steps"] * dt,
        "free_flow_time": tally["free_flow_time"]
        + (driven / driver_field(world, MAX_SPEED, slots)).sum(),
    }
