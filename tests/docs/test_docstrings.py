import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytest

import fastlane
from tests.docs.pages import ROOT, blocks

MODULES = (fastlane, fastlane.analysis, fastlane.plots, fastlane.calibration, fastlane.theory)
MEMBERS = [getattr(module, name) for module in MODULES for name in module.__all__]
PUBLIC = [*filter(inspect.isfunction, MEMBERS), fastlane.Simulation]


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_a_docstring_has_each_argument_the_result_and_an_example(function):
    text = inspect.getdoc(function)
    arguments = re.search(r"^Args:\n(.*?)\n\n", text, re.DOTALL | re.MULTILINE)[1]
    named = re.findall(r"^    \**(\w+): ", arguments, re.MULTILINE)
    assert named == list(inspect.signature(function).parameters)
    assert "\nReturns:\n" in text or inspect.isclass(function)
    assert "\nExamples:\n    >>> " in text


@pytest.mark.long
def test_the_examples_in_docstrings_give_what_they_say(tmp_path, monkeypatch):
    pytest.importorskip("optax")
    monkeypatch.chdir(tmp_path)
    names, runner = {}, doctest.DocTestRunner()
    exec(blocks(ROOT / "docs" / "api.md", "py")[0][1], names)
    for function in PUBLIC:
        for example in doctest.DocTestFinder().find(function, globs=dict(names)):
            runner.run(example)
        plt.close("all")
    assert runner.tries >= len(PUBLIC)
    assert runner.failures == 0
