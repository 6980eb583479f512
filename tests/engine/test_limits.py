"""Drivers are down to a limit by its sign, and obeying it never makes a delay negative."""

import pytest

import fastlane
from fastlane import analysis
from tests.helpers import MODELS, case, only, open_road

SLOW = 40 / 3.6


def traced(scenario, **changes):
    return analysis.trajectories(fastlane.run(scenario, changes=changes, trajectories=True))


@pytest.mark.parametrize("dt", [0.1, 0.25, 1])
@pytest.mark.parametrize("model", MODELS)
def test_a_short_zone_is_driven_at_its_limit(model, dt):
    changes = {"vehicles": only(model), "dt": dt, "duration": 300}
    result = fastlane.run(case("short_speed_limit"), changes=changes, trajectories=True, trips=True)
    samples = analysis.trajectories(result)
    inside = samples["speed"][samples["position"].between(1500, 1600)]
    assert inside.tolist() == pytest.approx([SLOW] * len(inside), rel=0.01)
    assert samples["speed"][samples["position"].between(900, 1000)].mean() > 30
    # Slowing at 1.5 m/s^2 alone costs (v - limit)^2 / (2 * 1.5 * v), which is over 4 s.
    assert analysis.trips(result).query("finished")["limit_delay"].min() > 4


ZONE = {"start": 700, "end": 750, "limit": SLOW}
EXIT = {"diverge_start": 400, "diverge_end": 650, "end": 900, "exit_share": 0.5}
RING = {"length": 1500, "lanes": 1, "ring": True, "density": 2}


@pytest.mark.parametrize(
    ("zone", "tables", "lane"),
    [
        (ZONE | {"start": 30, "end": 60}, {}, 0),
        (ZONE | {"lanes": [0]}, {"lane_change": {"check_probability": 0}}, 0),
        (ZONE | {"ramps": ["x"]}, {"off_ramps": {"x": EXIT}}, 2),
        (ZONE | {"start": 10, "end": 60}, {"road": RING}, 0),
        (ZONE | {"limit": [[0, 30], [20, SLOW]]}, {}, 0),
    ],
    ids=["at the entrance", "in one lane", "on an exit", "round a ring", "scheduled"],
)
def test_every_kind_of_sign_is_seen_in_time(zone, tables, lane):
    samples = traced(open_road(300, 2, speed_limits={"z": zone}) | tables)
    inside = samples["position"].between(zone["start"], zone["end"]) & (samples["time"] > 60)
    assert samples["speed"][inside & (samples["lane"] == lane)].max() == pytest.approx(SLOW, 0.06)


def test_a_limit_beyond_an_exit_does_not_slow_those_on_it():
    beyond = {"z": {"start": 910, "end": 1000, "limit": 5}}
    samples = traced(open_road(100, 1, speed_limits=beyond, off_ramps={"x": EXIT}))
    assert samples.query("lane == 1 and position > 880")["speed"].min() > 25


def test_a_limit_that_comes_on_over_fast_traffic_gives_no_negative_delay():
    zone = {"start": 0, "end": 1000, "limit": [[100, 5]]}
    road = open_road(600, 2, duration=110, speed_limits={"z": zone})
    trips = analysis.trips(fastlane.run(road, trips=True))
    assert trips["limit_delay"].min() == pytest.approx(0, abs=1e-9)


def test_speeding_up_for_a_gap_does_not_cancel_the_braking_for_a_sign():
    ramp = {"start": 200, "merge_start": 400, "merge_end": 700, "inflow": 500}
    road = open_road(700, 2, duration=1800, arrivals="poisson", vehicles=only("ovm"))
    samples = traced(road | {"on_ramps": {"r": ramp}, "speed_limits": {"z": ZONE}})
    assert samples["speed"][samples["position"].between(700, 750)].max() < SLOW + 2.1
