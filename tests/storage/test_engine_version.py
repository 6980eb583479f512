import ast
import io
import shutil
import tokenize
from pathlib import Path

import fastlane
import fastlane_kernels
from fastlane.storage.ownership import engine_version
from fastlane_kernels.compiler.digests import code_in
from tests.helpers import python

KINDS = ("sweep", "capacity", "comparison", "network")
PRINT = f"from fastlane.storage.ownership import engine_version as v; print(*map(v, {KINDS}))"
PACKAGES = [Path(package.__file__).parent for package in (fastlane, fastlane_kernels)]


def test_it_changes_with_the_code_that_decides_a_kind_of_result(tmp_path):
    for package in PACKAGES:
        shutil.copytree(package, tmp_path / package.name)
    versions = [list(map(engine_version, KINDS))]

    def changed_by(name, text="EDITED = True\n"):
        with (tmp_path / name).open("a") as file:
            file.write(text)
        versions.append(python(PRINT, PYTHONPATH=str(tmp_path), PYTHONSAFEPATH="1").stdout.split())
        return [kind for kind, old, new in zip(KINDS, *versions[-2:], strict=True) if old != new]

    assert changed_by("fastlane/plots/style.py") == []
    assert changed_by("fastlane/engine/building/plan.py", "\n\n# It's a comment.\n") == []
    assert changed_by("fastlane/neural/training.py") == ["network"]
    assert changed_by("fastlane/corridor/observations.py") == ["comparison"]
    assert changed_by("fastlane/analysis/probability.py") == ["capacity"]
    assert changed_by("fastlane/engine/building/plan.py") == list(KINDS)
    assert changed_by("fastlane_kernels/following/motion.py") == list(KINDS)


def test_only_comments_docstrings_and_blank_lines_are_left_out_of_the_hash():
    """Python's own parser is the judge, on every source file."""
    for path in (path for package in PACKAGES for path in package.rglob("*.py")):
        source = path.read_text("utf-8")
        lines = source.split("\n")
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", 0), str):
                lines[node.lineno - 1 : node.end_lineno] = [""] * (
                    node.end_lineno - node.lineno + 1
                )
        tokens = words("\n".join(lines))
        assert words(code_in(source.encode()).decode()) == tokens, path


def words(source):
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    texts = (token.string for token in tokens if token.type != tokenize.COMMENT)
    return [" ".join(text.split()) for text in texts if text.strip()]


def test_a_mark_within_text_is_no_comment():
    assert code_in(b'a = "#1"  # one\n') != code_in(b'a = "#2"  # one\n')
    assert code_in(b'def f():\r\n    """Old."""\r\n    x') == code_in(
        b'def f():\n    """New."""\n    x'
    )
