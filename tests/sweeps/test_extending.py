import pytest
import xarray as xr

import fastlane
from fastlane.studies.sweep import Measure
from tests.helpers import cli, merge

SOBOL = {"design": "sobol", "samples": 4, "relaxation_time": {"min": 0, "max": 16}}
GRID = {"relaxation_time": [0, 10], "replications": 2}


def swept(table):
    return merge(duration=240) | {"sweep": table}


@pytest.mark.parametrize(
    ("before", "more", "missing"),
    [
        (GRID, {"replications": 5}, 6),
        (GRID, {"relaxation_time": [10, 5, 0], "replications": 3}, 5),
        (GRID | {"keep": ["totals"]}, {"replications": 3}, 2),
        ({"road.lanes": [2]}, {"road.lanes": [3, 2]}, 1),
        ({"duration": [240]}, {"duration": [240, 400]}, 1),
        ({"cases": {"a": {}}}, {"cases": {"b": {"ramp_flow": 100}, "a": {}}}, 1),
        (SOBOL, {"samples": 8, "replications": 2}, 12),
        (SOBOL | {"design": "sensitivity"}, {"samples": 8}, 24),
    ],
)
def test_only_missing_runs_are_made_and_the_bits_are_a_fresh_sweeps(
    before, more, missing, tmp_path, monkeypatch
):
    path, made, perform = tmp_path / "out.h5", [], Measure.perform
    fastlane.sweep(swept(before), path)
    fresh = fastlane.sweep(swept(before | more))
    monkeypatch.setattr(Measure, "perform", lambda *given: made.append(perform(*given)))
    fastlane.sweep(swept(before | more), path, extend=True)
    assert len(made) == missing
    xr.testing.assert_identical(xr.load_dataset(path), fresh)
    assert list(tmp_path.iterdir()) == [path]


def test_a_capacity_search_grows(tmp_path):
    scenario, path = swept({"relaxation_time": [5]}), tmp_path / "out.h5"
    fastlane.capacity(scenario, path, replications=2, horizon=600)
    grown = fastlane.capacity(scenario, path, replications=3, horizon=600, extend=True)
    xr.testing.assert_identical(grown, fastlane.capacity(scenario, replications=3, horizon=600))


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        (GRID, swept(GRID | {"replications": 1}), "2 replications"),
        (GRID, swept(GRID | {"relaxation_time": [0, 5]}), "relaxation_time = 10"),
        (GRID, swept(GRID) | {"seed": 7}, "differs in seed"),
        (SOBOL, swept(SOBOL | {"samples": 8, "design_seed": 3}), "design_seed"),
        (SOBOL | {"design": "latin"}, swept(SOBOL | {"design": "latin", "samples": 8}), "Latin"),
    ],
)
def test_an_extension_that_would_lose_or_mix_runs_is_refused(before, after, message, tmp_path):
    path = tmp_path / "out.h5"
    fastlane.sweep(swept(before), path)
    stored = path.read_bytes()
    with pytest.raises(fastlane.InputError, match=message):
        fastlane.sweep(after, path, extend=True)
    assert path.read_bytes() == stored
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.long
def test_kills_of_a_sweep_and_of_its_extension_lose_nothing(sweep, undisturbed):
    first = sweep.start("--set", "sweep.replications=20")
    sweep.wait_for_runs(30)
    first.kill()
    first.wait()
    kept = sweep.kept()
    second = sweep.start("--extend")
    sweep.wait_until(sweep.out.with_name("out.h5.earlier1").exists)
    sweep.wait_for_runs(kept + 60)
    second.kill()
    second.wait()
    assert not sweep.out.exists()
    done = cli(*sweep.arguments, "--extend")
    assert done.returncode == 0, done.stderr
    xr.testing.assert_identical(xr.load_dataset(sweep.out), undisturbed)
    assert {path.name for path in sweep.out.parent.iterdir()} == {"merge.toml", "out.h5"}
