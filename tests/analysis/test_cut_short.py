"""Figures that the end of the run, or of the road, cuts short are marked as lower bounds."""

import numpy as np
import pytest

import fastlane
from fastlane import analysis
from fastlane.cli.printing import print_summary
from tests.helpers import case, merge


def shut_until(time, start=600):
    times = {"start_time": start, "end_time": time}
    changes = {f"closures.{name}.{key}": each for name in "ab" for key, each in times.items()}
    return fastlane.run(case("full_closure_travel_time"), changes=changes, trips=True)


def test_a_longer_closure_never_has_a_shorter_travel_time():
    times = [analysis.outcome_of(shut_until(end), "through_time") for end in range(600, 1801, 200)]
    assert (np.diff(times) > 0).all()


def test_a_road_that_stays_shut_gives_a_stated_bound_and_its_unfinished_trips(caplog, capsys):
    result = shut_until(1800)
    row, trips = analysis.summary(result).iloc[0], analysis.trips(result)
    assert (row["through_lower_bound"], row["through_unfinished"]) == (1, 900)
    rest = np.maximum(6000 - trips["distance"], 0) / 35
    assert row["through_time"] == pytest.approx((trips["travel_time"] + rest).mean(), rel=1e-5)
    assert "through_time is only a lower bound" in caplog.text
    routes = analysis.summary(result, of="routes")
    assert routes["delay"].item() == pytest.approx(trips["delay"].mean(), rel=1e-5)
    print_summary(routes, [])
    assert ">598" in capsys.readouterr().out


def test_an_open_road_has_no_bound(caplog):
    row = analysis.summary(shut_until(600)).iloc[0]
    assert (row["through_lower_bound"], row["queue_reaches_out"]) == (0, 0)
    assert row["through_time"] == pytest.approx(182, abs=1)
    assert not caplog.text


def test_a_route_that_nobody_finishes_keeps_its_row():
    (route,) = analysis.summary(shut_until(1800, start=0), of="routes").itertuples()
    assert (route.trips, route.unfinished, route.lower_bound) == (0, 1200, 1)
    assert route.travel_time > 900


def test_a_queue_that_reaches_out_of_the_road_is_marked(caplog, capsys):
    runs = fastlane.sweep(merge(duration=1200), axes={"ramp_flow": [0, 800]})
    table = analysis.summary(runs)
    assert table["queue_reaches_out"].tolist() == [0, 1]
    assert analysis.summary(runs, of="bottlenecks")["queue_reaches_out"].tolist() == [0, 1]
    assert "a queue reached out of the road" in caplog.text
    print_summary(table[["longest_queue", "queue_reaches_out"]], [])
    assert capsys.readouterr().out.split()[-2:] == ["0", f">{table['longest_queue'][1]:.0f}"]


def test_a_queue_within_the_road_is_not():
    row = analysis.summary(shut_until(900)).iloc[0]
    assert row["longest_queue"] > 500
    assert row["queue_reaches_out"] == 0
