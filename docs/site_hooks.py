"""What MkDocs needs to make a site of pages that also read well in the repository."""

import html
import importlib
import inspect
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import fastlane

ROOT = Path(__file__).parents[1]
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


def on_files(files, config):
    for page, source in PAGES_OUTSIDE.items():
        files.append(File.generated(config, page, abs_src_path=str(ROOT / source)))
    for path in (path for pattern in FILES_OUTSIDE for path in ROOT.glob(pattern)):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    for name in MODULES:
        files.append(File.generated(config, f"api/{name}.md", content=api_page(name)))
    return files


def on_page_markdown(markdown, page, **_):
    """On the site, the repository's top folder and `docs` are one."""
    if page.file.src_uri.startswith("api/"):
        return markdown
    markdown = re.sub(r"\]\((docs/|\.\./)", "](", markdown)
    for name, source in PAGES_OUTSIDE.items():
        markdown = markdown.replace(f"]({source}", f"]({name}")
    return markdown


def on_page_content(content, **_):
    """Typeset equations as MathML, which needs no script from elsewhere."""

    def typeset(found):
        display = "block" if found[1] == "div" else "inline"
        return convert(html.unescape(found[2]), display=display)

    equation = r'<(div|span) class="arithmatex">\\[\[(](.*?)\\[\])]</\1>'
    return re.sub(equation, typeset, content, flags=re.DOTALL)
