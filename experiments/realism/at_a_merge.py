"""The measures at an on-ramp: in free flow, as it breaks down, and in its queue."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.realism.elsewhere import discharge
from experiments.realism.observed import (
    I80,
    I210,
    KMH,
    M25,
    Observed,
    Score,
    Span,
    brakings,
    drivers,
    highest_flow,
)

RAMP, OPENS, LENGTH = 4, 4000, 250  # its lane, and the metres along which it may merge
FREE, QUEUED = (200, 900), (3600, 5400)  # s
STATIONS = range(1000, 3501, 500)  # m


def mergers(seen: Observed, period: Span) -> pd.DataFrame:
    """Their changes, with the `place` in per cent of the lane, and whether they had `stopped`.

    A change takes no time here. An observer would place it where the line is crossed, 2 s later.
    """
    found = seen.changes[
        (seen.changes["from_lane"] == RAMP) & seen.changes["time"].between(*period)
    ]
    crossed = (found["position"] + 2 * found["speed"] - OPENS).clip(upper=LENGTH)
    near = seen.within((3700, 4300), (period[0] - 100, period[1]))
    standing = near[(near["lane"] == RAMP) & (near["speed"] < 1)]["vehicle"]
    return found.assign(place=100 * crossed / LENGTH, stopped=found["vehicle"].isin(standing))


def in_free_flow(seen: Observed) -> Iterator[Score]:
    merged = mergers(seen, FREE)
    yield Score("free: median place of merging, %", merged["place"].median(), 15, 50)
    yield Score("free: merges in the first half, %", 100 * (merged["place"] < 50).mean(), 50, 95)
    slower = seen.lanes(4, (3700, OPENS), FREE)["speed"][3] - KMH * merged["speed"].median()
    yield Score("free: right lane less merger, km/h", slower, -5, 15)
    near = seen.within((3700, 4600), FREE)
    just_merged = (near.groupby("vehicle")["lane"].shift() == RAMP) & (near["lane"] < RAMP)
    behind = seen.rows.loc[near.index[just_merged] + 1]
    headway = (behind["gap"].fillna(1e4) / behind["speed"].clip(lower=1)).quantile(0.1)
    yield Score("free: 10th percentile of the gap behind, s", headway, 0.25, 1)
    yield Score("free: mergers that stop, %", 100 * merged["stopped"].mean(), 0, 0.5)
    rate = 100 * brakings(near, 3) / len(merged)
    yield Score("free: brakings over 3 m/s^2 per 100 merges", rate, 0, 3)


def breakdown(seen: Observed) -> Iterator[Score]:
    """It begins with five minutes below 60 km/h."""
    slow = (seen.speeds(3700, (0, 5400), 60, 600) < 60).rolling(5).sum() == 5
    begins = 60 * (slow.idxmax() - 4) if slow.any() else np.inf
    times = seen.passing(5000)["time"]
    before, after = highest_flow(times[times < begins + 60]) / 4, discharge(seen, 5000, QUEUED) / 4
    yield Score("5-minute flow before breakdown, veh/h per lane", before, 1900, 2300, M25)
    yield Score("discharge, veh/h per lane", after, 1700, 2130)
    yield Score("capacity drop, %", 100 * (1 - after / before), 5, 18)


def wave_speed(seen: Observed) -> float:
    """In km/h, from the delay at which neighbouring stations agree best; NaN without waves."""
    speeds = [seen.speeds(x, QUEUED, 5).rolling(4, min_periods=1).mean() for x in STATIONS]
    pairs = list(itertools.pairwise(speeds))
    agreement = pd.Series(
        {5 * k: np.mean([up.corr(down.shift(k)) for up, down in pairs]) for k in range(8, 60)}
    )
    return KMH * STATIONS.step / agreement.idxmax() if agreement.max() > 0.3 else np.nan


def waves(seen: Observed) -> Iterator[Score]:
    yield Score("queue: wave speed, km/h", wave_speed(seen), 14, 22, M25)
    fine = seen.speeds(1000, QUEUED, 10)
    power = np.cumsum(np.abs(np.fft.rfft(fine))[1:] ** 2)
    cycles = 1 + np.searchsorted(power, power[-1] / 2)
    yield Score("queue: wave period 3 km back, min", np.ptp(QUEUED) / 60 / cycles, 3, 20)
    far, near = (seen.speeds(x, QUEUED, 60).std(ddof=0) for x in (1000, 3500))
    yield Score("queue: deviation of 1-minute speed 3 km back, km/h", far, 8, 26)
    yield Score("queue: that over the one 0.5 km back", far / near, 1.1, 4)
    sums = seen.intervals(2000, QUEUED, 30)
    together = np.diag((sums["metres"] / sums["seconds"].clip(lower=1)).corr(), 1).mean()
    yield Score("queue: correlation of neighbouring lanes' speeds", together, 0.6, 1)
    sums = pd.concat(seen.intervals(x, QUEUED, 60, 40) for x in STATIONS)
    flow = sums["metres"].sum(axis=1)
    speed = flow / sums["seconds"].sum(axis=1)
    scatter = np.std(flow - np.polynomial.Polynomial.fit(speed, flow, 2)(speed)) / flow.mean()
    yield Score("queue: scatter of 1-minute flow at a speed, %", 100 * scatter, 5, 15, M25)


def in_the_queue(seen: Observed) -> Iterator[Score]:
    lanes, merged = seen.lanes(4, (3000, 3800), QUEUED), mergers(seen, QUEUED)
    (left_flow, left), (right_flow, right) = lanes.loc[[0, 3]].to_numpy()
    yield Score("queue: left less right lane, km/h", left - right, -10, 20, I210)
    yield Score("queue: right lane's flow over the left's", right_flow / left_flow, 0.6, 1.2, I210)
    yield Score("queue: median place of merging, %", merged["place"].median(), 35, 97)
    yield Score("queue: mergers that stop, %", 100 * merged["stopped"].mean(), 0, 25)
    rate, undone = seen.lane_changes((1000, 3700), QUEUED)
    yield Score("queue: changes per vehicle-km", rate, 0.2, 1)
    yield Score("queue: changes undone, %", undone, 0, 5)


def safety(seen: Observed) -> Iterator[Score]:
    rows = seen.within((500, 4600), QUEUED)
    for beyond, *allowed in ((3, 0, 75, I80), (4.5, 0, 5), (6, 0, 0.5)):
        share = drivers(rows, rows["braking"] > beyond)
        yield Score(f"queue: drivers who brake over {beyond} m/s^2, %", share, *allowed)
    share = drivers(rows, rows["gap"] < 1.5 * rows["closing"])
    yield Score("queue: drivers under 1.5 s from a collision, %", share, 0, 25, I80)
    rate = 100 * (seen.result["hard_braking"] / seen.result["entered"]).item()
    yield Score("brakings over 6 m/s^2 per 100 vehicles", rate, 0, 1)


def merge(seen: Observed) -> Iterator[Score]:
    for part in (in_free_flow, breakdown, in_the_queue, waves, safety):
        yield from part(seen)


def full_ramp(seen: Observed) -> Iterator[Score]:
    lanes = seen.passing(1400, (600, np.inf))["lane"]
    yield Score(
        "ramp's flow over a main lane's", 3 * (lanes == 3).sum() / (lanes < 3).sum(), 0.6, 1.3
    )
