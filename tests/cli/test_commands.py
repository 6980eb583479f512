import os
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import xarray as xr

import fastlane
from fastlane.cli.printing import write_csv
from tests.helpers import cli

SMALL = ["--set", "duration=900", "--set", "sweep.replications=2"]


def test_example_prints_the_papers_scenario():
    assert tomllib.loads(cli("example").stdout) == fastlane.example()
    assert "merge " in cli("example", "--list").stdout
    assert "did you mean 'merge'?" in cli("example", "merg").stderr


def test_run_matches_python(merge_file, tmp_path):
    out = tmp_path / "new folder" / "run.h5"
    settings = ["--set", "duration=300", "--set", "arrivals=poisson", "--set", "ramp_flow=500"]
    done = cli("run", merge_file, "-o", out, "--trajectories", *settings)
    assert done.returncode == 0, done.stderr
    changes = {"duration": 300, "arrivals": "poisson", "ramp_flow": 500}
    expected = fastlane.run(merge_file, changes=changes, trajectories=True)
    xr.testing.assert_identical(xr.load_dataset(out), expected)
    assert f"entered {int(expected['entered'])}," in done.stdout
    assert cli("plot", out).returncode == 0
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_sweep_summary_plot_and_one_run_again(merge_file, tmp_path):
    out = tmp_path / "sweep.h5"
    done = cli("sweep", merge_file, "-o", out, "--workers", 2, *SMALL)
    assert done.returncode == 0, done.stderr
    result = fastlane.open(out)
    expected = fastlane.analysis.summary(result)
    assert all(f"{flow:.0f}" in done.stdout for flow in expected["discharge"])

    cli("summary", out, "--csv", tmp_path / "table.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), expected)
    cli("plot", out, "-o", tmp_path / "figure.pdf")
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert cli("summary", out, "--csv", out).returncode == 2

    point = ["--set", "relaxation_time=4", "--set", "ramp_flow=400", "--replication", 1]
    cli("run", out, "-o", tmp_path / "one.h5", *point)
    chosen = result.sel(relaxation_time=4, ramp_flow=400, replication=1)
    assert (fastlane.open(tmp_path / "one.h5")["flow"] == chosen["flow"]).all()


def test_dry_run_estimates_and_writes_nothing(merge_file, tmp_path):
    done = cli("sweep", merge_file, "-o", tmp_path / "out.h5", "--dry-run")
    assert "12 grid points x 20 replications = 240 runs" in done.stdout
    assert "a file of 2.5 MB" in done.stdout
    assert list(tmp_path.iterdir()) == [merge_file]


@pytest.mark.parametrize("command", ["run", "sweep", "capacity"])
@pytest.mark.parametrize(
    ("setting", "message"),
    [("road.lanse=2", "road.lanse: unknown key"), ("dt=nan", "dt: must be"), ("dt", "PATH=VALUE")],
)
def test_bad_input_exits_2_and_leaves_the_output(merge_file, tmp_path, command, setting, message):
    out = tmp_path / "out.h5"
    out.write_text("precious")
    done = cli(command, merge_file, "-o", out, "--force", "--set", setting)
    assert (done.returncode, out.read_text()) == (2, "precious")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_bad_paths_exit_2(merge_file, tmp_path):
    for arguments in (
        ["run", tmp_path / "absent.toml", "-o", tmp_path / "out.h5"],
        ["run", tmp_path, "-o", tmp_path / "out.h5"],
        ["run", merge_file, "-o", tmp_path],
        ["run", merge_file, "-o", merge_file, "--force"],
        ["run", merge_file, "-o", merge_file / "out.h5"],
        ["sweep", merge_file],
        ["sweep", merge_file, "-o", tmp_path / "out.h5", "--workers", 0],
        ["summary", merge_file],
    ):
        done = cli(*arguments)
        assert (done.returncode, done.stderr[:6]) == (2, "Error:"), arguments
    assert list(tmp_path.iterdir()) == [merge_file]


def test_a_file_cannot_drive_the_terminal(tmp_path):
    (tmp_path / "evil.toml").write_text('"\\u001b[2J[red]" = 1')
    message = cli("run", tmp_path / "evil.toml", "-o", tmp_path / "out.h5").stderr
    assert "\\x1b[2J[red]: unknown key" in message


def test_csv_cells_are_never_formulas(tmp_path):
    write_csv(pd.DataFrame({"=a": ["=1+1", "@x", "car"], "b": [-1.5, 2, 3]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "'=a,b\n'=1+1,-1.5\n'@x,2.0\ncar,3.0\n"


def test_help_imports_nothing_heavy():
    code = "import sys, fastlane.cli; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_console_that_cannot_print_a_name(tmp_path):
    scenario = tmp_path / "road.toml"
    text = "duration = 60\nroad = { length = 500, lanes = 1, inflow = 900 }\n"
    scenario.write_text(text + 'detectors.positions = { "上游" = 0 }', "utf-8")
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = cli("run", scenario, "-o", tmp_path / "结果.h5", env=narrow)
    assert done.returncode == 0, done.stderr
    assert r"\u4e0a\u6e38" in done.stdout
