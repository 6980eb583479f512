import shutil
from pathlib import Path

import fastlane
import fastlane_kernels
from fastlane.storage.ownership import engine_version
from tests.helpers import python

PRINT = "from fastlane.storage.ownership import engine_version; print(engine_version(), end='')"


def test_it_changes_with_any_code_that_decides_a_result(tmp_path):
    for package in (fastlane, fastlane_kernels):
        shutil.copytree(Path(package.__file__).parent, tmp_path / package.__name__)

    def after_editing(name):
        with (tmp_path / name).open("a") as file:
            file.write("EDITED = True\n")
        return python(PRINT, PYTHONPATH=str(tmp_path), PYTHONSAFEPATH="1").stdout

    assert after_editing("fastlane/plots/style.py") == engine_version()
    deciding = [
        "fastlane/engine/plan.py",
        "fastlane/analysis/probability.py",
        "fastlane_kernels/following/motion.py",
    ]
    assert len({engine_version(), *map(after_editing, deciding)}) == 4
