"""Files that other libraries wrote, and file systems without locks."""

import os
import shutil
import subprocess
import sys

import pytest
import xarray as xr

import fastlane
from tests.helpers import cli, merge

NO_LOCKS = "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }"


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_result_that_xarray_saved_again_is_still_a_result(tmp_path, engine):
    axes = {"relaxation.positive_only": [False, True], "arrivals": ["uniform", "poisson"]}
    fastlane.sweep(merge(duration=120), tmp_path / "sweep.h5", axes=axes)
    fastlane.run(merge(duration=60), tmp_path / "run.h5", sample_interval=5, replication=2)
    for name in ("sweep", "run"):
        original = fastlane.open(tmp_path / f"{name}.h5")
        loaded = xr.load_dataset(tmp_path / f"{name}.h5", engine=engine)
        loaded.to_netcdf(tmp_path / f"{name}.nc", engine=engine)
        xr.testing.assert_identical(fastlane.open(tmp_path / f"{name}.nc"), original)
    xr.testing.assert_identical(fastlane.run(tmp_path / "run.nc", sample_interval=5), original)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a C compiler")
def test_a_file_system_without_locks_gets_a_warning(merge_file, tmp_path):
    shim, out = tmp_path / "no_locks.so", tmp_path / "out.h5"
    compiler = ["cc", "-shared", "-fPIC", "-o", shim, "-xc", "-"]
    subprocess.run(compiler, input=NO_LOCKS, text=True, check=True)
    environment = os.environ | {"LD_PRELOAD": str(shim)}
    command = ["sweep", merge_file, "-o", out, "--set", "duration=60"]
    for outcome in ("Wrote", "is already complete"):
        done = cli(*command, env=environment)
        assert done.returncode == 0, done.stderr
        assert outcome in done.stdout
        assert done.stderr.count("has no locks") == 1
    assert not out.with_name("out.h5.lock").exists()
