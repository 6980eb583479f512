"""Simulated traffic, written out in the layouts in which people hold NGSIM."""

import functools

import pandas as pd

import fastlane
from tests.helpers import merge

FOOT = 0.3048
ORIGINAL = [
    *("Vehicle_ID", "Frame_ID", "Total_Frames", "Global_Time", "Local_X", "Local_Y", "Global_X"),
    *("Global_Y", "v_length", "v_Width", "v_Class", "v_Vel", "v_Acc", "Lane_ID", "Preceding"),
    *("Following", "Space_Headway", "Time_Headway"),
]
ZONES = ["O_Zone", "D_Zone", "Int_ID", "Section_ID", "Direction", "Movement"]
RECONSTRUCTED = [
    *("Vehicle_ID", "Frame_ID", "Lane_ID", "Local_Y", "Mean_Speed", "Mean_Accel"),
    *("Vehicle_Length", "Vehicle_Class_ID", "Follower_ID", "Leader_ID"),
]


@functools.cache
def simulated():
    ramp = {"start": 50, "merge_start": 100, "merge_end": 300, "inflow": 700}
    scenario = merge(dt=0.1, duration=50, road__length=900, main_flow=1200, detectors=None)
    return fastlane.run(scenario | {"on_ramps": {"merge": ramp}}, trajectories=True)


def rows():
    found = fastlane.analysis.trajectories(simulated())
    found["vehicle"] += 1
    found["leader"] = found.groupby(["time", "lane"])["vehicle"].shift(fill_value=0)
    found["frame"] = (found["time"] * 10).round().astype(int)
    found["lane"] = found["lane"].map({0: 5, 1: 6, 2: 7})
    return found.sort_values(["vehicle", "time"], ignore_index=True)


def original():
    found = rows()
    table = pd.DataFrame(1, found.index, ORIGINAL)
    table[["Vehicle_ID", "Frame_ID", "Lane_ID", "Preceding"]] = found[
        ["vehicle", "frame", "lane", "leader"]
    ]
    table[["Local_Y", "v_Vel", "v_length"]] = (
        found[["position", "speed", "length"]].astype(float) / FOOT
    ).round(4)
    return table.assign(Global_Time=1113433135300 + 100 * found["frame"])


def portal():
    table = original().reindex(columns=[*ORIGINAL[:14], *ZONES, *ORIGINAL[14:]])
    return table.assign(Location="i-80")


def reconstructed():
    found = rows().replace({"leader": {0: -1}})
    names = ["vehicle", "frame", "lane", "position", "speed", "acceleration", "length"]
    table = found[names].assign(kind=2, follower=-1, leader=found["leader"])
    return table.set_axis(RECONSTRUCTED, axis=1).round(5)
