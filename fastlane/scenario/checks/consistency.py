"""Checks of a scenario's keys against each other."""

import itertools
from collections.abc import Iterator, Sequence

from fastlane.models.network import NetworkModel
from fastlane.models.spread import bounds
from fastlane.scenario.checks.lane_rules import lane_conflicts
from fastlane.scenario.schema.classes import VehicleClass
from fastlane.scenario.schema.features import Closure, LaneDrop
from fastlane.scenario.schema.settings import Settings
from fastlane.support import limits
from fastlane.support.errors import InputError, suggestion

Problems = Iterator[str]


def _sizes(settings: Settings) -> Problems:
    for table, items in settings.named_tables.items():
        if len(items) > limits.NAMED_TABLES:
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
    for path, feature in settings.features.items():
        if (position := getattr(feature, key := feature.positions[-1])) > length:
            yield (
                f"{path}.{key}: must be on the road, from 0 to road.length ({length:g} m), "
                f"not {position:g}"
            )
    in_lanes: list[tuple[str, LaneDrop | Closure]] = [
        *settings.parts(LaneDrop),
        *settings.parts(Closure),
    ]
    for path, part in in_lanes:
        if part.lane > last_lane:
            yield f"{path}.lane: must be from 0 (left) to {last_lane}, not {part.lane}"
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
    for ramp in settings.ramps:
        path, meter, beside = ramp.path, ramp.meter, settings.layout.beside(ramp)
        if ramp.name in seen:
            yield f"{path}: another ramp has this name; give each its own"
        seen.add(ramp.name)
        for gone in settings.layout.absences:
            overlaps = (
                gone.lane == beside and gone.start <= ramp.open_to and gone.end > ramp.open_from
            )
            if overlaps and gone.ended_by != path and gone.end <= ramp.open_to:
                yield f"{path}: its lane begins only at {gone.end:g} m, with {gone.begun_by}"
            elif overlaps and gone.ended_by != path:
                yield (
                    f"{path}: the lane beside it must not be dropped along it, as {gone.ended_by} "
                    f"does at {gone.start:g} m"
                )
        if meter and meter.detector and meter.detector not in settings.detector_positions:
            known = suggestion(meter.detector, settings.detector_positions)
            yield f"{path}.meter.detector: unknown detector '{meter.detector}'; {known}"
    for name in (settings.matching and settings.matching.ramps) or ():
        if name not in seen:
            yield f"matching.ramps: unknown ramp '{name}'; {suggestion(name, seen)}"


def _platoon(settings: Settings) -> Problems:
    for path in settings.features:
        yield f"{path.partition('.')[0]}: not allowed with a [platoon]"


def _ring(settings: Settings, classes: Sequence[VehicleClass]) -> Problems:
    for path, feature in settings.features.items():
        if not feature.fits_a_ring:
            yield f"{path.partition('.')[0]}: not allowed where road.ring = true"
    count = settings.fixed_vehicles // settings.road.lanes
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
    if settings.platoon:
        checks.insert(0, _platoon(settings))
    if settings.road.ring:
        checks.append(_ring(settings, classes))
    if problem := next(itertools.chain(*checks), None):
        raise InputError(problem)
