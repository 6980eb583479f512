"""The vehicles that are on the road at time zero, and how an open road is filled with them."""

import math

import numpy as np

from fastlane.engine.building.fleet import Drawn, Fleet
from fastlane.engine.building.streams import stream_key
from fastlane.models import spread
from fastlane.models.drivers import Floats
from fastlane.scenario.geometry.flows import demand_at, first_flow, lane_demands
from fastlane.scenario.schema.features import SpeedLimit
from fastlane.scenario.schema.schedules import first_values
from fastlane.scenario.schema.settings import Settings
from fastlane_kernels.compiler.driver import CONNECTED, LENGTH, MAX_SPEED
from fastlane_kernels.compiler.views import Array
from fastlane_kernels.driving.absence import NOBODY
from fastlane_kernels.road.zones import SPARE_CELLS
from fastlane_kernels.state.world import GAP_SCALE_CELL, World

_PACE = 0.95  # of the slowest class's maximum speed, above which nobody is placed
_SPEEDS_TRIED = 100
_STOPPING_TIME = 6.0  # s of driving that are kept clear before a block


def most_placed(settings: Settings, fleet: Fleet) -> int:
    """A bound on the vehicles that one lane starts with."""
    if not settings.road.start_filled:
        return settings.fixed_vehicles // settings.road.lanes + bool(settings.platoon)
    shortest = min(
        spread.bounds(each.length)[0] + typical.driver.jam_gap
        for each, typical in zip(fleet.classes, fleet.typical, strict=True)
    )
    return math.ceil(settings.road.length / shortest) + 1


def put_vehicles(world: World, index: int, drawn: Drawn, position: Floats, key: np.uint64) -> Array:
    """Make the first of the drawn vehicles those of a lane, and give their rows."""
    lane, traffic, count = world.lanes[index], world.traffic, len(position)
    slots, rows = lane["head"] + np.arange(count), world.tally["entered"][0] + np.arange(count)
    traffic.drivers[:, slots] = drawn.drivers[:, :count]
    traffic.position[slots], traffic.vehicle[slots] = position, rows
    traffic.key[slots] = np.random.Philox(key=[int(key), 1]).random_raw(count)
    fields = {
        "id": rows,
        "vehicle_class": drawn.classes[:count],
        "group": world.classes["group"][drawn.classes[:count]],
        "limit_factor": drawn.limit_factors[:count],
        "placed": True,
        **dict.fromkeys(("lane", "entry_lane"), index),
        **dict.fromkeys(("origin", "timed_to"), position),
        "length": drawn.drivers[LENGTH, :count],
        "destination": NOBODY,
    }
    for field, values in fields.items():
        world.vehicles[field][rows] = values
    lane["tail"] += count
    world.tally["entered"] += count
    world.tally["spare_rows"] -= count
    return rows


def _lane_flows(settings: Settings, position: float) -> Floats:
    """The first demands as they would pass a place, in veh/s for each lane."""
    own = [first_flow(each) for each in lane_demands(settings)]
    inflows = [first_flow(ramp.inflow) for ramp in settings.ramps]
    lanes, from_ramps = demand_at(settings, position, inflows, 0.0)
    weights, mean = np.zeros(settings.layout.lanes), float(np.mean(own))
    for lane in settings.layout.lanes_at(position):
        weights[lane] = (own[lane] if lane < len(own) else mean) if mean else 1.0
    return np.asarray((lanes * mean + from_ramps) / 3600 * weights / (weights.sum() or 1))


def _steady_speed(fleet: Fleet, shares: Floats, flow: float, top: float) -> float:
    """The highest speed up to `top` at which a lane carries a flow, or else as much as it can."""
    present = [(share, each) for share, each in zip(shares, fleet.typical, strict=True) if share]
    top = min(top, _PACE * min(each.driver.max_speed for _, each in present))
    speeds = np.linspace(top / _SPEEDS_TRIED, top, _SPEEDS_TRIED)
    spacing = sum(share * (each.gaps(speeds) + each.driver.length) for share, each in present)
    carried = speeds / (spacing / sum(shares))
    return float(speeds[carried >= min(flow, carried.max())][-1])


