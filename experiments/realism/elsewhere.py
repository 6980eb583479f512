"""The measures on a plain road, where a lane ends, and at exits."""

from collections.abc import Iterator

import numpy as np

from experiments.realism.observed import (
    HCM,
    I210,
    KMH,
    LANE_CHANGES,
    Observed,
    Score,
    Span,
    brakings,
    highest_flow,
)

SETTLED = (3000, 6000)  # m of the plain road
PERIODS = {500: (400, 1200), 1000: (1600, 2400), 1500: (2800, 3600)}  # by veh/h per lane


def basic(seen: Observed) -> Iterator[Score]:
    lanes = {flow: seen.lanes(4, SETTLED, period) for flow, period in PERIODS.items()}
    speed = {k: v["flow"].sum() / (v["flow"] / v["speed"]).sum() for k, v in lanes.items()}
    for flow, left in ((1000, (26, 37)), (1500, (27, 38))):
        shares = 100 * lanes[flow]["flow"] / lanes[flow]["flow"].sum()
        yield Score(f"left lane's share at {flow} veh/h per lane, %", shares[0], *left, I210)
        yield Score(f"right lane's share at {flow}, %", shares[3], 14, 26, I210)
    yield Score("speed at 1500, km/h", speed[1500], 96, 115, I210)
    yield Score("speed lost from 500 to 1500, km/h", speed[500] - speed[1500], 0, 12, I210)
    left, *_, right = lanes[1500]["speed"]
    yield Score("left less right lane at 1500, km/h", left - right, 8, 35, I210)
    for flow in (1000, 1500):
        rate = seen.lane_changes(SETTLED, PERIODS[flow])[0]
        yield Score(f"changes per vehicle-km at {flow}", rate, 0.12, 0.7, LANE_CHANGES)
    yield Score("changes undone, %", seen.lane_changes((3000, 5600), (400, 3600))[1], 0, 5)
    headways = seen.passing(5000, PERIODS[1500]).sort_values("time").groupby("lane")["time"].diff()
    yield Score("headways under 1 s at 1500, %", 100 * (headways.dropna() < 1).mean(), 8, 35)
    rows = seen.within((3000, 5900), (400, 3600))
    rate = 1e6 * brakings(rows, 3) / rows["speed"].sum()
    yield Score("brakings over 3 m/s^2 per 1,000 vehicle-km", rate, 0, 10)


def queue_head(seen: Observed, end: float, period: Span) -> Score:
    """It is the last place at which traffic is within 5 km/h of its slowest."""
    rows = seen.within((end - 1000, end + 500), period)
    speeds = KMH * rows.groupby((rows["position"] - end) // 25)["speed"].mean()
    last = speeds.index[speeds < speeds.min() + 5][-1]
    return Score("head of the queue before the end, m", -25 * (last + 1), -300, 100)


def ending_share(seen: Observed, end: float, period: Span) -> float:
    return 100 * (seen.passing(end - 150, period)["lane"] == 0).mean()


def discharge(seen: Observed, position: float, period: Span) -> float:
    return 3600 * len(seen.passing(position, period)) / np.ptp(period)


def drop(seen: Observed) -> Iterator[Score]:
    end, period = 3000, (900, 2400)
    yield queue_head(seen, end, period)
    yield Score("ending lane's share 150 m before, %", ending_share(seen, end, period), 10, 36)
    yield Score("discharge, veh/h per lane", discharge(seen, end + 400, period) / 2, 1650, 2100)
    speeds = seen.lanes(3, (end - 1200, end - 800), period)["speed"]
    yield Score("fastest less slowest lane 1 km before, km/h", np.ptp(speeds), 0, 20, I210)


def closure(seen: Observed) -> Iterator[Score]:
    end, period = 2000, (600, 1800)
    yield queue_head(seen, end, period)
    yield Score("ending lane's share 150 m before, %", ending_share(seen, end, period), 15, 55)
    yield Score("discharge, veh/h per lane", discharge(seen, end + 400, period), 1345, 1800, HCM)


def diverge(seen: Observed) -> Iterator[Score]:
    flow = highest_flow(seen.passing(2950)["time"]) / 3
    yield Score("highest 5-minute flow, veh/h per lane", flow, 1850, 2300)
    yield seen.missed_exits()
    crawling = seen.within((3000, 3200), (0, 2700)).query("lane < 2 and speed < 5")["vehicle"]
    leaving = seen.changes.query("to_lane == 3")["vehicle"]
    yield Score(
        "leavers that crawl in the left lanes, %", 100 * leaving.isin(crawling).mean(), 0, 2
    )


def weave(seen: Observed) -> Iterator[Score]:
    flow = highest_flow(seen.passing(3100)["time"]) / 4
    yield Score("highest 5-minute flow, veh/h per lane", flow, 1650, 2100, HCM)
    flow = discharge(seen, 3100, (2100, 2700)) / 4
    yield Score("flow of the last 10 minutes, veh/h per lane", flow, 1500, 2000)
    yield seen.missed_exits()
