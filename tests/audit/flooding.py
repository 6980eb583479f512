"""Whether a road can be driven, found by flooding a raster of it.

This shares nothing with the engine's way of finding out.
"""

import numpy as np

OPENING = 25  # m; the shortest gap between closures that every driver must get through


def stretches_of(scenario):
    """For each ramp: where lanes may be changed, whether it is an entry and an exit, and whether
    it is a main lane too."""
    for table, stem in (("on_ramps", "merge"), ("off_ramps", "diverge"), ("weaves", "weave")):
        for ramp in scenario[table].values():
            own = ramp.get("adds_lane") or ramp.get("takes_lane")
            yield ramp[f"{stem}_start"], ramp[f"{stem}_end"], "inflow" in ramp, "end" in ramp, own


def existing_lanes(scenario):
    """For each metre and lane, whether the road has it."""
    road, ramps = scenario["road"], list(stretches_of(scenario))
    changes = [(drop["position"], 0, drop["lane"]) for drop in scenario["lane_drops"].values()]
    changes += [(b, 0, -1) for _, b, _, leaves, own in ramps if own and leaves]
    changes += [(a, 1, -1) for a, _, enters, _, own in ramps if own and enters]
    changes += [(new["position"], 1, -1) for new in scenario.get("lane_additions", {}).values()]
    exists = np.zeros((road["length"] + 1, road["lanes"] + len(changes)), bool)
    exists[:, : road["lanes"]] = True
    for position, begins, lane in sorted(changes):
        outer = np.flatnonzero(exists[position])[-1]
        exists[position:, outer + begins if lane < 0 else lane] = begins
    return exists[:, exists.any(0)]


def beside(scenario, position):
    return np.flatnonzero(existing_lanes(scenario)[position])[-1]


def _can_be_driven(scenario, free):
    lanes, solid = free.shape[1], np.zeros(len(free), bool)
    for zone in scenario.get("zones", {}).values():
        solid[max(zone["start"] - OPENING, 0) : zone["end"] + OPENING] |= not zone["lane_changes"]
    ramps = []
    for a, b, enters, leaves, own in stretches_of(scenario):
        lane = beside(scenario, b - 1 if own and leaves else a)
        if own:  # it is entered, or left, only where the ramp meets the road
            a, b = (b - OPENING - 2, b - 1) if leaves else (a, a + OPENING + 1)
        ramps.append((a, b, lane, enters, leaves))
    changes = np.flatnonzero(np.diff(np.c_[free, solid], axis=0).any(axis=1)) + 1
    places = sorted({0, *changes.tolist(), *(edge for ramp in ramps for edge in ramp[:2])})

    def is_connected(start, stop, first_lane):
        reached, missing = np.zeros(lanes, bool), {r for r in ramps if r[4] and r[0] >= stop}
        for x in places:
            reached[first_lane] |= start <= x < max(stop, 1)
            reached &= free[x]
            for lane in () if solid[x] else (*range(1, lanes), *range(lanes - 2, -1, -1)):
                reached[lane] = free[x, lane] and reached[max(lane - 1, 0) : lane + 2].any()
            missing -= {r for r in missing if r[0] <= x < r[1] - OPENING and reached[r[2]]}
        return reached.any() and not missing

    entries = [(0, 0, lane) for lane in np.flatnonzero(free[0])]
    entries += [(a, b - OPENING, lane) for a, b, lane, enters, _ in ramps if enters]
    return all(is_connected(*entry) for entry in entries)


def has_every_way(scenario, begin=0, finish=np.inf):
    """Whether, with all closures of a span of time at once, every entry leads to every exit."""
    exists = existing_lanes(scenario)
    free = exists[:-1].copy()
    for position, lane in np.argwhere(exists[:-1] & ~exists[1:]):
        free[max(position + 1 - OPENING, 1) : position + 1, lane] = False
    for shut in scenario["closures"].values():
        if shut["start_time"] < finish and shut["end_time"] > begin:
            free[max(shut["start"] - OPENING, 1) : shut["end"], shut["lane"]] = False
    lanes = range(free.shape[1])
    classes = scenario.get("vehicles", {"car": {}}).values()
    allowed = {tuple(keys.get("allowed_lanes", lanes)) for keys in classes}
    return all(_can_be_driven(scenario, free & np.isin(lanes, own)) for own in allowed)
