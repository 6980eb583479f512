import re
import shutil
from pathlib import Path

import numba
import pytest

import fastlane_kernels
from fastlane.engine.plan import Plan
from fastlane.scenario.loading import load_scenario
from fastlane_kernels.compiler.views import borrow, bundled
from fastlane_kernels.step import features_of
from fastlane_kernels.traffic.following import _follow_leaders
from fastlane_kernels.traffic.motion import _integrate
from fastlane_kernels.traffic.state import World
from tests.helpers import merge, python

JAM_GAP = "import fastlane; print(float(fastlane.theory.equilibrium('newell')['jam_gap']))"


@pytest.mark.parametrize(("loop", "operation"), [(_follow_leaders, "fdiv"), (_integrate, "fmul")])
def test_the_hot_loops_are_vectorised_and_count_no_references(loop, operation):
    @numba.njit(error_model="numpy")
    def one_lane(models, parts):
        world = bundled(World(models, features_of(parts[0]), *borrow(parts[1:])))
        loop(world, world.lanes[0])

    world = Plan(load_scenario(merge())).new_world(0)
    one_lane(world.models, world[1:])
    code = one_lane.inspect_llvm(one_lane.signatures[0]).partition("\n}\n")[0]
    assert re.search(rf"{operation} <\d+ x double>", code)
    assert not re.search("NRT_incref|NRT_MemInfo_alloc", code)


@pytest.mark.slow
def test_an_edit_to_a_callee_in_another_file_is_compiled(tmp_path):
    copy = shutil.copytree(Path(fastlane_kernels.__file__).parent, tmp_path / "fastlane_kernels")
    where = {"PYTHONPATH": str(tmp_path), "FASTLANE_CACHE_DIR": str(tmp_path / "cache")}
    assert python(JAM_GAP, **where).stdout == "2.0\n"
    assert list(tmp_path.glob("cache/*/complete_drivers-*.bin"))
    source = (copy / "driving/models.py").read_text()
    (copy / "driving/models.py").write_text(
        source.replace("return jam_gap + ", "return 1 + jam_gap + ")
    )
    assert python(JAM_GAP, **where).stdout == "3.0\n"
    for cached in tmp_path.glob("cache/*/*.bin"):  # a damaged cache is compiled over
        cached.write_bytes(cached.read_bytes()[:500])
    assert python(JAM_GAP, **where).stdout == "3.0\n"


def test_it_works_without_anywhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    assert python(JAM_GAP, FASTLANE_CACHE_DIR=str(tmp_path / "file" / "cache")).stdout == "2.0\n"


@pytest.mark.parametrize("access", ["view[4]", "view[-1]", "leading_above(view, 0, 1.0)"])
def test_bounds_checking_covers_views(access):
    code = (
        "import numba, numpy\n"
        "from fastlane_kernels.compiler.simd import leading_above\n"
        "from fastlane_kernels.compiler.views import borrow\n"
        f"read = numba.njit(lambda view: {access})\n"
        "numba.njit(lambda array: read(borrow(array)))(numpy.zeros(4))"
    )
    assert "IndexError" in python(code, NUMBA_BOUNDSCHECK="1").stderr