def _top_speed(settings: Settings, index: int) -> float:
    """That of the lane's entry, and any speed limit there."""
    entry = first_values(settings.road.entry_speed)
    limits = [
        first_values(zone.limit)[0]
        for _, zone in settings.parts(SpeedLimit)
        if zone.on_main_road
        and index in (zone.lanes or [index])
        and zone.start == 0
        and not zone.classes
    ]
    return max(min([entry[min(index, len(entry) - 1)], *limits]), 1.0)


def _choose_exits(world: World, rows: Array, draws: Floats) -> None:
    """Those who are already near an exit drive past it."""
    position, staying = world.vehicles["origin"][rows], np.ones(len(rows))
    for index, ramp in enumerate(world.lanes[world.rules.main_lanes :], world.rules.main_lanes):
        lanes_to_cross = np.abs(ramp["beside"] - world.vehicles["lane"][rows])
        notice = (ramp["open_from"] - ramp["decided_from"]) / (ramp["beside"] + 1)
        staying *= 1 - ramp["exit_share"] * (position < ramp["open_from"] - notice * lanes_to_cross)
        undecided = world.vehicles["destination"][rows] == NOBODY
        world.vehicles["destination"][rows[undecided & (draws > staying)]] = index


def fill_open_road(world: World, settings: Settings, fleet: Fleet, replication: int) -> None:
    """Fill the main lanes with the traffic that the demands at time zero would make."""
    length, scales = settings.road.length, world.gap_scales[:-SPARE_CELLS].tolist()
    edges = {x for ramp in settings.ramps for x in (ramp.open_from, ramp.open_to)}
    edges |= {
        x for gone in settings.layout.absences for x in (gone.start, gone.end) if 0 < x < length
    }
    starts = np.array(sorted({0.0, *edges}))
    flows = np.array([_lane_flows(settings, start + 1e-3) for start in starts])
    for index in range(settings.layout.lanes):
        allowed = np.array([index in each.allowed_lanes for each in fleet.classes])
        shares, top = fleet.shares_in(index) * allowed, _top_speed(settings, index)
        if not (shares.any() and flows[:, index].any()):
            continue
        key = stream_key(settings.seed, replication, "drivers", f"filled.{index}")
        drawn = fleet.draw(key, 0, most_placed(settings, fleet), shares)
        speed = _steady_speed(fleet, shares, flows[:, index].max(), top)
        gaps = [
            [each.behind(link).gaps(min(speed, _PACE * each.driver.max_speed)) for link in (0, 1)]
            for each in fleet.typical
        ]
        links = np.roll(drawn.drivers[CONNECTED], 1).astype(int)
        needed = np.array(gaps)[drawn.classes, links] + np.r_[0.0, drawn.drivers[LENGTH][:-1]]
        usual = float(needed.mean())
        blocks = world.blocks[world.blocks["lane"] == index]
        blocks = blocks[~(np.isinf(blocks["position"]) & np.isinf(blocks["until"]))]  # bans
        clear_from = blocks["position"] - _STOPPING_TIME * speed - fleet.largest_jam_gap
        positions, at = list[float](), length
        while at > 0 and len(positions) < len(needed):
            section = np.searchsorted(starts, at) - 1
            flow = flows[section, index]
            least = 1 / scales[min(int(at / GAP_SCALE_CELL), len(scales) - 1)] if len(scales) else 1
            stretch = max(speed / flow / usual, least, 1) if flow else math.inf
            at = max(at - stretch * needed[len(positions)], -1.0) if flow else starts[section]
            in_block = (clear_from < at) & (at < blocks["until"] + fleet.longest)
            positions += [at] if flow and at > 0 and not in_block.any() else []
        rows = put_vehicles(world, index, drawn, np.array(positions), key)
        lane = world.lanes[index]
        slots = np.arange(lane["head"], lane["tail"])
        world.traffic.speed[slots] = np.minimum(speed, world.traffic.drivers[MAX_SPEED, slots])
        bits = np.random.Philox(key=[int(key), 2]).random_raw(len(rows))
        _choose_exits(world, rows, (bits >> np.uint64(12)) * 2.0**-52)
