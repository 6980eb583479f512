"""What can be checked without a browser."""

import base64
import json
import re
import zlib

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageColor
from scipy import ndimage

import fastlane
from fastlane import analysis
from fastlane.plots.style import OKABE_ITO
from fastlane.scenario.loading import load_scenario
from fastlane.viewer import viewing
from fastlane.viewer.shapes import Geometry
from tests.audit.freeways import freeway
from tests.helpers import cli, merge


def data_of(html):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', html, re.DOTALL)[1])


def unpacked(column):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(column["bytes"])), np.uint8)
    zigzag = planes.reshape(4, -1).T.copy().view("<u4").ravel().astype(np.int64)
    return np.cumsum(zigzag >> 1 ^ -(zigzag & 1)) * column["step"]


def test_a_page_holds_the_trajectories_of_its_window():
    result = fastlane.run(merge(duration=200), trajectories=True)
    rows = analysis.trajectories(result).query("100 <= time <= 150 and time % 0.5 == 0")
    rows = rows.sort_values(["vehicle", "time"])
    for source in (result, merge(duration=200)):
        [run] = data_of(fastlane.view(source, window=(100, 150)).html)["runs"]
        assert (run["start"], run["end"], run["interval"]) == (100, 150, 0.5)
        assert unpacked(run["tracks"]["id"]).tolist() == rows["vehicle"].unique().tolist()
        for name in ("position", "speed", "lane", "gap_relaxation"):
            column = run["samples"][name]
            np.testing.assert_allclose(unpacked(column), rows[name], atol=0.501 * column["step"])


def test_the_relaxed_gap_is_the_one_that_the_driver_responds_to():
    """With two times, the leader's speed is not relaxed, so the gap alone gives IDM's answer."""
    scenario = merge(duration=200, relaxation__speed_time=0)
    rows = analysis.trajectories(fastlane.run(scenario, trajectories=True))
    ahead = rows.groupby(["time", "lane"])[["position", "speed"]].shift()
    gap, speed = ahead["position"] - 3 - rows["position"] + rows["gap_relaxation"], rows["speed"]
    wanted = 2 + speed * 1.3 + speed * (speed - ahead["speed"]) / (2 * np.sqrt(1.1 * 1.5))
    error = 1.1 * (1 - (speed / 35) ** 4 - (wanted / gap) ** 2) - rows["acceleration"]
    relaxing = (rows["gap_relaxation"].abs() > 1) & (rows["position"] > 1300)  # nobody merges here
    assert relaxing.sum() > 500
    assert (error[relaxing].abs() < 1e-4).mean() > 0.97  # the rest have a tactical term


def test_an_hour_of_the_merge_is_a_small_page(merge_file):
    done = cli("view", merge_file)
    assert (done.returncode, "Warning" in done.stderr) == (0, False)
    page = merge_file.with_suffix(".html")
    assert data_of(page.read_text("utf-8"))["runs"][0]["end"] > 3599
    assert page.stat().st_size < 15e6


def test_a_long_run_is_cut_short_and_says_so(monkeypatch):
    monkeypatch.setattr(viewing, "MOST_SAMPLES", 20_000)
    for source in (merge(duration="100 h"), fastlane.run(merge(), sample_interval=2)):
        with pytest.warns(UserWarning, match="--window START END"):
            data = data_of(fastlane.view(source).html)
        [run] = data["runs"]
        assert 19_000 < len(unpacked(run["samples"]["lane"])) <= 20_000
        assert f"to {run['end']:.0f} s" in data["note"]


def test_a_point_of_a_sweep_is_run_first(tmp_path):
    short = merge(duration=90)
    sweep = fastlane.sweep(short, axes={"relaxation_time": [0, 4]}, replications=2)
    picked = fastlane.view(sweep.sel(relaxation_time=4, replication=1))
    direct = fastlane.view(short, changes={"relaxation_time": 4}, replication=1)
    assert len({json.dumps(data_of(p.html)["runs"][0]["samples"]) for p in (picked, direct)}) == 1
    with pytest.raises(fastlane.InputError, match="choose one value"):
        fastlane.view(sweep)


def test_a_steered_run_is_never_replaced_by_an_unsteered_one():
    simulation = fastlane.Simulation(merge(duration=60))
    simulation.set_ramp_rate("merge", 0)
    simulation.advance(60)
    with pytest.raises(fastlane.InputError, match="steered"):
        fastlane.view(simulation.result())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": (50, 10)}, "must start before it ends"),
        ({"window": 50}, "a start and an end"),
        ({"window": (70, 80)}, "starts after the run"),
        ({"stretch": (3000, 4000)}, "starts after the road"),
        ({"output": "run.h5"}, "must end in .html"),
        ({"changes": {"main_flow": 0, "ramp_flow": 0}}, "no vehicle"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(fastlane.InputError, match=message):
        fastlane.view(merge(duration=60), **arguments)


def test_an_animation_moves(tmp_path):
    path = tmp_path / "two.gif"
    fastlane.view(merge(), path, versus={"relaxation.time": 0}, window=(100, 105))
    with Image.open(path) as image:
        first = np.asarray(image.convert("RGB"))
        image.seek(20)
        assert image.n_frames == 21
        assert (first != np.asarray(image.convert("RGB")))[:-24].any(axis=2).sum() > 500


@pytest.mark.parametrize("share", [0, 0.3])
def test_an_animation_has_a_dot_for_each_vehicle_of_another_class(share, tmp_path):
    vehicles = {"car": {"share": 1 - share}, "van": {"share": share}}
    changes = {"vehicles": vehicles, "duration": 120, "road.inflow": 600}
    result = fastlane.run(merge(), changes=changes, sample_interval=0.5)
    fastlane.view(result, tmp_path / "vans.gif", window=(100, 101), stretch=(50, 1000))
    with Image.open(tmp_path / "vans.gif") as image:
        is_dot = (np.asarray(image.convert("RGB")) == ImageColor.getrgb(OKABE_ITO[1])).all(axis=2)
    now = analysis.trajectories(result).query("time == 100 and 50 < position < 1000")
    vans = now["vehicle_class"].sum()
    assert (vans > 0) == (share > 0)
    assert ndimage.label(is_dot)[1] == vans + 1  # and one in the legend


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_every_vehicle_is_on_the_pavement(seed):
    scenario = freeway(seed, ["idm"])
    road = Geometry(load_scenario(scenario).settings)
    rows = analysis.trajectories(fastlane.run(scenario, sample_interval=10 * scenario["dt"]))
    row, position = np.array(road.row_of)[rows["lane"]], rows["position"].to_numpy()
    entering = 15  # m; a long step may start a vehicle just before its lane
    paved = [(row == r) & (a - entering <= position) & (position <= b) for r, a, b in road.pavement]
    assert np.any(paved, axis=0).all()


def test_a_run_whose_demand_came_from_a_table_can_be_watched_and_has_trips():
    counts = pd.DataFrame({"time": ["07:00", "07:01"], "count": [20, 25]})
    scenario = merge(duration=120, clock_start="07:00", road__inflow=counts)
    result = fastlane.run(scenario, trajectories=True, trips=True)
    assert len(analysis.trips(result)) == result["entered"]
    for source in (scenario, result):
        assert data_of(fastlane.view(source).html)["runs"][0]["clock"] == 7 * 3600
