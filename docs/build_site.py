"""Make a site, with Zensical, of pages that also read well in the repository."""

import html
import importlib
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

from latex2mathml.converter import convert

import fastlane

ROOT = Path(__file__).parents[1]
STAGE = ROOT / "build" / "pages"
PAGES_OUTSIDE = {"index.md": "README.md", "contributing.md": "CONTRIBUTING.md"}
FILES_OUTSIDE = ["LICENSE", "CITATION.cff", "experiments/*.toml", "experiments/*.ipynb"]
MODULES = ["fastlane", "analysis", "plots", "calibration", "theory", "environments"]


def api_page(name):
    module = fastlane if name == "fastlane" else importlib.import_module(f"fastlane.{name}")
    members = [
        f"::: {module.__name__}.{member}"
        for member in module.__all__
        if not (member.startswith("_") or inspect.ismodule(getattr(module, member)))
    ]
    if name == "environments":
        members.insert(0, "::: fastlane.environments.episodes.TrafficEnv")
    setting = "The examples use [these names](../api.md)."
    return "\n\n".join([f"# {module.__name__}", setting, *members])


def relinked(markdown):
    """On the site, the repository's top folder and `docs` are one."""
    markdown = re.sub(r"\]\((docs/|\.\./)", "](", markdown)
    for name, source in PAGES_OUTSIDE.items():
        markdown = markdown.replace(f"]({source}", f"]({name}")
    return markdown


def stage():
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(ROOT / "docs" / "figures", STAGE / "figures")
    sources = {path.name: path for path in ROOT.glob("docs/*.md")}
    sources |= {name: ROOT / source for name, source in PAGES_OUTSIDE.items()}
    texts = {name: relinked(path.read_text("utf-8")) for name, path in sources.items()}
    texts |= {f"api/{name}.md": api_page(name) for name in MODULES}
    for path in (path for pattern in FILES_OUTSIDE for path in ROOT.glob(pattern)):
        texts[path.relative_to(ROOT)] = path.read_text("utf-8")
    for name, text in texts.items():
        (STAGE / name).parent.mkdir(exist_ok=True)
        (STAGE / name).write_text(text, "utf-8")


def typeset(page):
    """Equations become MathML, which needs no script from elsewhere."""

    def mathml(found):
        display = "block" if found[1] == "div" else "inline"
        return convert(html.unescape(found[2]), display=display)

    equation = r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>'
    page.write_text(re.sub(equation, mathml, page.read_text("utf-8"), flags=re.DOTALL), "utf-8")


if __name__ == "__main__":
    stage()
    command = [sys.executable, "-m", "zensical", "build", "--clean", "--strict"]
    subprocess.run(command, cwd=ROOT, check=True)
    for page in ROOT.glob("site/**/*.html"):
        typeset(page)
