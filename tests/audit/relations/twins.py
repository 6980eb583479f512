"""Two ways of saying the same thing agree."""

import numpy as np

from fastlane import analysis
from fastlane.scenario.schema.features import SpeedLimit
from tests.audit.corridors import between, pick
from tests.audit.relations.idle import LOGS, differences, flow_at_the_old_end, longer


def _queued(runs):
    """The share of the time with a queue."""
    return (runs["queue_length"].values > 0).mean(1)


def a_slow_end_equals_a_limit(road):
    speed = between(road.rng("slow end"), 4, 19)
    end = longer(road, 500) | {"road.exit_speed": speed}
    zone = {"start": road.length + 500, "end": road.length + 800, "limit": speed}
    limit = longer(road, 800) | {"speed_limits.end": zone}
    # An exit speed is that of other traffic, so no driver takes it to be higher.
    exact = {f"vehicles.{name}.speed_limit_factor": 1 for name in road.scenario["vehicles"]}
    # The road with the limit is longer, and further lane changes there would cost flow.
    for changes in (end, limit):
        last = {"start": road.length + 200, "end": changes["road.length"]}
        changes["zones.end"] = last | {"lane_changes": False}
    if not (road.allows(end) and road.allows(limit)):
        return
    road.tally["slow ends"] += 1
    for name, measure, share, amount in (
        ("flow", flow_at_the_old_end, 0.05, 0),
        ("time with a queue", _queued, 0, 0.5),
    ):
        if words := road.gap(measure, end | exact, limit | exact, share, amount):
            yield f"{name} {words} at {speed} m/s"


def a_closure_equals_a_drop(road):
    rng, plain = road.rng("closure"), longer(road, 1000)
    # A closed lane still counts when drivers work out their preferred lane; a dropped one does not.
    plain |= {"lane_change.lane_preference": 0}
    lanes = road.settings.layout.lanes_at(road.length + 1)
    lane, start = pick(rng, lanes[0], lanes[-1]), road.length + between(rng, 100, 600)
    drop = plain | {"lane_drops.end": {"lane": lane, "position": start}}
    place = {"lane": lane, "start": start, "end": road.length + 1000}
    shut = plain | {"closures.end": place | {"start_time": 0, "end_time": road.duration}}
    if road.allows(drop) and road.allows(shut):
        road.tally["closures as drops"] += 1
        if found := list(differences(road.run(drop), road.run(shut))):
            yield f"{', '.join(found[:3])} for lane {lane} at {start} m"


def a_mirrored_road_is_the_same(road):
    other_side, mirrored = {"left": "right", "right": "left"}, {"road.drive_on": "left"}
    for name, zone in road.scenario.get("zones", {}).items():
        mirrored[f"zones.{name}.direction"] = other_side.get(zone.get("direction"))
    yield from differences(road.traced.drop_dims(LOGS), road.run(mirrored))


def a_special_case_equals_its_model(road):
    """Krauss without dawdling is Gipps, and CACC without a link is ACC, but for rounding."""
    as_gipps = {"time_headway": 1.1, "jam_gap": 2, "max_acceleration": 1.5}
    as_gipps |= {"comfortable_deceleration": 2}
    changes, vehicles = {}, road.scenario["vehicles"]
    # SKA would cut the headway that CACC has no use for.
    acc_alone = "cacc car" not in vehicles and road.scenario["relaxation"]["method"] != "ska"
    for name, keys in vehicles.items():
        if keys["share"] and keys.get("model") == "gipps":
            changes[f"vehicles.{name}"] = as_gipps | keys | {"model": "krauss", "imperfection": 0}
        elif keys["share"] and keys.get("model") == "acc" and acc_alone:
            own = {key.replace("time_headway", "acc_time_headway"): v for key, v in keys.items()}
            changes[f"vehicles.{name}"] = own | {"model": "cacc", "connected": False}
    if changes:
        road.tally["special cases"] += 1
        if words := road.gap(lambda runs: runs["travel_time"].values, {}, changes, 0.01, 0):
            yield f"travel time {words}"


def _speeding(road, samples):
    """Above a limit for all lanes that never changes."""
    factors = [each.speed_limit_factor for each in road.classes]
    most = 1 if factors == [1] * len(factors) else 1.2
    hurrying = 2 + 2 * road.scenario["dt"]  # for a gap
    for path, zone in road.settings.parts(SpeedLimit):
        if isinstance(zone.limit, float) and not (zone.lanes or zone.ramps or zone.classes):
            inside = samples["position"].between(zone.start, zone.end) & (samples["time"] > 30)
            if (fastest := samples["speed"][inside].max()) > most * zone.limit + hurrying:
                yield f"a vehicle is at {fastest:.3g} m/s in {path}"


def a_result_equals_its_trajectories(road):
    result, dt = road.traced, road.scenario["dt"]
    samples, trips = analysis.trajectories(result), analysis.trips(result)
    on_road = samples[road.settings.layout.is_on_road(samples["lane"], samples["position"])]
    vehicles = samples.groupby("vehicle")["position"]
    driven = vehicles.last() - vehicles.first() + dt * samples.groupby("vehicle")["speed"].last()
    last = result.sel(detector="downstream")
    # A step that begins within half a move of the section is in it for half of its time or more.
    halfway = on_road["position"] + 0.5 * dt * on_road["speed"]
    seen = on_road[halfway.between(road.length - 100, road.length)]
    closing = samples["speed"].diff()
    measured = road.run({"measures.safety": True})
    pairs = {
        "conflict time": (
            measured["conflict_time"].sum(),
            dt * (samples["gap"] < 3 * closing).sum(),
            0.002,
        ),
        "time on the road": (result["travel_time"], len(samples) * dt, 1e-9),
        "time of the trips": (result["travel_time"], trips["travel_time"].sum(), 1e-9),
        "distance": (result["distance"], driven.sum(), 0.005),
        "distance of the trips": (result["distance"], trips["distance"].sum(), 1e-9),
        "limit time": (result["limit_time"], (trips["delay"] - trips["limit_delay"]).sum(), 1e-6),
        "vehicles": (result["entered"], vehicles.ngroups + (trips["travel_time"] == 0).sum(), 0),
        "vehicles that left": (result["exited"], trips["finished"].sum(), 0),
        "lane changes": (result["lane_changes"], len(analysis.lane_changes(result)), 0),
        "time at a detector": (
            0.1 * (last["density"] * last["interval"]).sum(),
            len(seen) * dt,
            0.1,
        ),
    }
    if not road.scenario["road"].get("start_filled"):
        finished = trips.loc[trips["finished"], "travel_time"].sum()
        pairs["time by route"] = (result["route_travel_time"].astype(float).sum(), finished, 1e-5)
        pairs["unfinished"] = (result["route_unfinished"].sum(), (~trips["finished"]).sum(), 0)
    for name, (stated, counted, share) in pairs.items():
        if not np.isclose(float(stated), float(counted), rtol=share, atol=1e-6):
            yield f"{name} is {float(stated):.8g}, but its logs give {float(counted):.8g}"
    yield from _speeding(road, samples)
