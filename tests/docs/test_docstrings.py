import doctest

import pytest

import fastlane

PUBLIC = [
    getattr(module, name)
    for module in (fastlane.analysis, fastlane.plots)
    for name in module.__all__
]


@pytest.fixture(scope="module")
def names():
    merge = fastlane.example()
    ranges = {
        "relaxation_time": {"min": 5, "max": 10},
        "vehicles.car.time_headway": {"min": 1, "max": 2},
    }
    design = merge | {"duration": 600, "sweep": {"design": "sensitivity", "samples": 16, **ranges}}
    return {
        "fastlane": fastlane,
        "sweep": fastlane.sweep(merge, axes={"relaxation_time": [0, 10]}, replications=4),
        "design": fastlane.sweep(design),
    }


def test_the_examples_in_docstrings_give_what_they_say(names):
    runner = doctest.DocTestRunner()
    for function in PUBLIC:
        for example in doctest.DocTestFinder().find(function, globs=dict(names)):
            runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0
