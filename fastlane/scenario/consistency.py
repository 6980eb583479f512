"""Checks of a scenario's keys against each other."""

from collections.abc import Iterator, Sequence

from fastlane.models.network import NetworkModel
from fastlane.models.spread import bounds
from fastlane.scenario.lane_rules import lane_conflicts
from fastlane.scenario.schema import Settings, VehicleClass
from fastlane.support import limits
from fastlane.support.errors import InputError, suggestion

Problems = Iterator[str]

_ROAD_FEATURES = ("on_ramps", "off_ramps", "weaves", "lane_drops", "lane_additions", "closures")
_FURTHEST_KEY = {
    "on_ramps": "merge_end",
    "off_ramps": "end",
    "weaves": "end",
    "lane_drops": "position",
    "lane_additions": "position",
    "zones": "end",
    "closures": "end",
    "speed_limits": "end",
}


def _sizes(settings: Settings) -> Problems:
    for table in (*_FURTHEST_KEY, "vehicles"):
        if len(getattr(settings, table)) > limits.NAMED_TABLES:
            yield f"{table}: at most {limits.NAMED_TABLES} are allowed"
    if settings.steps_in(settings.duration) > limits.STEPS:
        yield f"duration: with this dt it is more than the limit of {limits.STEPS:,} steps"
    if settings.layout.lanes > limits.LANES:
        yield f"lane_additions: the road may have at most {limits.LANES} lanes"
    if settings.warm_up >= settings.duration:
        yield f"warm_up: is part of duration, so it must be less than {settings.duration:g} s"
    if settings.spaced_detectors > limits.SPACED_DETECTORS:
        yield f"detectors.spacing: gives more than {limits.SPACED_DETECTORS:,} detectors"
    detectors = len(settings.detector_positions)
    if not detectors or len(settings.named_detectors) > limits.NAMED_TABLES:
        yield f"detectors.positions: must name 1 to {limits.NAMED_TABLES} detectors"
    if detectors * settings.layout.lanes * settings.intervals > limits.DETECTOR_CELLS:
        yield (
            "detectors.interval: detectors x lanes x intervals is above the limit of "
            f"{limits.DETECTOR_CELLS:,}; use a longer interval"
        )


def _on_the_road(settings: Settings) -> Problems:
    length, last_lane = settings.road.length, settings.layout.lanes - 1
    for table, key in _FURTHEST_KEY.items():
        for name, item in getattr(settings, table).items():
            if getattr(item, key) > length:
                yield (
                    f"{table}.{name}.{key}: must be on the road, from 0 to road.length "
                    f"({length:g} m), not {getattr(item, key):g}"
                )
            if getattr(item, "lane", 0) > last_lane:
                yield f"{table}.{name}.lane: must be from 0 (left) to {last_lane}, not {item.lane}"
    furthest = length - settings.detectors.length
    if furthest < 0:
        yield f"detectors.length: must be at most road.length ({length:g} m)"
    for name, position in settings.detector_positions.items():
        if position > furthest + 1e-9:
            yield (
                f"detectors.positions.{name}: must be on the road, from 0 to {furthest:g} m "
                f"(road.length less detectors.length), not {position:g}"
            )


def _ramps(settings: Settings) -> Problems:
    seen = set()
    for table, name, ramp in settings.ramps:
        if name in seen:
            yield f"{table}.{name}: another ramp has this name; give each its own"
        seen.add(name)
        _, open_from, open_to, _ = ramp.extent
        path = f"{table}.{name}"
        beside = settings.layout.beside(path, open_from)
        for gone in settings.layout.absences:
            overlaps = gone.lane == beside and gone.start <= open_to and gone.end > open_from
            if overlaps and gone.ended_by != path and gone.end <= open_to:
                yield f"{path}: its lane begins only at {gone.end:g} m, with {gone.begun_by}"
            elif overlaps and gone.ended_by != path:
                yield (
                    f"{path}: the lane beside it must not be dropped along it, as {gone.ended_by} "
                    f"does at {gone.start:g} m"
                )
        meter = getattr(ramp, "meter", None)
        if meter and meter.detector and meter.detector not in settings.detector_positions:
            known = suggestion(meter.detector, settings.detector_positions)
            yield f"{table}.{name}.meter.detector: unknown detector '{meter.detector}'; {known}"


def ring_vehicles(settings: Settings) -> int:
    """The number of vehicles in each lane of a ring."""
    return round((settings.road.density or 0) * settings.road.length / 1000)


def _ring(settings: Settings, classes: Sequence[VehicleClass]) -> Problems:
    for table in _ROAD_FEATURES:
        if getattr(settings, table):
            yield f"{table}: not allowed where road.ring = true"
    count = ring_vehicles(settings)
    longest = max(
        bounds(vehicle_class.length)[1] for vehicle_class in classes if vehicle_class.share > 0
    )
    most = min(
        int(settings.road.length / (longest + 0.1)), limits.RING_VEHICLES // settings.road.lanes
    )
    if not 1 <= count <= most:
        yield f"road.density: gives {count} vehicles per lane, but the ring takes 1 to {most}"


def _relaxation(settings: Settings, classes: Sequence[VehicleClass]) -> Problems:
    for vehicle_class in classes:
        if settings.relaxation.method == "ska" and vehicle_class.model.headway_index is None:
            yield (
                'relaxation.method: "ska" needs a model with a time_headway, and '
                f"'{vehicle_class.model.name}' (vehicles.{vehicle_class.name}) has none"
            )


def _networks(settings: Settings, classes: Sequence[VehicleClass]) -> Problems:
    for vehicle_class in classes:
        if isinstance(vehicle_class.model, NetworkModel):
            network = vehicle_class.model.network
            if abs(settings.dt - network.dt) > 1e-9:
                yield (
                    f"dt: must be {network.dt:g} s, the step at which the network of "
                    f"vehicles.{vehicle_class.name} was trained and by which its memory counts time"
                )


def check_consistency(settings: Settings, classes: Sequence[VehicleClass]) -> None:
    """Raise the first conflict between keys. Each check may rely on those before it."""
    checks = [_sizes(settings), _on_the_road(settings), iter(settings.layout.problems)]
    checks += [_ramps(settings), lane_conflicts(settings, classes)]
    checks += [_relaxation(settings, classes), _networks(settings, classes)]
    if settings.road.ring:
        checks.append(_ring(settings, classes))
    for problems in checks:
        for problem in problems:
            raise InputError(problem)
