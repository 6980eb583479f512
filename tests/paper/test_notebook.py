from pathlib import Path

import nbclient
import nbformat
import pytest

import experiments
import fastlane


@pytest.mark.long
def test_the_analysis_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    fewer_points = {"relaxation_time": [0, 10], "ramp_flow": [800]}  # the notebook opens this file
    fastlane.sweep(fastlane.example(), tmp_path / "merge.h5", axes=fewer_points, replications=4)
    notebook = nbformat.read(Path(experiments.__file__).with_name("analysis.ipynb"), 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
