"""The errors of a comparison, against values worked out by hand."""

import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane.corridor import criteria
from fastlane.corridor.observations import Observations
from fastlane.corridor.trials import Outcome
from fastlane.corridor.with_data import load_with_data
from fastlane.plots.overview import overview
from tests.helpers import cli


def series(values, dims=("day", "time")):
    found = xr.DataArray(np.array(values, float), dims=dims)
    return found.assign_coords({dim: np.arange(size) for dim, size in found.sizes.items()})


@pytest.mark.slow
def test_a_run_agrees_with_its_own_detectors_and_no_other_does():
    scenario = fastlane.example("sag")
    table = fastlane.run(scenario)[["flow", "speed"]].to_dataframe().reset_index()
    own = fastlane.compare(scenario, table, replications=1)
    for name in ("speed_error", "speed_error_by_lane", "flow_error", "flow_error_by_lane"):
        assert own[name].item() == pytest.approx(0, abs=1e-6)
    assert own["geh_share"] == 1
    assert fastlane.compare(scenario, table, replications=2)["speed_error"] > 0.3
    biased = {"data.speed_factors.A": 0.5, "data.speed_at": ["A"]}
    halved = fastlane.compare(scenario, table, replications=1, changes=biased)
    speeds = own["measured_speed"].sel(detector="A", time=slice(240, None))
    assert halved["speed_error"].item() == pytest.approx(float(np.sqrt((speeds**2).mean())) / 2)


def test_each_day_has_its_own_demand_and_forecasts_stand_beside_the_errors(corridor, loops):
    found = fastlane.compare(corridor, loops, replications=2)
    assert abs(found["flow_bias_at_station"]).max() < 60
    assert (found["geh_share"] == 1).all()
    assert found["speed_at"].values.tolist() == [False, True, True]  # a boundary proves nothing
    # Flows rise by 200 and 160 veh/h a day at the two stations. The last day is kept back.
    daily = np.sqrt((200**2 + 160**2) / 2)
    assert found["flow_error_of_other_days"].values == pytest.approx([daily, daily, 1.5 * daily])
    assert found["speed_error_of_interpolation"].values == pytest.approx(0, abs=1e-9)
    one = fastlane.compare(
        corridor, fastlane.read_detectors(loops), days=["2024-03-19"], replications=2
    )
    xr.testing.assert_equal(one["speed_fhwa"], found["speed_fhwa"].sel(day=["2024-03-19"]))
    assert len(overview(found).axes) > 12


def test_geh_is_of_hourly_flows():
    measured = series([1000] * 4, ["time"]).assign_coords(time=[0, 1800, 3600, 5400])
    assert criteria.geh(
        measured + np.array([200, -200, 200, 200]), measured
    ).values == pytest.approx([0, np.sqrt(2 * 200**2 / 2200)])


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        ([0] * 6, [1, 1, 1, 1]),
        ([5] * 6, [1, 1, 1, 0]),
        ([9, 0, 0, 0, 0, 0], [1, 0, 1, 1]),  # in the slowest interval
        ([0, 9, 0, 0, 0, 0], [1, 1, 1, 1]),  # next to it
        ([0, 17, 0, 0, 0, -17], [0, 1, 1, 1]),
        ([11, -11] * 3, [1, 0, 0, 1]),
    ],
)
def test_the_fhwa_criteria(error, expected):
    """The days differ by 10, so their deviation is 8.2 and the middle day's threshold is 10."""
    measured = series([np.arange(6) + day for day in (40, 50, 60)])
    met = criteria.fhwa(measured + np.array(error), measured, measured)
    assert met.sel(day=1).values.tolist() == expected


def test_the_score_is_not_fooled_by_uneven_lanes_or_lost_vehicles(corridor, loops):
    seen = Observations(*load_with_data(corridor, loops, None, ()))
    real = seen.measured[day := seen.days[0]]
    density = real.lane_flow / real.lane_speed / 3.6
    exact = Outcome(real.lane_flow, density, {}, 0, 0, 0)

    def error(outcome):
        return np.sqrt(seen.score(outcome, day, 3600))

    assert error(exact) == pytest.approx(0, abs=1e-9)
    assert error(exact._replace(density=density[:, ::-1])) > 18  # the stations' means are the same
    assert error(exact._replace(missed_exits=0.1)) == pytest.approx(30)
    assert error(exact._replace(unserved=0.1)) == pytest.approx(30)
    assert error(exact._replace(flow=0 * density, density=0 * density)) > 100  # an empty road


@pytest.mark.slow
def test_the_command_prints_and_writes(corridor, loops, tmp_path):
    import tomli_w

    (tmp_path / "road.toml").write_text(tomli_w.dumps(corridor))
    loops.to_csv(tmp_path / "loops.csv")
    done = cli("compare", "road.toml", "loops.csv", "-o", "out.h5", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "FHWA" in done.stdout
    assert fastlane.open(tmp_path / "out.h5")["speed_error"].size == 3
    assert cli("plot", "out.h5", cwd=tmp_path).returncode == 0
    (tmp_path / "notes.txt").write_text("mine")
    assert cli("compare", "road.toml", "loops.csv", "-o", "notes.txt", cwd=tmp_path).returncode == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"
