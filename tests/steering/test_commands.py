"""Reading a simulation between steps, and steering its vehicles and lanes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastlane
from fastlane import InputError, Simulation, analysis
from tests.helpers import closed, merge, only, open_road


def at(scenario, time, **options):
    simulation = Simulation(scenario, **options)
    simulation.advance(time)
    return simulation


def table(simulation):
    return pd.DataFrame(simulation.vehicles._asdict()).set_index("id")


def test_readings_are_those_of_the_result():
    scenario = fastlane.example("lane_drop") | {"duration": 650}
    scenario["detectors"] = {"interval": 60}
    simulation = at(scenario, 30)
    assert np.isnan([simulation.detectors["upstream"].flow, simulation.detectors.time]).all()
    for seconds, began in ((30, 0), (345, 300), (1000, 600)):
        simulation.advance(seconds)
        readings, result = simulation.detectors, simulation.result().sel(time=began)
        assert (readings.time, list(readings)) == (began, ["upstream", "downstream"])
        for name in ("count", "flow", "density", "speed", "occupancy"):
            np.testing.assert_array_equal(getattr(readings, name), result[name])
    last = result.sel(detector="downstream")
    flow, density = last["flow"].sum().item(), last["density"].sum().item()
    occupancy = last["occupancy"].where(last["flow"] > 0).mean()  # one lane has ended
    expected = (last["count"].sum(), flow, density, flow / density / 3.6, occupancy)
    assert readings["downstream"] == pytest.approx(tuple(map(float, expected)))
    with pytest.raises(KeyError, match="did you mean 'upstream'"):
        readings["upstram"]


@pytest.mark.parametrize(("dt", "interval"), [(0.3, 10), (0.35, 60), (0.15, 20)])
def test_readings_are_fresh_whatever_the_step(dt, interval):
    simulation = Simulation(open_road(900, duration=1800, dt=dt, detectors={"interval": interval}))
    for began in range(0, 1800, interval):
        simulation.advance(interval)
        assert simulation.detectors.time == began


@pytest.mark.slow
def test_a_platoons_leader_returns_to_its_speeds_gently():
    simulation = at({"duration": 60, "platoon": {"followers": 2, "leader_speed": 25}}, 5)
    simulation.command(0, speed=10)
    simulation.advance(20)
    simulation.release()
    for seconds, speed in ((5, 20), (5, 25)):
        simulation.advance(seconds)
        assert simulation.vehicles.speed[0] == pytest.approx(speed, abs=0.01)


def test_totals_are_those_of_the_result():
    simulation = at(merge(on_ramps__merge__meter__rate=300), 900)
    totals, result = simulation.totals, simulation.result()
    assert totals.time_spent == result["travel_time"] + result["waiting_time"]
    for name in ("entered", "exited", "on_road", "lane_changes", "hard_braking", "interventions"):
        assert getattr(totals, name) == result[name]
    assert sum(totals.waiting.values()) == result["waiting"]
    assert totals.waiting["merge"] == pytest.approx(125, abs=1)


@pytest.mark.parametrize("name", ["merge", "ring"])
def test_gaps_leaders_and_accelerations_are_those_of_the_trajectories(name):
    simulation = at(fastlane.example(name), 400, trajectories=True)
    now = table(simulation)
    simulation.advance(0.25)
    rows = analysis.trajectories(simulation.result()).set_index("vehicle")
    present, earlier = rows[rows["time"] == 400], rows[rows["time"] == 399.75]
    assert (now["leader"] == present["leader"]).all()
    np.testing.assert_allclose(now["gap"], present["gap"], rtol=1e-5)
    np.testing.assert_array_equal(now["leader_speed"], now["speed"].reindex(now["leader"]))
    moving = now[now["speed"] > 0].index.intersection(earlier.index)
    assert (now["acceleration"] - earlier["acceleration"])[moving].abs().max() < 1e-4
    assert len(tuple(simulation.vehicles)) == 6
    assert len(Simulation(merge()).vehicles.gap) == 0


@pytest.mark.parametrize("model", ["idm", "newell"])
def test_a_command_is_carried_out_exactly_until_it_is_released(model):
    simulation = at(open_road(300, length=6000, vehicles=only(model)), 40)
    first = table(simulation)["speed"][0]
    simulation.command(0, acceleration=-1.5)
    simulation.advance(4)
    assert table(simulation)["speed"][0] == pytest.approx(first - 6, abs=1e-3)
    simulation.command(0, speed=12)
    simulation.advance(120)
    assert table(simulation)["speed"][:3].tolist() == pytest.approx([12] * 3, abs=0.02)
    simulation.release(0)
    simulation.advance(60)
    assert table(simulation)["speed"][0] > 0.95 * first
    assert "steered" in simulation.result().attrs


def test_a_moving_bottleneck_leaves_the_equilibrium_of_its_speed():
    simulation = at(open_road(1800, length=5000), 30)
    simulation.command(0, speed=10)
    simulation.advance(300)
    steady = (2 + 1.3 * 10) / np.sqrt(1 - (10 / 35) ** 4)
    assert table(simulation)["gap"][1:10].tolist() == pytest.approx([steady] * 9, rel=0.01)


def test_nothing_collides_whatever_is_commanded():
    simulation, rng = Simulation(merge(duration=600)), np.random.default_rng(0)
    while not simulation.finished:
        simulation.advance(2)
        ids = rng.permutation(simulation.vehicles.id)
        simulation.command(ids[:5], acceleration=rng.uniform(-12, 12, len(ids[:5])))
        simulation.command(ids[5:10], speed=60, lane=rng.integers(2, size=len(ids[5:10])))
        simulation.release(ids[10:30])
        now = simulation.vehicles
        assert (now.position[now.lane == 2] <= 1300).all()
    result = simulation.result()
    assert result["collisions"] == 0
    assert result["interventions"] > 0


def test_a_commanded_speed_stops_for_a_queue_without_the_guard():
    simulation = at(open_road(300, length=3000), 40)
    simulation.command([0, 1], speed=[0, 45])
    simulation.advance(90)
    assert table(simulation)["gap"][1] == pytest.approx(2, abs=0.1)
    assert simulation.totals.interventions == simulation.totals.hard_braking == 0


@pytest.mark.parametrize("drivers", ["paper", pytest.param("us", marks=pytest.mark.slow)])
def test_a_vehicle_reaches_its_lane_by_safe_gaps_and_stays_there(drivers):
    simulation = at(open_road(1000, 3, 9000, drivers=drivers), 100, sample_interval=5)
    chosen = table(simulation).query("lane == 2").index[-10:]
    simulation.command(chosen, lane=0)
    simulation.advance(120)
    assert (table(simulation)["lane"][chosen] == 0).all()
    changes = analysis.lane_changes(simulation.result()).query("vehicle in @chosen and time >= 100")
    assert len(changes) == 20
    assert simulation.totals.interventions == 0


def test_a_lane_is_not_entered_beside_another_vehicle_nor_kept_past_its_end():
    ring = {"duration": 60, "road": {"ring": True, "length": 120, "lanes": 2, "density": 200}}
    jammed = Simulation(ring)
    jammed.command(jammed.vehicles.id, speed=0, lane=1 - jammed.vehicles.lane)
    jammed.advance(60)
    assert jammed.totals.lane_changes == 0
    drop = at(open_road(300, 2, 2000, lane_drops={"a": {"lane": 0, "position": 1500}}), 20)
    drop.command(car := drop.vehicles.id[0], lane=0)
    drop.advance(100)
    assert car not in drop.vehicles.id
    drop.release(car)
    with pytest.raises(InputError, match=f"{car} has left the road"):
        drop.command(car, speed=10)


def test_a_command_is_not_inherited_by_a_later_vehicle():
    simulation = at(open_road(600), 30)
    simulation.command(simulation.vehicles.id, speed=15)
    simulation.advance(400)
    assert simulation.vehicles.speed.min() > 30


@pytest.mark.parametrize(
    ("vehicle", "keys", "message"),
    [
        (10**6, {"speed": 1}, "has not entered"),
        ([90, 0], {"speed": 1}, "0 has left"),
        ([90, 90], {"speed": 1}, "more than once"),
        ([True, False], {"speed": 1}, "select with a mask"),
        (90.5, {"speed": 1}, "whole number"),
        (90, {}, "needs a speed"),
        (90, {"speed": 1, "acceleration": 1}, "not both"),
        (90, {"speed": 100}, "divide by 3.6"),
        ([90, 91], {"speed": [1, np.nan]}, "not nan"),
        ([90, 91], {"speed": [1, 2, 3]}, "3 values for 2"),
        ([90, 91], {"speed": [[1], [2, 3]]}, "row of numbers"),
        (90, {"acceleration": "hard"}, "acceleration: must be"),
        (90, {"speed": 1, "lane": 2}, "lane: must be a whole number from 0 to 1"),
    ],
)
def test_a_bad_command_changes_nothing(vehicle, keys, message):
    simulation = at(merge(duration=120), 80)
    with pytest.raises(InputError, match=message):
        simulation.command(vehicle, **keys)
    simulation.advance(40)
    xr.testing.assert_identical(simulation.result(), fastlane.run(merge(duration=120)))


def test_a_lane_that_a_class_may_not_use_is_refused():
    classes = only("idm") | {"idm": {"allowed_lanes": [1]}}
    scenario = open_road(0, 2, vehicles=classes)
    scenario["road"] = {"length": 1000, "lanes": 2, "lane_inflow": [0, 600]}
    with pytest.raises(InputError, match=r"not among vehicles\.idm\.allowed_lanes"):
        at(scenario, 20).command(0, lane=0)


@pytest.mark.parametrize("times", [(0, 0), (800, 1000)])
def test_closing_a_lane_from_python_equals_a_closure_with_those_times(times):
    def road(*when):
        return open_road(1500, 2, 2000, 1200, closures={"works": closed(0, 1200, 1400, *when)})

    simulation = at(road(*times), 300)
    simulation.close_lane("works")
    simulation.advance(420)
    simulation.open_lane("works")
    simulation.advance(480)
    scheduled = fastlane.run(road(300, 720))
    assert scheduled["bottleneck_active"].sum() >= 3
    xr.testing.assert_equal(simulation.result(), scheduled)
    with pytest.raises(InputError, match="did you mean 'works'"):
        simulation.close_lane("work")
    with pytest.warns(UserWarning, match="was steered from Python, and a rerun is not"):
        fastlane.run(simulation.result())
