"""Platoons and fleets that the tests of drivers share."""

import numpy as np

import fastlane
from fastlane import analysis

NEW_MODELS = ("acc", "cacc", "idm_acc", "follower_stopper", "gipps", "krauss")


def fleet(model, **keys):
    """Vehicles of one model. The empty classes let all these tests share one compilation."""
    spare = {name: {"model": name, "share": 0} for name in ("idm", "newell", *NEW_MODELS)}
    return {"car": {"model": model, "share": 1, **keys}} | spare


def platoon(vehicles, leader_speed, duration, followers=3, **keys):
    tables = {"platoon": {"followers": followers, "leader_speed": leader_speed}}
    return {"duration": duration, "vehicles": vehicles, **tables, **keys}


def gains(vehicles, period, amplitude=0.1, speed=20, **keys):
    """Those of three followers of a sine wave, once its start has died out."""
    time = np.arange(0, 30 * period, period / 100)
    wave = np.column_stack([time, speed + amplitude * np.sin(2 * np.pi * time / period)])
    result = fastlane.run(platoon(vehicles, wave, 30 * period, warm_up=20 * period, **keys))
    return analysis.wave_growth(result)["gain"].values[1:]


def tracks(scenario, **options):
    return analysis.trajectories(fastlane.run(scenario, trajectories=True, **options))
