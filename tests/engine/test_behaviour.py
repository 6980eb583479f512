"""What drivers do on roads other than the paper's."""

import numpy as np
import pytest

import fastlane
from fastlane.analysis import lane_changes, trajectories
from tests.audit.judging import phantom_braking
from tests.helpers import MODELS, case, closed, merge, only, open_road

NO_FEATURES = {name: {} for name in ("on_ramps", "weaves", "closures", "lane_drops")}
EXIT = {"diverge_start": 2100, "diverge_end": 2300, "end": 2400, "exit_share": 0.3}


@pytest.mark.parametrize("replication", range(10))
def test_relaxation_ends_with_a_leader_that_leaves_the_road(replication):
    scenario = case("phantom_stop")
    samples = trajectories(fastlane.run(scenario, replication=replication, trajectories=True))
    assert list(phantom_braking(samples, NO_FEATURES | scenario)) == []
    assert samples["speed"].min() > 5


def test_a_vehicle_beyond_a_closure_is_no_leader_to_relax_from():
    result = fastlane.sweep(case("closure_rear_ends"), replications=10)
    assert result["interventions"].sum() == 0
    assert result["min_gap"].min() > 0.1


def test_a_staggered_closure_is_driven_like_a_straight_one():
    staggered = fastlane.run(case("staggered_closure_trap"))
    straight = fastlane.run(case("staggered_closure_trap"), changes={"closures.right.start": 2000})
    assert staggered["exited"] == pytest.approx(straight["exited"].item(), abs=2)
    assert staggered["travel_time"] == pytest.approx(straight["travel_time"].item(), rel=0.02)


