"""What an observer would see of a run, from its trajectories at every second."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from fastlane import analysis

#: Where a range comes from. Only the first three are measurements that we have opened: the
#: detectors of I-210 and of the M25, and NGSIM's trajectories on I-80.
I210, M25, I80 = "measured: I-210", "measured: M25", "measured: I-80"
HCM = "published: Highway Capacity Manual"
LANE_CHANGES = "published: highD; Knoop et al. 2012"
JUDGED = "judged"
KMH = 3.6

Span = tuple[float, float]


class Score(NamedTuple):
    measure: str
    value: float
    low: float
    high: float
    source: str = JUDGED


class Observed:
    """Each sample also knows its vehicle's next, so braking is the speed lost in a second."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result, self.changes = result, analysis.lane_changes(result)
        rows = analysis.trajectories(result)[
            ["time", "vehicle", "lane", "position", "speed", "gap"]
        ]
        later = rows.groupby("vehicle")[["position", "speed", "lane"]].shift(-1)
        rows = rows.assign(
            next_position=later["position"],
            next_lane=later["lane"],
            braking=(rows["speed"] - later["speed"]).fillna(0),
            closing=rows["speed"].diff(),
        )
        self.rows = rows.assign(next_braking=rows.groupby("vehicle")["braking"].shift(-1))

    def within(self, place: Span, period: Span) -> pd.DataFrame:
        rows = self.rows.iloc[slice(*self.rows["time"].searchsorted(period))]
        return rows[rows["position"].between(*place, inclusive="left")]

    def passing(self, position: float, period: Span = (0, np.inf)) -> pd.DataFrame:
        """The time and the lane of each vehicle that passes a place."""
        rows = self.within((position - 100, position), period).query("next_position >= @position")
        share = (position - rows["position"]) / (rows["next_position"] - rows["position"])
        return rows.assign(time=rows["time"] + share)[["time", "lane"]]

    def lanes(self, count: int, place: Span, period: Span) -> pd.DataFrame:
        """Edie's flow (veh/h) and speed (km/h) in each of the first lanes."""
        speeds = self.within(place, period).groupby("lane")["speed"]
        flow = 3600 * speeds.sum() / np.ptp(place) / np.ptp(period)
        return pd.DataFrame({"flow": flow, "speed": KMH * speeds.mean()}).reindex(range(count))

    def intervals(
        self, position: float, period: Span, step: float, length: float = 100
    ) -> pd.DataFrame:
        """The metres and the seconds driven in a section, by interval, with a column for each of
        four lanes."""
        rows = self.within((position, position + length), period).query("lane < 4")
        interval = (rows["time"] - period[0]) // step
        sums = rows.groupby([interval, "lane"])["speed"].agg(metres="sum", seconds="size")
        return sums.unstack(fill_value=0).reindex(range(int(np.ptp(period) // step)), fill_value=0)

    def speeds(self, position: float, period: Span, step: float, length: float = 100) -> pd.Series:
        """Those of all four lanes together, in km/h."""
        sums = self.intervals(position, period, step, length)
        return KMH * sums["metres"].sum(axis=1) / sums["seconds"].sum(axis=1).clip(lower=1)

    def lane_changes(self, place: Span, period: Span) -> tuple[float, float]:
        """How many there are for each vehicle-km, and the per cent that are undone within 10 s."""
        changes = self.changes
        later = changes.groupby("vehicle")[["time", "to_lane"]].shift(-1)
        undone = (later["to_lane"] == changes["from_lane"]) & (
            later["time"] - changes["time"] <= 10
        )
        chosen = changes["position"].between(*place) & changes["time"].between(*period)
        return 1000 * chosen.sum() / self.within(place, period)["speed"].sum(), 100 * undone[
            chosen
        ].mean()

    def missed_exits(self) -> Score:
        missed, taken = (self.result[name].item() for name in ("missed_exits", "took_exits"))
        return Score("missed exits, %", 100 * missed / (missed + taken), 0, 1)


def brakings(rows: pd.DataFrame, beyond: float) -> int:
    """The number of spells of braking beyond so many m/s^2."""
    return int(((rows["braking"] > beyond) & (rows["next_braking"] <= beyond)).sum())


def drivers(rows: pd.DataFrame, holds: pd.Series) -> float:
    """The per cent of drivers of whom something is ever true."""
    return 100 * holds.groupby(rows["vehicle"]).any().mean()


def highest_flow(times: pd.Series) -> float:
    """Over any five whole minutes, in veh/h."""
    return 12 * pd.Series(np.bincount((times // 60).astype(int))).rolling(5).sum().max()
