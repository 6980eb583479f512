"""What must hold in every scenario. `make test-bounds` runs this file with bounds checking."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings

import fastlane
from fastlane.analysis import lane_changes, trajectories
from fastlane.scenario.loading import load_scenario
from tests.kernels.strategies import freeways, scenarios


def check_totals(result):
    assert result["entered"] == result["exited"] + result["on_road"]
    assert result["collisions"] == 0
    assert result["min_gap"] >= 0
    assert result["waiting"] >= 0
    assert result["demanded"] == result["entered"] + result["waiting"] + result["turned_away"]
    assert result["vehicle_updates"] == result.sizes["sample"]
    assert result["lane_changes"] == result.sizes["event"]
    for name, values in result.items():
        assert name in ("speed", "trajectory_gap") or not np.isnan(values).any(), name
    assert (np.isnan(result["speed"]) == (result["density"] == 0)).all()
    assert ((result["occupancy"] >= 0) & (result["occupancy"] <= 1 + 1e-9)).all()


def check_lanes(samples, config):
    """Samples come lane by lane from the front, so neighbouring rows are neighbours."""
    assert (samples["speed"] >= 0).all()
    assert not samples.duplicated(["time", "vehicle"]).any()
    leader = samples.shift()
    follows = (leader["time"] == samples["time"]) & (leader["lane"] == samples["lane"])
    gaps = leader["position"] - leader["length"] - samples["position"]
    assert (gaps[follows] >= -1e-5).all()  # lengths are recorded in single precision
    for gone in config.layout.absences:
        inside = samples["position"].between(gone.start, gone.end, inclusive="neither")
        for ramp in config.ramps:
            if ramp.path in (gone.begun_by, gone.ended_by):
                inside &= ~samples["position"].between(ramp.start - 70, ramp.end)
        assert not (inside & (samples["lane"] == gone.lane)).any()
    for number, keys in enumerate(config.vehicles.values()):
        own = samples[(samples["class_number"] == number) & (samples["lane"] < config.layout.lanes)]
        assert own["lane"].isin(keys.allowed_lanes or range(config.layout.lanes)).all()
    ends = {k: r.end for k, r in enumerate(config.ramps, config.layout.lanes)}
    assert (samples["position"] <= samples["lane"].map(ends).fillna(config.road.length)).all()


def moves_of(result, final, config):
    """Each step's start and end position, and the lane in which it was driven."""
    moves = trajectories(result).sort_values(["vehicle", "time"])
    changes = lane_changes(result)[["vehicle", "time", "to_lane"]]
    moves = moves.merge(changes, how="left", on=["vehicle", "time"])
    moves["lane"] = moves["to_lane"].fillna(moves["lane"])
    moves["end"] = moves.groupby("vehicle")["position"].shift(-1)
    moves["end"] = moves["end"].fillna(
        moves["vehicle"].map(dict(zip(final.id, final.position, strict=True)))
    )
    if config.road.ring:
        moves.loc[moves["end"] < moves["position"], "end"] += config.road.length
    assert (moves["end"].fillna(np.inf) >= moves["position"]).all()
    if config.integrator == "euler":  # nobody is teleported
        expected = moves["position"] + moves["speed"] * config.dt
        np.testing.assert_allclose(moves["end"].fillna(expected), expected, atol=1e-9)
        moves["end"] = moves["end"].fillna(expected)
    else:  # a vehicle that leaves by an exit passes none of the detectors further on
        mean_speed = moves["speed"] + 0.5 * moves["acceleration"] * config.dt
        moves["end"] = moves["end"].fillna(moves["position"] + mean_speed * config.dt)
    # The last step may end after the run does.
    share = ((config.duration - moves["time"]) / config.dt).clip(upper=1)
    part = moves["position"] + share * (moves["end"] - moves["position"])
    moves["end"] = moves["end"].where(share > 1 - 1e-9, part)
    return moves


def check_crossings(result, moves, config):
    for name, point in config.detector_positions.items():
        laps = [point, point + config.road.length] if config.road.ring else [point]
        crossed = sum((moves["position"] <= p) & (moves["end"] > p) for p in laps)
        lanes = config.layout.lanes_at(point + 1e-9)
        expected = [crossed[moves["lane"] == lane].sum() for lane in lanes]
        counts = result["count"].sel(detector=name, lane=lanes).sum("time")
        assert counts.values.tolist() == expected


def check(scenario):
    config = load_scenario(scenario).settings
    simulation = fastlane.Simulation(scenario, trajectories=True)
    while not simulation.finished:
        simulation.advance(37.7)
    result = simulation.result()
    check_totals(result)
    classes = result["trajectory_vehicle_class"].values
    check_lanes(trajectories(result).assign(class_number=classes), config)
    check_crossings(result, moves_of(result, simulation.vehicles, config), config)
    in_one_go = fastlane.run(scenario)
    xr.testing.assert_equal(result[list(in_one_go)], in_one_go)


@settings(max_examples=60)
@given(scenarios(corridor=False))
def test_roads_with_on_ramps(scenario):
    check(scenario)


@pytest.mark.slow
@settings(max_examples=150)
@given(scenarios(corridor=True))
def test_corridors_with_mixed_traffic(scenario):
    check(scenario)


@pytest.mark.slow
@settings(max_examples=120)
@given(freeways())
def test_freeways_with_every_rule(scenario):
    check(scenario)