RAMP = {"start": 1700, "merge_start": 1800, "merge_end": 2100, "inflow": 150}
MAZES = {
    "a drop beside a closure": {
        "closures": {"a": closed(1, 2000, 2300)},
        "lane_drops": {"b": {"lane": 2, "position": 2100}},
    },
    "a long dead end": {"closures": {"a": closed(1, 800, 2500), "b": closed(0, 2400, 2500)}},
    "a slalom": {
        "closures": {
            **{"a": closed(0, 1000, 1500), "b": closed(1, 1000, 1500)},
            **{"c": closed(1, 1600, 2000), "d": closed(2, 1600, 2000)},
        }
    },
    "an opening shorter than a truck": {
        "closures": {"a": closed(1, 1500, 2000), "b": closed(2, 2010, 2300)}
    },
    "a ramp beside a closure": {"closures": {"a": closed(2, 1950, 2400)}, "on_ramps": {"b": RAMP}},
    "a closure that cuts vehicles off": {
        "closures": {"a": closed(1, 500, 2600, start_time=300)},
        "lane_drops": {"b": {"lane": 2, "position": 2500}},
    },
    "a closure that begins round vehicles": {
        "closures": {"a": closed(2, 1800, 2400, start_time=300), "b": closed(1, 2300, 2700)},
        "lane_drops": {"c": {"lane": 2, "position": 2500}},
    },
    "a dead end after a closure in its lane": {
        "closures": {
            **{"a": closed(1, 800, 1000), "b": closed(1, 2100, 2400)},
            **{"c": closed(2, 2000, 2300), "d": closed(2, 500, 600)},
        },
        "lane_drops": {"e": {"lane": 2, "position": 2800}},
    },
    "an exit in a dead end": {
        "closures": {"a": closed(1, 1800, 2600), "b": closed(2, 2500, 2600)},
        "off_ramps": {"exit": EXIT},
    },
    "an exit behind a closed lane": {
        "closures": {"a": closed(1, 1200, 2600)},
        "off_ramps": {"exit": EXIT},
    },
    "an exit just after a closure": {
        "closures": {"a": closed(2, 1500, 2200)},
        "off_ramps": {"exit": EXIT},
    },
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("maze", MAZES)
def test_everyone_finds_the_way(maze, model):
    vehicles = only(model, length={"distribution": "uniform", "min": 3, "max": 16})
    scenario = open_road([[900, 200], [900, 0]], 3, 3000, 1200, vehicles=vehicles, **MAZES[maze])
    result = fastlane.run(scenario | {"arrivals": "poisson"}, sample_interval=1)
    samples = trajectories(result)
    assert samples.query("time > 1100 and lane < 3 and position < 1700").empty
    assert (samples["speed"] < 1).groupby(samples["vehicle"]).sum().max() < 40
    assert result["missed_exits"] <= 0.05 * result["took_exits"]
    for closure in scenario["closures"].values():
        inside = "lane == @closure['lane'] and @closure['start'] < position < @closure['end']"
        assert (samples.query(inside)["time"] < closure["start_time"] + 300).all()
        assert closure["start_time"] > 0 or samples.query(inside).empty


def test_an_exit_that_is_partly_closed_is_still_taken():
    result = fastlane.run(case("closure_hides_exit"))
    assert result["missed_exits"] == 0
    assert result["took_exits"] > 80


@pytest.mark.parametrize("model", MODELS)
def test_every_model_finds_its_exit_in_free_flow(model):
    changes = {"vehicles": only(model)}
    result = fastlane.sweep(case("newell_misses_exits"), changes=changes, replications=3).sum()
    assert result["missed_exits"] < 0.02 * result["took_exits"]


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dt", [0.1, 0.25])
def test_every_model_brakes_gently_for_a_limit(model, dt):
    changes = {"vehicles": only(model), "dt": dt, "main_flow": 100}
    result = fastlane.run(case("newell_limit_braking"), changes=changes, trajectories=True)
    assert -2 <= result["trajectory_acceleration"].min() < -1.4


def entry_speeds(result):
    return trajectories(result).query("lane == 2").groupby("vehicle")["speed"].first()


def test_only_those_who_waited_at_a_meter_start_from_rest():
    held = entry_speeds(fastlane.run(case("meter_flying_start"), trajectories=True))
    assert len(held) == pytest.approx(300, abs=1)
    assert (held == 0).all()
    free = fastlane.run(case("meter_flying_start"), changes={"ramp_flow": 400}, trajectories=True)
    assert entry_speeds(free).min() > 25


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rate", [900, 1000, 1400, 1800])
def test_a_fast_meter_still_admits_its_rate(model, rate):
    changes = {"main_flow": 0, "ramp_flow": 2000, "on_ramps.merge.meter.rate": rate}
    changes["vehicles"] = only(model)
    result = fastlane.run(case("meter_flying_start"), changes=changes, trajectories=True)
    assert result["entered"] == pytest.approx(rate / 2, rel=0.02)
    assert entry_speeds(result).iloc[1:].max() < 13  # the first may have met a green light


@pytest.mark.parametrize("model", MODELS)
def test_a_truck_at_the_end_of_its_lane_is_let_into_a_dense_stream(model):
    vehicles = only(model, length=15)
    demand = 0.9 * float(fastlane.theory.equilibrium(model, length=15)["capacity"])
    ramp = {"start": 900, "merge_start": 1095, "merge_end": 1100, "inflow": 6}
    scenario = open_road(demand, 1, 1500, 900, vehicles=vehicles, on_ramps={"ramp": ramp})
    (merged_at,) = lane_changes(fastlane.run(scenario, trajectories=True))["time"]
    assert 600 < merged_at < 700


def test_nobody_enters_too_fast_to_stop_for_a_closure():
    result = fastlane.run(open_road(300, closures={"near": closed(0, 40, 60, end_time=300)}))
    assert (result["interventions"], result["on_road"] < 10) == (0, True)


@pytest.mark.parametrize("integrator", ["euler", "ballistic"])
def test_hard_braking_is_counted_by_the_spell(integrator):
    result = fastlane.run(merge(duration=600, integrator=integrator), trajectories=True)
    hard = trajectories(result).query("acceleration < -6")
    pauses = hard.groupby("vehicle")["time"].diff().fillna(np.inf) - 0.25
    assert result["interventions"] == 0
    assert result["hard_braking"] == (pauses > 2).sum() > 100
