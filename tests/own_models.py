"""Models as a user would write them."""

import math

import fastlane


def desired_gap(speed, leader_speed, headway, a, b):
    return 2 + speed * headway + speed * (speed - leader_speed) / (2 * math.sqrt(a * b))


@fastlane.model(bounds={"v0": (6, 37), "headway": (0.1, 5)})
def my_idm(gap, speed, leader_speed, v0=35, headway=1.3, *, a=1.1, b=1.5, breaks_at=-1):
    if abs(speed - breaks_at) < 0.5 and speed > 2:
        return math.nan
    return a * (
        1 - (speed / v0) ** 4 - (desired_gap(speed, leader_speed, headway, a, b) / gap) ** 2
    )
