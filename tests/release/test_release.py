"""Programs written against a release keep working. Add pins and programs; never edit them."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from tests.release.surface import surface

FOLDER = Path(__file__).parent
ADDED_ARGUMENT = re.compile(r"(python \S+): (?:takes (\w+)=|argument \d+ is (\w+))$")


@pytest.fixture(scope="module")
def present():
    return set(surface())


@pytest.fixture(params=sorted(FOLDER.glob("surface_*.txt")), ids=lambda path: path.stem)
def released(request):
    return set(request.param.read_text("utf-8").splitlines())


@pytest.mark.xdist_group("surface")
def test_nothing_that_was_released_has_gone_or_changed(present, released):
    assert len(released) > 700
    assert sorted(released - present) == []


@pytest.mark.xdist_group("surface")
def test_nothing_that_was_added_is_required(present, released):
    def needs_a_default(fact):
        if found := ADDED_ARGUMENT.match(fact):
            owner, name = found[1], found[2] or found[3]
            return owner in released and f"{owner}: {name}"
        if re.fullmatch(r"key [\w.]+", fact):
            table = fact.rpartition(".")[0]
            return (not table or table in released) and f"{fact}:"
        if re.fullmatch(r"command \w* [^:]+", fact):
            return fact.rpartition(" ")[0] in released and f"{fact}:"
        return None

    optional = {fact.partition(" defaults to")[0] for fact in present if " defaults to" in fact}
    wanted = set(filter(None, map(needs_a_default, present - released)))
    assert sorted(wanted - optional) == []


@pytest.mark.slow
@pytest.mark.parametrize("program", sorted(FOLDER.glob("programs/*.py")), ids=lambda p: p.stem)
def test_a_users_program(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(program), run_name="__main__")


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(FOLDER.glob("programs/*.sh")), ids=lambda p: p.stem)
def test_a_users_shell_script(script, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-e", str(script)]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
