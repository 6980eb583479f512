import json

import h5py
import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane.storage import hdf5, journal
from fastlane.storage.hdf5 import boxes
from fastlane.studies import completion
from tests.helpers import merge

MEASURES = ["count", "flow", "density", "speed"]
TOTALS = ["entered", "exited", "on_road", "waiting", "lane_changes", "collisions"]
TOTALS += ["interventions", "min_gap", "vehicle_updates"]


def test_a_sweep_file_has_the_promised_names(tmp_path):
    axes = {"relaxation_time": [0, 2.5], "lane_change.politeness": [0, 0.1, 1]}
    fastlane.sweep(merge(duration=300), tmp_path / "out.h5", axes=axes, replications=2)
    with xr.open_dataset(tmp_path / "out.h5") as result:
        outer = ("relaxation_time", "lane_change_politeness", "replication")
        assert {result[name].dims for name in MEASURES} == {(*outer, "detector", "lane", "time")}
        assert {result[name].dims for name in TOTALS} == {outer}
        assert all({"units", "long_name"} <= v.attrs.keys() for v in result.variables.values())
        assert result["detector"].values.tolist() == ["upstream", "merge", "downstream"]
        assert result["time"].values.tolist() == [0, 120, 240]
        assert result["interval"].values.tolist() == [120, 120, 60]
        assert result["relaxation_time"].attrs["units"] == "s"
        assert result.attrs["format_version"] == 1
        assert result.attrs["fastlane_version"] == fastlane.__version__
        assert json.loads(result.attrs["scenario"])["vehicles"]["car"]["time_headway"] == 1.3
    assert [path.name for path in tmp_path.iterdir()] == ["out.h5"]


@pytest.mark.parametrize("options", [{}, {"trajectories": True}, {"sample_interval": 2}])
@pytest.mark.parametrize("flow", [0, 2196])
def test_a_run_is_the_same_in_memory_and_in_its_file(tmp_path, options, flow):
    scenario = merge(duration=300, main_flow=flow, ramp_flow=flow / 3)
    fastlane.run(scenario, tmp_path / "out.h5", **options)
    stored, in_memory = xr.load_dataset(tmp_path / "out.h5"), fastlane.run(scenario, **options)
    xr.testing.assert_identical(stored, in_memory)
    assert stored.dtypes == in_memory.dtypes
    assert stored["flow"].dims == ("detector", "lane", "time")
    xr.testing.assert_identical(fastlane.run(tmp_path / "out.h5", **options), in_memory)


def test_sparse_samples_are_those_of_a_full_recording():
    full, sparse = (
        fastlane.analysis.trajectories(fastlane.run(merge(duration=100), sample_interval=seconds))
        for seconds in (0.25, 2)
    )
    assert sparse.equals(full[full["time"] % 2 == 0].reset_index(drop=True))


def test_axes_of_every_kind_survive_the_file(tmp_path):
    axes = {
        "relaxation.positive_only": [False, True],
        "arrivals": ["uniform", "poisson"],
        "ramp_flow": [400, [[0, 0], [100, 900]]],
    }
    stored = fastlane.sweep(merge(duration=120), tmp_path / "out.h5", axes=axes)
    xr.testing.assert_identical(stored, fastlane.sweep(merge(duration=120), axes=axes))
    assert stored["relaxation_positive_only"].dtype == bool
    chosen = stored.sel(relaxation_positive_only=True, arrivals="poisson").isel(ramp_flow=1)
    np.testing.assert_array_equal(fastlane.run(chosen)["flow"], chosen["flow"][0])


def test_a_sweep_over_the_shape_of_the_output_is_padded(tmp_path):
    axes = {"road.lanes": [1, 2], "duration": [150, 240], "detectors.interval": [60, 80]}
    stored = fastlane.sweep(merge(), tmp_path / "out.h5", axes=axes)
    xr.testing.assert_identical(stored, fastlane.sweep(merge(), axes=axes))
    point = stored.sel(road_lanes=1, duration=150, detectors_interval=80, replication=0)
    assert point["interval"].dropna("time").values.tolist() == [80, 70]
    filled = point["count"].dropna("time", how="all").dropna("lane")
    np.testing.assert_array_equal(filled, fastlane.run(point)["count"])
    assert fastlane.analysis.summary(stored)["flow"].notna().all()


