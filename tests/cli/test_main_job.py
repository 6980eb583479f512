"""The capacity drop, the stored outcomes and the speed, without any glue."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fastlane
from fastlane import InputError, analysis, plots
from fastlane.analysis.outcomes import STORED, per_run
from fastlane.cli import results, simulate
from fastlane.plots.overview import overview
from fastlane.studies import completion
from tests.helpers import merge

AXES = {"relaxation_time": [0, 10], "ramp_flow": [600, 800]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drop")
    result = fastlane.sweep(merge(duration=1200), folder / "sweep.h5", axes=AXES, replications=3)
    fastlane.capacity(result, folder / "capacity.h5", replications=2)
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return fastlane.open(folder / "sweep.h5")


@pytest.fixture(scope="module")
def search(folder):
    return fastlane.open(folder / "capacity.h5")


def test_plain_xarray_has_the_figures_of_the_summary(folder, result):
    stored, table = xr.load_dataset(folder / "sweep.h5"), analysis.summary(result)
    assert stored["discharge"].attrs["units"] == "veh/h"
    assert stored["discharge"].min() > 2500
    for name in ("discharge", "mean_flow", "delay_per_vehicle", "breakdown_time", "longest_queue"):
        means = stored[name].mean("replication").values.ravel()
        np.testing.assert_allclose(means, table[name.removeprefix("mean_")])


def test_a_file_too_large_for_memory_has_them_too(result, tmp_path, monkeypatch):
    monkeypatch.setattr(completion, "LOAD_BELOW", 0)
    xr.testing.assert_equal(fastlane.sweep(result, tmp_path / "large.h5"), result)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("keep", [None, [], ["flow"]])
@pytest.mark.parametrize("name", ["merge", "platoon", "ring"])
def test_every_figure_of_the_summary_is_stored(name, keep):
    tables = fastlane.example(name) | {"sweep": {} if keep is None else {"keep": keep}}
    changes = {"measures.energy": True} | ({"detectors.interval": 30} if name == "merge" else {})
    found = fastlane.sweep(tables, replications=2, changes=changes)
    figures = per_run(found).rename({"flow": "mean_flow"} if "mean_flow" in found else {})
    assert [each for each in figures if each not in found and f"total_{each}" not in found] == []
    for again in (found.copy(deep=True), pickle.loads(pickle.dumps(found)), found):
        for each in STORED.keys() & set(found):
            np.testing.assert_array_equal(again[each].isel(replication=1), figures[each][1])
            assert figures[each].attrs.get("units") in (None, again[each].attrs["units"]), each


def test_a_selection_is_analysed_anew(result):
    early = result.isel(time=slice(result.sizes["time"] - 2))
    xr.testing.assert_equal(analysis.outcome_of(early, "discharge"), analysis.discharge(early))
    assert (analysis.outcome_of(early, "discharge") != result["discharge"]).any()
    xr.testing.assert_equal(analysis.outcome_of(result, "mean_flow"), result["mean_flow"])


def test_the_summary_gives_the_drop_at_each_point(folder, result, search, capsys):
    results.summary(folder / "sweep.h5", capacity=str(folder / "capacity.h5"), csv=folder / "a.csv")
    table = pd.read_csv(folder / "a.csv").set_index(list(AXES))
    for point, row in table.iterrows():
        at = dict(zip(AXES, point, strict=True))
        assert row["capacity"] == pytest.approx(search["capacity"].sel(at).item())
    np.testing.assert_allclose(table["capacity_drop"], 100 - 100 * table.eval("discharge/capacity"))
    assert (table["capacity_drop_low"] < table["capacity_drop"]).all()
    results.summary(folder / "sweep.h5", capacity="4400")
    assert capsys.readouterr().out.count("4400") == 4


def test_a_search_of_another_road_is_named(result, search):
    other = fastlane.sweep(result, changes={"lane_change.politeness": 0.3}, replications=1)
    with pytest.warns(UserWarning, match="searched with lane_change.politeness"):
        analysis.summary(other, capacity=search)


def test_what_is_no_capacity_is_refused(result, search):
    for given, capacity, message in (
        (result, result, "fastlane.capacity"),
        (search, search, "itself a search"),
        (result, float("nan"), "capacity"),
        (result, -1.0, "capacity"),
    ):
        with pytest.raises(InputError, match=message):
            analysis.summary(given, capacity=capacity)


def test_the_plot_has_a_map_of_the_drop(result, search):
    (cells,) = [ax.images[0] for ax in overview(result, capacity=search).axes if ax.images]
    drop = analysis.capacity_drop(result, search)["mean"]
    np.testing.assert_allclose(cells.get_array(), drop.T)


@pytest.mark.parametrize(("unit", "factor"), [("m/s", 1), ("km/h", 3.6), ("mph", 2.23694)])
def test_speeds_are_shown_in_the_chosen_unit(result, unit, factor):
    point = result.isel(relaxation_time=0, ramp_flow=0)
    speeds = result["speed"].mean(["time", "lane", "detector"], keep_attrs=True)
    for draw in (lambda: plots.time_series(point, "speed"), lambda: plots.sweep_curves(speeds)):
        with plots.units(unit):
            ax = draw()
        assert ax.get_ylabel().endswith(f"({unit})")
        usual = np.array(draw().lines[0].get_ydata())
        np.testing.assert_allclose(ax.lines[0].get_ydata(), factor * usual, 1e-5)


def test_commands_say_their_speed(merge_file, tmp_path, capsys):
    short = ["duration=300", "sweep.replications=1"]
    for command, path in ((simulate.run, tmp_path / "a.h5"), (simulate.sweep, tmp_path / "b.h5")):
        command(merge_file, path, settings=short)
        found = re.search(r"([\d,]+) steps/s and ([\d.]+) million", capsys.readouterr().err)
        on_road = 1e6 * float(found[2]) / float(found[1].replace(",", ""))
        updates = fastlane.open(path)["vehicle_updates"]
        assert on_road == pytest.approx(updates.mean().item() / 1200, rel=0.01)


def test_bench_times_any_road(merge_file, capsys):
    simulate.bench(merge_file, ["main_flow=500", "ramp_flow=0", "duration=600"])
    name, vehicles, *_ = capsys.readouterr().out.splitlines()[-1].split()
    assert name == "merge.toml"
    assert 10 < int(vehicles) < 30  # 1,000 veh/h for about a minute
