import errno
import os
import signal

import h5py
import numpy as np
import pytest
import xarray as xr

import fastlane
from fastlane.storage import ownership
from fastlane.studies import completion
from tests.helpers import cli, merge

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")


def finish(sweep, undisturbed, *extra):
    done = cli(*sweep.arguments, *extra)
    assert done.returncode == 0, done.stderr
    xr.testing.assert_identical(xr.load_dataset(sweep.out), undisturbed)
    assert {path.name for path in sweep.out.parent.iterdir()} == {"merge.toml", "out.h5"}
    return done.stdout


@pytest.mark.long
def test_sigkill_at_several_moments_then_resume(sweep, undisturbed):
    draft, kept = sweep.out.with_name("out.h5.draft"), 0
    for runs in (0, 1, 70, 200, None):
        process = sweep.start("--workers", str(1 + (runs or 0) % 3))
        sweep.wait_until(draft.exists if runs is None else lambda runs=runs: sweep.kept() >= runs)
        process.kill()
        process.wait()
        if sweep.out.exists():  # the last kill can come too late
            break
        assert sweep.kept() >= max(kept, runs or 0)
        kept = sweep.kept()
        with sweep.journal.open("ab") as file:
            file.write(b"\x40\0\0\0\0\0\0\0 a torn write")
    assert kept >= 200
    finish(sweep, undisturbed)
    before = sweep.out.stat().st_mtime_ns
    assert "is already complete" in finish(sweep, undisturbed)
    assert sweep.out.stat().st_mtime_ns == before


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_sweep_opens_and_resumes(sweep, undisturbed, number):
    process = sweep.start()
    sweep.wait_for_runs(40)
    process.send_signal(number)
    message, kept = process.communicate()[1], sweep.kept()
    assert process.returncode == 128 + number
    assert "repeat the command" in message
    assert "Traceback" not in message
    with pytest.warns(UserWarning, match=f"unfinished: {kept} of 360"):
        so_far = fastlane.open(sweep.out)
    xr.testing.assert_equal(so_far["flow"], undisturbed["flow"].where(so_far["status"] == 0))
    assert fastlane.analysis.summary(so_far)["runs"].sum() == kept
    assert "holds a different study" in cli(*sweep.arguments, "--set", "seed=1").stderr
    assert f"({kept} of them before resuming)" in finish(sweep, undisturbed)


def test_a_write_that_fails_loses_nothing(sweep, undisturbed):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    failed = cli(*sweep.arguments, preexec_fn=limit)
    assert failed.returncode == 1
    assert "runs are kept" in failed.stderr
    assert "Traceback" not in failed.stderr
    assert sweep.kept() > 50
    finish(sweep, undisturbed)


@pytest.mark.long
def test_a_second_process_is_turned_away(sweep, undisturbed):
    process = sweep.start()
    sweep.wait_for_runs(1)
    process.send_signal(signal.SIGSTOP)
    second = cli(*sweep.arguments, "--force")
    process.send_signal(signal.SIGCONT)
    assert second.returncode == 2
    assert "another process is writing it" in second.stderr
    assert process.wait() == 0
    xr.testing.assert_identical(xr.load_dataset(sweep.out), undisturbed)


def small_sweep(path, seed=0, **options):
    return fastlane.sweep(merge(duration=60, seed=seed), path, replications=4, **options)


def fail_to_publish(monkeypatch, path, **options):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(completion, "write_result", full_disk)
        with pytest.raises(OSError, match="No space"):
            small_sweep(path, **options)


def test_only_force_replaces_other_work_and_never_under_a_reader(tmp_path, monkeypatch):
    path = tmp_path / "out.h5"
    first = small_sweep(path)
    with pytest.raises(fastlane.InputError, match=r"different study.*--force"):
        small_sweep(path, seed=1)
    with pytest.raises(fastlane.InputError, match="different study"):
        fastlane.run(merge(duration=60), path)
    with h5py.File(path) as held_open:
        fail_to_publish(monkeypatch, path, seed=1, force=True)
        xr.testing.assert_identical(fastlane.open(path), first)
        second = small_sweep(path, seed=1)  # the leave to replace it still stands
        assert second.attrs["study"] != first.attrs["study"]
        np.testing.assert_array_equal(held_open["flow"], first["flow"])


def test_resuming_does_not_replace_a_file_that_came_since(tmp_path, monkeypatch):
    path = tmp_path / "out.h5"
    fail_to_publish(monkeypatch, path)
    path.write_text("my notes")
    with pytest.raises(fastlane.InputError, match="--force"):
        small_sweep(path)
    assert path.read_text() == "my notes"


def test_runs_of_another_engine_are_not_mixed_in(tmp_path, monkeypatch):
    fail_to_publish(monkeypatch, tmp_path / "out.h5")
    monkeypatch.setattr(ownership, "engine_version", lambda kind: "9.9")
    with pytest.raises(fastlane.InputError, match="another engine version"):
        small_sweep(tmp_path / "out.h5")
