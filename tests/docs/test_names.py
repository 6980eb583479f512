"""No two modules or classes share a name."""

import re
from collections import Counter

from tests.docs.pages import ROOT

SOURCES = [path for name in ("fastlane", "kernels") for path in (ROOT / name).rglob("*.py")]


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_modules():
    assert len(SOURCES) > 200
    assert repeated(path.name for path in SOURCES) == ["__init__.py"]


def test_classes():
    text = "\n".join(path.read_text("utf-8") for path in SOURCES)
    assert repeated(re.findall(r"^class ([A-Z]\w*)", text, re.MULTILINE)) == []
