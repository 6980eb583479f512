"""Ramps that have no counts of their own."""

import numpy as np
import pytest

import fastlane
from fastlane import InputError
from fastlane.corridor.with_data import load_with_data
from fastlane.scenario.paths import with_changes
from tests.helpers import closed, merge

ENTRY, BALANCE = "on_ramps.entry.inflow", {"before": "up", "after": "mid"}


def settings_of(scenario, data, changes=None):
    return load_with_data(scenario, data, changes, ())[0].settings


def flows(points):
    return np.array(points)[::2, 1]


def test_an_on_ramp_carries_what_the_next_station_counts_more(corridor, loops):
    inflow = settings_of(corridor, loops, {ENTRY: BALANCE}).on_ramps["entry"].inflow
    assert flows(inflow) == pytest.approx([300] * 4, abs=3)


def test_an_exit_and_an_on_ramp_share_a_pair_of_stations(corridor, loops):
    whole = {"before": "up", "after": "down", "every": "30 min"}
    stated = settings_of(corridor, loops, {ENTRY: whole, "off_ramps.out.exit_share": 0.2})
    assert flows(stated.on_ramps["entry"].inflow) == pytest.approx([300] * 2, abs=4)
    net = settings_of(corridor, loops, {ENTRY: whole, "off_ramps.out.exit_share": whole})
    assert not flows(net.on_ramps["entry"].inflow).any()
    assert net.off_ramps["out"].exit_share[0][1] == pytest.approx(1 - 0.8 * 1225 / 1075, abs=0.002)
    twin = corridor["on_ramps"]["entry"] | {"start": 900, "merge_start": 900, "merge_end": 1100}
    with pytest.raises(InputError, match="cannot tell the two apart"):
        settings_of(corridor, loops, {ENTRY: BALANCE, "on_ramps.twin": twin | {"inflow": BALANCE}})
    with pytest.raises(InputError, match="only the flow of a ramp"):
        settings_of(corridor, loops, {"road.inflow": BALANCE})


def test_a_queue_that_grows_and_clears_between_two_stations_is_no_ramp():
    detectors = {"interval": 300, "length": 20, "positions": {"a": 4000, "b": 5000}}
    ramp = {"start": 4300, "merge_start": 4400, "merge_end": 4600, "inflow": 300}
    road = merge(main_flow=1400, duration=5400, detectors=detectors, road__length=6000)
    road |= {"on_ramps": {"merge": ramp}, "closures": {"a": closed(0, 5500, 5600, 900, 2700)}}
    data = fastlane.run(road)[["flow", "speed"]]
    counted = data["flow"].sum("lane").diff("detector").values.reshape(-1, 3).mean(1)
    balance = {"on_ramps.merge.inflow": {"before": "a", "after": "b"}}
    found = flows(settings_of(road, data.to_dataframe(), balance).on_ramps["merge"].inflow)
    assert abs(counted - 300)[1:].max() > 300
    assert abs(found - 300)[1:].max() < 0.4 * abs(counted - 300)[1:].max()


def test_a_ramp_without_a_backlog_turns_vehicles_away_and_a_large_one_is_a_warning():
    flooded = merge(ramp_flow=2500, main_flow=1500)
    with pytest.warns(UserWarning, match="waited at once to enter a ramp that has no meter"):
        kept = fastlane.run(flooded)
    result = fastlane.run(with_changes(flooded, {"on_ramps.merge.backlog": False}))
    assert result["ramp_waiting"].max() <= 25
    assert result["turned_away"] > 500
    assert result["demanded"] == kept["demanded"]
    with pytest.warns(UserWarning, match="their delay is not counted"):
        fastlane.run(merge(duration=60, on_ramps__merge__backlog=False, on_ramps__merge__meter={}))
