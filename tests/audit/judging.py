"""What no driver does. Each judge gives a case for every fault that it finds."""

import numpy as np

import fastlane
from fastlane.analysis import lane_changes, trajectories
from tests.audit.flooding import existing_lanes, has_every_way

HARD = 6.0  # m/s^2
LONG_STAND = 90.0  # s, in light traffic
QUICK_RETURN = 2.0  # s
LOOK_BACK = 3.0  # s; relaxation carries real braking on for a moment after its cause has gone
TOWARDS_A_QUEUE = 15.0  # m/s faster than the leader
WATCH = 600  # s, within which everyone moves, in any traffic


def _is_clear(gap, speed, closing):
    """Over two seconds away, and further by the distance that IDM allows for unequal speeds.

    The paper's IDM also brakes for a leader that is much faster.
    """
    return gap > 10 + 2 * speed + speed * np.abs(closing) / 4


def _obstacles(scenario, lane, time):
    """Where a lane may stop a vehicle. Another lane's obstacle can make it a dead end."""
    if lane >= existing_lanes(scenario).shape[1]:
        for ramp in scenario["on_ramps"].values():
            yield ramp["merge_end"]
            yield from [(ramp["merge_start"] + ramp["merge_end"]) / 2] * (ramp.get("lanes") == 2)
        yield from (ramp["weave_end"] for ramp in scenario["weaves"].values())
    yield from (drop["position"] for drop in scenario["lane_drops"].values())
    yield from (r["diverge_end"] for r in scenario["off_ramps"].values() if r.get("takes_lane"))
    yield from (z["start"] for z in scenario.get("zones", {}).values() if not z["lane_changes"])
    yield from [scenario["road"]["length"]] * ("exit_speed" in scenario["road"])
    for closure in scenario["closures"].values():
        if closure["start_time"] <= time <= closure["end_time"] + LOOK_BACK:
            yield closure["start"]


def _is_making_room(samples, now):
    """Tactical terms add up, so it takes three to explain hard braking: one for each vehicle close
    ahead, and the driver's own if it is about to change lane."""
    own = samples[samples["vehicle"] == now.vehicle]
    changes = (own.loc[own["time"].between(now.time, now.time + 10), "lane"] != now.lane).any()
    others = samples[(samples["time"] == now.time) & (samples["position"] > now.position)]
    distance, closing = others["position"] - now.position, now.speed - others["speed"]
    return (~_is_clear(distance, now.speed, closing)).sum() + changes >= 3


def phantom_braking(samples, scenario):
    """Hard braking by a driver whose road is clear, and has been for some seconds."""
    ahead = samples.shift()
    follows = (ahead["time"] == samples["time"]) & (ahead["lane"] == samples["lane"])
    gap = (ahead["position"] - ahead["length"] - samples["position"]).where(follows, np.inf)
    closing = (samples["speed"] - ahead["speed"]).where(follows, 0)
    # Relaxation may shorten a gap. Before a queue that is Eq. 2 at work, and elsewhere a fault.
    # A driver who misjudges gaps may also misjudge the one that relaxation makes just long enough.
    erring = [
        n for n, keys in enumerate(scenario.get("vehicles", {}).values()) if keys.get("gap_error")
    ]
    counts = (closing > TOWARDS_A_QUEUE) | (
        samples["class_number"].isin(erring) if erring else False
    )
    gap += samples["gap_relaxation"].clip(upper=0).where(counts, 0)
    for zone in scenario.get("zones", {}).values():
        within = samples["position"].between(zone["start"], zone["end"])
        gap = gap.where(~within, gap / max(zone["headway_factor"], 1))
    samples = samples.assign(clear=_is_clear(gap, samples["speed"], closing))
    suspects = samples[samples["clear"] & (samples["acceleration"] < -HARD)]
    for vehicle, braking in suspects.groupby("vehicle"):
        own = samples[samples["vehicle"] == vehicle]
        for now in braking.itertuples():
            recent = own[own["time"].between(now.time - LOOK_BACK, now.time)]
            if (recent["acceleration"] > HARD).any() or _is_making_room(samples, now):
                continue  # a first-order model may take back a jump in its speed
            if recent["clear"].all() and all(
                point < row.position or _is_clear(point - row.position, row.speed, row.speed)
                for row in recent.itertuples()
                for point in _obstacles(scenario, row.lane, row.time)
            ):
                yield f"vehicle {vehicle} at {now.time:g} s and {now.position:.0f} m"
                break


def trapped(samples, scenario):
    standing = samples[samples["speed"] < 0.1].groupby("vehicle")
    for vehicle in np.flatnonzero(
        np.bincount(standing.obj["vehicle"]) * scenario["dt"] > LONG_STAND
    ):
        first = standing.get_group(vehicle).iloc[0]
        yield f"vehicle {vehicle} from {first['time']:g} s at {first['position']:.0f} m"


def flipping(changes, scenario):
    """A quick return to the lane just left, but for a slalom, a short or a new closure."""
    changes = changes.sort_values(["vehicle", "time"])
    last = changes.shift()
    back = (
        (last["vehicle"] == changes["vehicle"])
        & (last["from_lane"] == changes["to_lane"])
        & (changes["time"] - last["time"] < QUICK_RETURN)
    )
    slalom = last["mandatory"].eq(True) & changes["mandatory"] & ~back.shift(fill_value=False)
    events = [c[key] for c in scenario["closures"].values() for key in ("start_time", "end_time")]
    for change in changes[back & ~slalom].itertuples():
        left_at = last.loc[change.Index, "position"]
        passed = any(left_at < c["end"] < change.position for c in scenario["closures"].values())
        if not passed and not any(0 <= change.time - event <= QUICK_RETURN for event in events):
            yield f"vehicle {change.vehicle} at {change.time:g} s and {change.position:.0f} m"


