"""Blocks marked `sh`, `python` and `toml` are tried; `console`, `py` and `text` are not."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import fastlane
from fastlane.studies.points import load_grid
from tests.docs.pages import PAGES, blocks, sections


def pages_with(*languages):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, *languages)]


@pytest.mark.long
@pytest.mark.parametrize("page", pages_with("sh", "python"))
def test_the_examples_of_a_page_run_in_order(page, tmp_path):
    if "fastlane train" in "".join(code for _, code in blocks(page, "sh")):
        pytest.importorskip("optax")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPLBACKEND": "Agg"}
    for language, command in (("sh", ["bash", "-e", "-c"]), ("python", [sys.executable, "-c"])):
        script = "\n".join(code for _, code in blocks(page, language))
        done = subprocess.run(
            [*command, script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert "Warning" not in done.stderr


def overlaid(tables, more):
    return tables | {
        key: overlaid(tables.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in more.items()
    }


@pytest.mark.parametrize("page", pages_with("toml"))
def test_scenario_snippets_fit_the_papers_merge(page):
    for _, snippet in blocks(page, "toml"):
        scenario = overlaid(fastlane.example() | {"sweep": {}}, tomllib.loads(snippet))
        _, grid = load_grid(scenario, None, None, None, ())
        assert grid.runs >= 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https:)(.*?)\)", "".join(sections(page).values())):
        file, _, anchor = link.partition("#")
        target = page.parent / (file or page.name)
        assert target.exists(), link
        if anchor:
            titles = [re.sub(r"[^\w -]", "", title.lower()) for title in sections(target)]
            assert anchor in [title.replace(" ", "-") for title in titles], link
