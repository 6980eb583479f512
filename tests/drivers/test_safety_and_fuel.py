"""`[measures]` against the same sums over trajectories."""

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane import InputError, analysis
from tests.drivers.platoons import platoon
from tests.helpers import merge

BOTH = {"safety": True, "energy": True}
CLASSES = {"car": {}, "truck": {"share": 0.15, "length": 12, "max_speed": 25}}
MERGE = merge(duration=500, warm_up=130, vehicles=CLASSES, measures=BOTH | {"required_braking": 1})
RING = {
    "duration": 400,
    "warm_up": 130,
    "vehicles": CLASSES,
    "measures": BOTH | {"time_to_collision": 9, "required_braking": 0.3},
}
RING["road"] = {"ring": True, "length": 600, "lanes": 2, "density": 50, "perturbation": 3}


@fastlane.measure(units="m")
def close_on_the_left(lane, gap, speed, acceleration, length, leader_speed, time, position):
    return (gap < 20 and lane == 0) * (
        speed + acceleration + length + leader_speed + time + position
    )


def amounts(result, time_to_collision, required_braking):
    """For each sample, as the manual defines them."""
    rows = analysis.trajectories(result)
    speeds = rows.set_index(["time", "vehicle"])["speed"]
    ahead = speeds.reindex(list(zip(rows["time"], rows["leader"], strict=True))).to_numpy()
    closing = (rows["speed"] - ahead).clip(lower=0)
    for name, holds in (
        ("conflict", rows["gap"] < time_to_collision * closing),
        ("braking_conflict", closing**2 > 2 * required_braking * rows["gap"]),
    ):
        rows[f"{name}_time"] = 0.25 * holds
        rows[f"{name}s"] = holds & ~holds.groupby(rows["vehicle"]).shift(fill_value=False)
    car, speed = rows["vehicle_class"] == 0, rows["speed"] + 0.125 * rows["acceleration"]
    mass = np.where(car, 1400, 25_000)
    force = mass * (rows["acceleration"] + 9.81 * np.where(car, 0.012, 0.006))
    force += 0.6 * np.where(car, 0.7, 6) * speed**2
    work = force.clip(lower=0) * speed / np.where(car, 0.29 * 32e6, 0.4 * 36e6)
    rows["fuel"] = 0.25 * (work + np.where(car, 1, 3) / 3600)
    rows["co2"] = rows["fuel"] * np.where(car, 2.31, 2.68)
    own = rows[["speed", "acceleration", "length", "time", "position"]].sum(axis=1) + ahead
    rows["close_on_the_left"] = 0.25 * own.where((rows["gap"] < 20) & (rows["lane"] == 0), 0)
    return rows


@pytest.mark.parametrize(
    ("scenario", "limits"), [(MERGE, (3, 1)), (RING, (9, 0.3))], ids=["merge", "ring"]
)
def test_the_measures_are_those_of_the_trajectories(scenario, limits):
    result = fastlane.run(scenario, trajectories=True, models=[close_on_the_left])
    rows = amounts(result, *limits)
    names = ["conflict_time", "conflicts", "braking_conflict_time", "braking_conflicts"]
    for name in (*names, "fuel", "co2", "close_on_the_left"):
        expected = rows.groupby(["vehicle_class", rows["time"] // 120])[name].sum().unstack()
        assert expected.to_numpy().sum() > 1
        assert result[name].values == pytest.approx(expected.to_numpy(), rel=1e-5)
        after_warm_up = rows.query("time >= 130")[name].sum()
        assert analysis.outcome_of(result, name) == pytest.approx(after_warm_up, rel=1e-5)


def test_trajectories_have_the_true_gap_to_the_leader():
    rows = analysis.trajectories(fastlane.run(MERGE, sample_interval=5))
    ahead = rows.groupby(["time", "lane"])[["vehicle", "position", "length"]].shift()
    assert (rows["leader"] == ahead["vehicle"].fillna(-1)).all()
    expected = ahead["position"] - ahead["length"] - rows["position"]
    np.testing.assert_allclose(rows["gap"], expected, rtol=1e-6, atol=1e-5)


def test_measuring_changes_no_traffic():
    plain = fastlane.run(MERGE, changes={"measures": None})
    assert "fuel" not in plain
    xr.testing.assert_equal(fastlane.run(MERGE, models=[close_on_the_left])[list(plain)], plain)


@pytest.mark.parametrize(
    ("km_per_hour", "low", "high"), [(70, 107, 132), (100, 131, 157), (130, 195, 199)]
)
def test_a_car_emits_what_published_models_give(km_per_hour, low, high):
    steady = platoon({"car": {"max_speed": 40}}, km_per_hour / 3.6, 60, measures={"energy": True})
    result = fastlane.run(steady)
    assert low <= 1e6 * result["co2"].sum() / result["distance"] <= high


def test_they_are_outcomes_of_a_sweep_whatever_it_keeps(tmp_path):
    axes = {"measures.safety": [False, True]}
    changes = {"sweep.keep": ["totals"]}
    fastlane.sweep(MERGE, tmp_path / "a.h5", axes=axes, changes=changes, models=[close_on_the_left])
    result = fastlane.open(tmp_path / "a.h5")
    table, by_class = analysis.summary(result), analysis.summary(result, of="classes")
    assert table["conflicts"].isna().tolist() == [True, False]
    assert table["close_on_the_left"].nunique() == 1
    assert by_class["fuel"].sum() == pytest.approx(table["fuel"].sum())
    with pytest.raises(InputError, match="'close_on_the_left' was not passed"):
        fastlane.sweep(result)


def test_a_slip_in_a_measure_is_named():
    def flow(speed):
        return speed

    with pytest.raises(InputError, match="unknown argument 'sped'"):
        fastlane.measure(lambda sped: sped)
    with pytest.raises(InputError, match="the name 'flow' is taken"):
        fastlane.run(MERGE, models=[fastlane.measure(flow)])
    with pytest.raises(InputError, match="unknown model"):
        fastlane.run(merge(vehicles__car__model="flow"), models=[fastlane.measure(flow)])


def test_a_measure_that_is_not_finite_is_named():
    @fastlane.measure
    def time_to_collision(gap, speed, leader_speed):
        return gap / (speed - leader_speed)

    with pytest.warns(UserWarning, match="measure 'time_to_collision' is not a finite number"):
        fastlane.run(merge(duration=60), models=[time_to_collision])
