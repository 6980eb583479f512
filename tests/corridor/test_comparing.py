"""The errors of a comparison, against values worked out by hand."""

import re
import resource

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


def flows(minutes):
    measured = series([1000] * (minutes // 5), ["time"])
    return measured.assign_coords(time=300 * measured["time"], interval=300 + 0 * measured)


def test_geh_is_of_hourly_flows():
    errors = np.r_[[200, -200] * 6, [200] * 12]
    found = criteria.geh(flows(120) + errors, flows(120))
    assert found.values == pytest.approx([0, np.sqrt(2 * 200**2 / 2200)])


def test_geh_is_of_whole_hours_only():
    assert criteria.geh(flows(65) + np.r_[[0] * 12, 900], flows(65)).values.tolist() == [0]
    assert criteria.geh(flows(55), flows(55)).values.tolist() == [0]
    assert criteria.geh(flows(40), flows(40)).isnull().values.tolist() == [True]
    gappy = flows(120).where(lambda values: values["time"] < 3900)
    assert criteria.geh(flows(120), gappy).isnull().values.tolist() == [False, True]


def test_a_forecast_that_beats_the_runs_is_named_in_words(corridor, loops, caplog):
    fastlane.compare(corridor, loops, replications=1, changes={"vehicles.car.max_speed": 20})
    said = "speed on 2024-03-18, 2024-03-19, 2024-03-20 is worse than the mean of the other days"
    assert said in caplog.text
    assert "speed on 2024-03-18, 2024-03-19, 2024-03-20 is worse than interpolating" in caplog.text
    assert not re.search("flow on .* the mean of the other days", caplog.text)


def test_a_stored_comparison_is_the_one_that_was_returned(corridor, loops, tmp_path):
    found = fastlane.compare(corridor, loops, tmp_path / "out.h5", replications=1)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.h5"), found)
    assert fastlane.open(tmp_path / "out.h5")["speed_error"].attrs == found["speed_error"].attrs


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
    exact = Outcome(real.lane_flow, density, {}, 0, {}, 0, 0, 0)

    def error(outcome):
        return np.sqrt(seen.score(outcome, day, 3600))

    assert error(exact) == pytest.approx(0, abs=1e-9)
    assert error(exact._replace(density=density[:, ::-1])) > 18  # the stations' means are the same
    assert error(exact._replace(missed_exits=0.1)) == pytest.approx(30)
    assert error(
        exact._replace(not_entered={"road": 0.04, "on_ramps.entry": 0.06})
    ) == pytest.approx(30)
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

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    kept = (tmp_path / "out.h5").read_bytes()
    arguments = "compare", "road.toml", "loops.csv", "-o", "out.h5"
    full = cli(*arguments, cwd=tmp_path, preexec_fn=fill_the_disk)
    (line,) = (line for line in full.stderr.splitlines() if not line.startswith("Note: "))
    assert (full.returncode, line[:7]) == (1, "Error: ")
    assert (tmp_path / "out.h5").read_bytes() == kept
