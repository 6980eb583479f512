import os
from pathlib import Path

import hypothesis
import matplotlib
import pytest

from fastlane.scenario.loading import example_text

matplotlib.use("Agg")
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture
def merge_file(tmp_path):
    path = tmp_path / "merge.toml"
    path.write_text(example_text("merge"))
    return path


@pytest.fixture(scope="session")
def ngsim():
    folder = os.environ.get("FASTLANE_NGSIM")
    if not folder:
        pytest.skip("FASTLANE_NGSIM does not name a folder with the real trajectory samples")
    return Path(folder)