@pytest.mark.parametrize("shape", [(7,), (3, 1, 4), (2, 3, 5)])
def test_any_range_of_runs_is_cut_into_the_right_boxes(shape):
    numbers = np.arange(np.prod(shape)).reshape(shape)
    for stop in range(numbers.size + 1):
        for start in range(stop):
            parts = [numbers[box].ravel() for box, _ in boxes(start, stop, shape)]
            assert np.concatenate(parts).tolist() == list(range(start, stop))


def test_files_that_are_not_results_get_a_clear_message(tmp_path):
    path = tmp_path / "out.h5"

    def refused(message):
        with pytest.raises(fastlane.InputError, match=message):
            fastlane.open(path)

    refused("cannot be read: No such file")
    fastlane.run(merge(duration=60), path)
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    refused("has format version 99.*Upgrade")
    path.write_bytes(whole[: len(whole) // 2])
    refused("truncated")
    h5py.File(path, "w").close()
    refused("not one that fastlane wrote")
    path.write_text("time,flow")
    refused("not HDF5")


@pytest.mark.parametrize("chunk", [1, 7, 204, 205])
def test_trajectories_do_not_depend_on_where_chunks_end(tmp_path, monkeypatch, chunk):
    monkeypatch.setattr(hdf5, "_TABLE_CHUNK", chunk)
    stored = fastlane.run(merge(duration=40), tmp_path / "out.h5", sample_interval=4)
    xr.testing.assert_identical(stored, fastlane.run(merge(duration=40), sample_interval=4))
    assert stored.sizes["sample"] == 204


def test_editing_a_result_alters_no_other():
    scenario = merge(duration=300)
    edited, earlier = fastlane.run(scenario), fastlane.run(scenario)
    expected = earlier.copy(deep=True)
    edited.attrs.clear()
    for variable in edited.variables.values():
        variable.attrs["units"] = variable.encoding["note"] = "edited"
        if variable.values.flags.writeable:
            variable.values[...] = 7
    assert (edited["position"] == 7).all()
    for other in (earlier, fastlane.run(scenario)):
        xr.testing.assert_identical(other, expected)
        assert not any(variable.encoding for variable in other.variables.values())


def test_results_of_one_shape_have_their_own_coordinates():
    for name, position in [("a", 100), ("a", 200), ("b", 200)]:
        result = fastlane.run(merge(duration=1), changes={"detectors.positions": {name: position}})
        assert (result["detector"].item(), result["position"].item()) == (name, position)


@pytest.mark.parametrize(
    ("study", "options"),
    [
        (fastlane.run, {}),
        (fastlane.sweep, {"axes": {"road.lanes": [1, 2], "road.backlog": [True, False]}}),
        (fastlane.capacity, {"axes": {"relaxation_time": [5]}, "replications": 1}),
    ],
)
def test_what_is_returned_is_what_the_file_holds(tmp_path, study, options):
    returned = study(merge(duration=300), tmp_path / "out.h5", **options)
    stored = fastlane.open(tmp_path / "out.h5")
    xr.testing.assert_identical(returned, stored)
    assert returned.dtypes == stored.dtypes
    assert list(map(type, returned.attrs.values())) == list(map(type, stored.attrs.values()))
    assert returned.encoding["source"] == stored.encoding["source"]


def test_a_sweep_too_large_to_hold_is_written_in_pieces(tmp_path, monkeypatch):
    options = {"axes": {"road.lanes": [1, 2]}, "replications": 3}
    in_memory = fastlane.sweep(merge(duration=60), **options)
    monkeypatch.setattr(completion, "LOAD_BELOW", 0)
    monkeypatch.setattr(journal, "_CHUNK_BYTES", 1)
    stored = fastlane.sweep(merge(duration=60), tmp_path / "out.h5", **options)
    xr.testing.assert_identical(stored, in_memory)
