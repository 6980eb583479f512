import platform
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fastlane
import fastlane_kernels
from fastlane_kernels.step import advance
from tests.helpers import merge, only, python

HILL = {"start": 100, "end": 500, "headway_factor": 1.2}
JAM_GAP = "import fastlane; print(float(fastlane.theory.equilibrium('newell')['jam_gap']))"


@pytest.mark.long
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


def test_two_processes_compile_one_key_once(tmp_path):
    code = (
        "from fastlane_kernels.compiler import cache\n"
        "save = cache._SourceKeyedCache.save_overload\n"
        "def saving(self, *given):\n"
        "    print('compiled', self._name)\n"
        "    save(self, *given)\n"
        f"cache._SourceKeyedCache.save_overload = saving\n{JAM_GAP}"
    )
    with ThreadPoolExecutor(2) as pool:
        both = [pool.submit(python, code, FASTLANE_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    printed = Counter(line for done in both for line in done.result().stdout.splitlines())
    assert printed.pop("2.0") == 2
    assert printed["compiled complete_drivers"] == 1
    assert printed.total() == len(list(tmp_path.glob("*/*.bin")))


def test_another_model_does_not_compile_the_time_loop_again():
    fastlane.run(merge(duration=1))
    compiled = list(advance.signatures)
    fastlane.run(merge(duration=1, vehicles=only("ovm"), zones__hill=HILL))
    assert advance.signatures == compiled


@pytest.mark.long
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names a processor of that kind")
def test_a_processor_without_wide_vectors_or_fused_arithmetic_gives_the_same_bits():
    code = (
        "import fastlane\n"
        "result = fastlane.run(fastlane.example('mixed'), changes={'duration': 600})\n"
        "print(result['distance'].item().hex(), result['flow'].sum().item().hex())"
    )
    plain = python(code, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="")
    assert plain.stdout.startswith("0x")
    assert plain.stdout == python(code).stdout


def test_it_works_without_anywhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    assert python(JAM_GAP, FASTLANE_CACHE_DIR=str(tmp_path / "file" / "cache")).stdout == "2.0\n"


@pytest.mark.parametrize("access", ["view[4]", "view[-1]", "leading_above(view, 0, 1.0)"])
def test_bounds_checking_covers_views(access):
    code = (
        "import numba, numpy\n"
        "from fastlane_kernels.compiler.picking import leading_above\n"
        "from fastlane_kernels.compiler.views import borrow\n"
        f"read = numba.njit(lambda view: {access})\n"
        "numba.njit(lambda array: read(borrow(array)))(numpy.zeros(4))"
    )
    assert "IndexError" in python(code, NUMBA_BOUNDSCHECK="1").stderr
