"""Traffic that nobody enters or leaves: a ring, or a platoon."""

import numpy as np
from numpy.typing import NDArray

from fastlane.engine.building.filling import put_vehicles
from fastlane.engine.building.fleet import Fleet
from fastlane.engine.building.streams import stream_key
from fastlane.scenario.schema.platoon import PlatoonKeys
from fastlane.scenario.schema.settings import Settings
from fastlane.support.errors import InputError
from fastlane_kernels.compiler.driver import CONNECTED, LENGTH, MAX_SPEED
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.driving.equilibrium import NEAR_MAX_SPEED
from fastlane_kernels.following.guard import GUARD_MARGIN
from fastlane_kernels.state import records, traits
from fastlane_kernels.state.world import Platoon, World


def _counted_places(settings: Settings, fleet: Fleet, replication: int) -> NDArray[np.int64]:
    """For each lane and place, the class that a count puts there by chance; or NOBODY."""
    lanes = settings.road.lanes
    numbers = np.full(settings.fixed_vehicles, NOBODY)
    counted = [(n, each) for n, each in enumerate(fleet.classes) if each.count]
    if counted:
        key = stream_key(settings.seed, replication, "places")
        shuffled = np.random.Philox(key=int(key)).random_raw(len(numbers)).argsort()
    for number, each in sorted(counted, key=lambda pair: len(pair[1].allowed_lanes)):
        may = np.isin(shuffled * lanes // len(numbers), each.allowed_lanes)
        free = shuffled[may & (numbers[shuffled] == NOBODY)][: each.count]
        if len(free) != each.count:
            raise InputError(f"vehicles.{each.name}.count: is more than its allowed_lanes hold")
        numbers[free] = number
    return numbers.reshape(lanes, -1)


def fill_ring(world: World, settings: Settings, fleet: Fleet, replication: int) -> None:
    """Fill each lane at equal gaps, at the equilibrium speed of the slowest class."""
    road, traffic = settings.road, world.traffic
    places = _counted_places(settings, fleet, replication)
    count = places.shape[1]
    for index, lane in enumerate(world.lanes):
        key = stream_key(settings.seed, replication, "drivers", f"lane.{index}")
        drawn = fleet.draw(key, 0, count, fleet.shares_in(index), places[index])
        lengths = drawn.drivers[LENGTH]
        gap = (road.length - lengths.sum()) / count
        pairs = np.unique([drawn.classes, np.roll(drawn.drivers[CONNECTED], 1)], axis=1).T
        speed = min(float(fleet.typical[int(n)].behind(link).speeds(gap)) for n, link in pairs)
        behind_first = np.r_[0.0, np.cumsum(lengths[:-1] + gap)]
        stagger = (lengths[-1] + gap) * (index + 0.5) / road.lanes
        put_vehicles(world, index, drawn, road.length - stagger - behind_first, key)
        head, tail = lane["head"], lane["tail"]
        traffic.speed[head:tail] = speed
        # The vehicle behind the slowed one must not reach it within the first step.
        traffic.speed[head] -= min(road.perturbation, speed, (gap - GUARD_MARGIN) / settings.dt)


def _members(settings: Settings, keys: PlatoonKeys, fleet: Fleet, replication: int) -> list[int]:
    """The classes, where they are not left to their shares."""
    present = [number for number, each in enumerate(fleet.classes) if each.share > 0]
    leader = min(present, key=lambda number: fleet.classes[number].count is not None)
    if not keys.order:
        return [leader, *_counted_places(settings, fleet, replication)[0]]
    order = [list(settings.vehicles).index(name) for name in keys.order]
    return [order[0], *np.resize(order, keys.followers)]


def fill_platoon(
    world: World, settings: Settings, keys: PlatoonKeys, fleet: Fleet, replication: int
) -> None:
    """Each follower starts at the leader's speed, if it can, and at its own equilibrium gap."""
    key, first_speed = stream_key(settings.seed, replication, "drivers"), keys.points[0][1]
    members = np.array(_members(settings, keys, fleet, replication))
    drawn = fleet.draw(key, 0, len(members), fleet.shares_in(0), members)
    drivers = drawn.drivers
    drivers[CONNECTED, 0] = keys.leader_connected
    if fleet.needs.errors:
        drivers[fleet.model_rows + traits.NOISE, 0] = 0.0
    speeds = np.minimum(first_speed, drivers[MAX_SPEED])
    speeds[0] = first_speed
    gaps = [
        fleet.driver_of(drawn, place)
        .behind(drivers[CONNECTED, place - 1])
        .gaps(min(first_speed, NEAR_MAX_SPEED * drivers[MAX_SPEED, place]))
        for place in range(1, len(members))
    ]
    spacings = np.maximum(gaps, GUARD_MARGIN) + drivers[LENGTH, :-1]
    put_vehicles(world, 0, drawn, keys.start - np.r_[0.0, np.cumsum(spacings)], key)
    world.traffic.speed[world.lanes["head"][0] : world.lanes["tail"][0]] = speeds
    world.lanes["end"] = np.inf  # however far a bounded brake lets the leader overshoot


def platoon_tables(settings: Settings) -> Platoon:
    """Those at time zero."""
    keys = settings.platoon
    points = [*keys.points, [np.inf, keys.points[-1][1]]] if keys else np.zeros((0, 2))
    members = np.zeros(keys.followers + 1 if keys else 0, records.MEMBER)
    members["lowest"] = members["least_gap"] = np.inf
    times, speeds = np.transpose(points).copy()
    return Platoon(times, speeds, settings.steps_in(settings.warm_up), members)
