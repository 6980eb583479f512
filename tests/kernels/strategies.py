"""Random valid scenarios."""

from hypothesis import strategies as st

from tests.helpers import MODELS


def number(low, high):
    return st.integers(round(low * 100), round(high * 100)).map(lambda value: value / 100)


@st.composite
def demands(draw, highest):
    flows = st.integers(0, highest // 50).map(lambda units: highest - 50 * units)
    if draw(st.booleans()):
        return draw(flows)
    times = sorted(draw(st.lists(number(0, 250), min_size=1, max_size=4)))
    return [[time, draw(flows)] for time in times]


@st.composite
def ramps(draw, length, corridor):
    found, at = {"on_ramps": {}, "off_ramps": {}, "weaves": {}}, draw(number(0, 200))
    for name in "abc"[: draw(st.integers(0, 3))]:
        table = draw(st.sampled_from(list(found) if corridor else ["on_ramps"]))
        opens = at + draw(number(0, 100))
        closes = opens + draw(number(10, 250))
        if closes + 50 > length:
            break
        entry = {"start": at, "inflow": draw(demands(2000))}
        if corridor and draw(st.booleans()):
            alinea = {"control": "alinea", "detector": "middle", "target_occupancy": 0.08}
            entry["meter"] = draw(st.sampled_from([{"rate": 400}, alinea | {"period": 20}]))
        leaving = {"end": closes + 50, "exit_share": draw(number(0, 1))}
        found[table][name] = {
            "on_ramps": entry | {"merge_start": opens, "merge_end": closes},
            "off_ramps": leaving | {"diverge_start": opens, "diverge_end": closes},
            "weaves": entry | leaving | {"weave_start": opens, "weave_end": closes},
        }[table]
        at = closes
    return found


@st.composite
def obstacles(draw, length, lanes):
    found = {"closures": {}, "lane_drops": {}}
    for name in "ab"[: draw(st.integers(0, 2))]:
        start, begins = draw(number(1, length - 200)), draw(number(0, 150))
        found["closures"][name] = {
            "lane": draw(st.integers(0, lanes - 1)),
            "start": start,
            "end": start + draw(number(1, 200)),
            "start_time": begins,
            "end_time": begins + draw(number(0, 150)),
            "warning": draw(number(1, 500)),
        }
    if lanes > 1 and draw(st.booleans()):
        lane, position = draw(st.sampled_from([(0, length / 2), (lanes - 1, length - 30)]))
        found["lane_drops"]["drop"] = {"lane": lane, "position": position}
    return found


@st.composite
def fleets(draw):
    weights = draw(st.lists(st.integers(0, 3), min_size=4, max_size=4).filter(any))
    fleet = {
        m: {"model": m, "share": w / sum(weights)} for m, w in zip(MODELS, weights, strict=True)
    }
    fleet["idm"] |= {
        "length": {"distribution": "uniform", "min": 3, "max": draw(number(3, 18))},
        "max_speed": {"distribution": "normal", "mean": 30, "std": draw(number(0, 5))},
        "time_headway": {"distribution": "lognormal", "mean": 1.3, "std": draw(number(0, 0.4))},
        "relaxation_time": draw(number(0, 30)),
    }
    return fleet


@st.composite
def scenarios(draw, corridor):
    """The paper's drivers on roads with on-ramps or, with `corridor`, every feature."""
    length, lanes = draw(number(500, 1500)), draw(st.integers(1, 4))
    scenario = {
        "duration": 300 - draw(number(0, 150)),
        "dt": draw(st.sampled_from([0.25, 0.1, 0.5, 0.37, 1.0])),
        "seed": draw(st.integers(0, 1000)),
        "arrivals": draw(st.sampled_from(["uniform", "poisson"])),
        "integrator": draw(st.sampled_from(["euler", "ballistic"])),
        "road": {"length": length, "lanes": lanes, "inflow": draw(demands(3000))},
        "relaxation": {"time": draw(number(0, 40)), "positive_only": draw(st.booleans())},
        "lane_change": {"threshold": 0.6 - draw(number(0, 1)), "politeness": draw(number(0, 1))},
        "detectors": {
            "interval": draw(st.sampled_from([120, 7.3, 0.2])),
            "length": 40,
            "positions": {"start": 0, "middle": draw(number(0, length - 40)), "end": length - 40},
        },
    }
    if not corridor:
        return scenario | draw(ramps(length, corridor))
    scenario["vehicles"] = draw(fleets())
    scenario["relaxation"]["speed_time"] = draw(st.none() | number(0, 40))
    if draw(st.integers(0, 4)) == 0:
        scenario["relaxation"]["method"] = "ska"
        scenario["vehicles"] = {"car": scenario["vehicles"]["idm"] | {"share": 1}}
    if draw(st.booleans()):
        limit = draw(number(3, 30) | st.just([[20, 8], [100, 30]]))
        scenario["speed_limits"] = {
            "zone": {"start": draw(number(0, 300)), "end": 450, "limit": limit}
        }
    road = scenario["road"]
    if draw(st.integers(0, 3)) == 0:
        del road["inflow"]
        road |= {"ring": True, "density": draw(number(2, 50)), "perturbation": draw(number(0, 9))}
        return scenario
    if draw(st.booleans()):
        del road["inflow"]
        road["lane_inflow"] = [draw(demands(3000)) for _ in range(lanes)]
    return scenario | draw(ramps(length, corridor)) | draw(obstacles(length, lanes))