def _is_named_by(zone, changes, samples):
    """Whether a solid line is for each of some changes. Only trucks are ever named."""
    old, new = changes["from_lane"], changes["to_lane"]
    named = (old + new == sum(zone["between"])) if "between" in zone else old != new
    named &= (new > old) | ("direction" not in zone)
    trucks = (
        samples.loc[samples["class_number"] == 1, "vehicle"]
        if "classes" in zone
        else changes["vehicle"]
    )
    return named & changes["vehicle"].isin(trucks)


def trespassing(samples, changes, scenario):
    """A vehicle in a lane that it may not use, or one that crosses a solid line unforced."""
    main_lanes = existing_lanes(scenario).shape[1]
    for number, keys in enumerate(scenario["vehicles"].values()):
        banned = set(range(main_lanes)) - set(keys.get("allowed_lanes", range(main_lanes)))
        found = samples[samples["lane"].isin(banned) & (samples["class_number"] == number)]
        yield from (f"vehicle {vehicle} in a banned lane" for vehicle in set(found["vehicle"]))
    on_road = changes[changes[["from_lane", "to_lane"]].max(axis=1) < main_lanes]
    for zone in scenario.get("zones", {}).values():
        within = on_road["position"].between(zone["start"], zone["end"], inclusive="right")
        unforced = ~on_road["mandatory"] | (not scenario["closures"])
        unforced &= _is_named_by(zone, on_road, samples)
        for change in on_road[within & unforced & (not zone["lane_changes"])].itertuples():
            yield f"vehicle {change.vehicle} across a solid line at {change.time:g} s"


def _totals(result):
    names = ("entered", "took_exits", "missed_exits", "interventions", "hard_braking")
    return {name: int(result[name]) for name in (*names, "travel_time")}


def judge_light_traffic(scenario):
    """The faults by kind, the run's totals, and those of the same road without relaxation."""
    result = fastlane.run(scenario, trajectories=True, progress=False)
    plain = fastlane.run(scenario, changes={"relaxation.time": 0}, progress=False)
    samples, left = trajectories(result), int(result["on_road"] + result["waiting"])
    slower = float(result["travel_time"] / plain["travel_time"])
    samples["class_number"] = result["trajectory_vehicle_class"].values
    faults = {
        "trespassing": list(trespassing(samples, lane_changes(result), scenario)),
        "phantom braking": list(phantom_braking(samples, scenario)),
        "trapped": list(trapped(samples, scenario)),
        "flipping": list(flipping(lane_changes(result), scenario)),
        "not served": [f"{left} vehicles are left"] * (left > 0),
        "slower for relaxing": [f"{slower:.2f} times"] * (slower > 1.25),
        "collision": [f"{int(result['collisions'])} steps"] * bool(result["collisions"]),
    }
    return faults, _totals(result), _totals(plain)


def _stuck_at_the_front(before, now):
    """The places of vehicles that have not moved, though no other stands right ahead of them.

    Further back in a long queue a lane can stand for as long, while others merge in ahead.
    """
    _, here, earlier = np.intersect1d(now.id, before.id, return_indices=True)
    still = here[now.position[here] - before.position[earlier] < 1]
    gap = now.position[still - 1] - now.length[still - 1] - now.position[still]
    queueing = (still > 0) & (now.lane[still - 1] == now.lane[still]) & (gap < 30)
    return now.position[still[~queueing] if len(still) < len(now.id) else still]


def _clears(scenario, time):
    """Whether the road empties if demand stops at `time`, and its closures stay as they are."""
    changes = {
        "duration": time + 20 * 3600
    }  # an exit or a road's end that was shut is open by then
    demands = {"road": scenario["road"]}
    demands |= {f"{t}.{n}": ramp for t in ("on_ramps", "weaves") for n, ramp in scenario[t].items()}
    for path, table in demands.items():
        flow = np.interp(time, *np.transpose(table["inflow"]))
        earlier = [point for point in table["inflow"] if point[0] < time]
        changes[f"{path}.inflow"] = [*earlier, [time, flow], [time, 0]]
    for name, closure in scenario["closures"].items():
        if closure["start_time"] >= time:
            changes[f"closures.{name}"] = None
        elif closure["end_time"] >= min(time, scenario["duration"]):
            changes[f"closures.{name}.end_time"] = changes["duration"]
    return fastlane.run(scenario, changes=changes)["on_road"] == 0


def judge_any_traffic(scenario):
    """As `judge_light_traffic`, for what must hold even in gridlock."""
    simulation, stuck = fastlane.Simulation(scenario), []
    now = simulation.vehicles
    while not simulation.finished:
        simulation.advance(WATCH)
        before, now = now, simulation.vehicles
        places = _stuck_at_the_front(before, now)
        if len(places) and has_every_way(scenario, simulation.time - 2 * WATCH, simulation.time):
            stuck.append((simulation.time, places.max()))
    result = simulation.result()
    lost = int(result["entered"] - result["exited"]) - len(np.unique(now.id))
    faults = {
        "deadlock": [f"at {t:g} s and {x:.0f} m" for t, x in stuck if not _clears(scenario, t)],
        "lost": [f"{lost} vehicles"] * (lost != 0),
        "collision": [f"{int(result['collisions'])} steps"] * bool(result["collisions"]),
    }
    return faults, _totals(result) | {"with a long wait": int(bool(stuck))}, None
