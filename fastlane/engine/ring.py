"""The vehicles on a ring at time zero."""

import numpy as np

from fastlane.engine import buffers
from fastlane.engine.fleet import Fleet
from fastlane.engine.streams import stream_key
from fastlane.scenario.consistency import ring_vehicles
from fastlane.scenario.schema import Settings
from fastlane_kernels.compiler.driver import LENGTH
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.traffic.motion import GUARD_MARGIN
from fastlane_kernels.traffic.state import World


def fill_ring(world: World, settings: Settings, fleet: Fleet, replication: int) -> None:
    """Fill each lane at equal gaps, at the equilibrium speed of the slowest class."""
    road, traffic, count = settings.road, world.traffic, ring_vehicles(settings)
    for index, lane in enumerate(world.lanes):
        key = stream_key(settings.seed, replication, "drivers", f"lane.{index}")
        head, tail = lane["head"], lane["head"] + count
        slots, rows = np.arange(head, tail), np.arange(index * count, (index + 1) * count)
        classes, traffic.drivers[:, slots] = fleet.draw(key, 0, count)
        lengths = buffers.driver_field(world, LENGTH, slots)
        gap = (road.length - lengths.sum()) / count
        speed = min(float(fleet.typical[number].speeds(gap)) for number in np.unique(classes))
        behind_first = np.r_[0.0, np.cumsum(lengths[:-1] + gap)]
        stagger = (lengths[-1] + gap) * (index + 0.5) / road.lanes
        traffic.position[slots] = road.length - stagger - behind_first
        traffic.speed[slots] = speed
        # The vehicle behind the slowed one must not reach it within the first step.
        traffic.speed[head] -= min(road.perturbation, speed, (gap - GUARD_MARGIN) / settings.dt)
        traffic.alert[slots] = np.inf
        traffic.vehicle[slots] = rows
        traffic.key[slots] = np.random.Philox(key=[int(key), 1]).random_raw(count)

        vehicles = world.vehicles[rows[0] : rows[-1] + 1]
        vehicles["id"], vehicles["vehicle_class"], vehicles["lane"] = rows, classes, index
        vehicles["origin"], vehicles["waits_at"] = traffic.position[slots], -np.inf
        vehicles["timed_to"], vehicles["entry_lane"] = traffic.position[slots], index
        steps = ("active_until", "calm_until", "braking_until", "lets_in_step", "noted_step")
        for field in ("destination", *steps):
            vehicles[field] = NOBODY
        lane["tail"] = tail
        for ghost, original, shift in ((head - 1, tail - 1, 1), (tail, head, -1)):
            traffic.vehicle[ghost] = traffic.vehicle[original]
            traffic.numbers[:, ghost] = traffic.numbers[:, original]
            traffic.position[ghost] += shift * road.length
    world.tally["entered"] = count * road.lanes
    world.tally["spare_rows"] -= count * road.lanes
