import math
from statistics import median

import fastlane
from fastlane.scenario.loading import load_scenario
from fastlane.studies.bench import measure, workloads


@fastlane.model
def my_idm(gap, speed, leader_speed, v0=35, headway=1.3, jam_gap=2, a=1.1, b=1.5):
    desired = jam_gap + speed * headway + speed * (speed - leader_speed) / (2 * math.sqrt(a * b))
    return a * (1 - (speed / v0) ** 4 - (desired / gap) ** 2)


def test_a_users_idm_beside_the_built_in_one(once, report):
    built_in = workloads()["merge"]
    own = load_scenario(built_in.data, {"vehicles.car.model": "my_idm"}, [my_idm])

    def ratio():
        return measure(own).updates_per_second / measure(built_in).updates_per_second

    report(
        "a user's IDM over the built-in one",
        once(lambda: median(ratio() for _ in range(7))),
        ">= 0.8",
    )
