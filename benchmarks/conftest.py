"""Benchmarks report figures beside their targets. None fails on a timing."""

import pytest

_figures = []


@pytest.fixture
def report(benchmark):
    def add(name, value, target=""):
        benchmark.extra_info[name] = value
        _figures.append((name, value, target))

    return add


@pytest.fixture
def once(benchmark):
    """For measurements that repeat and time themselves."""
    return lambda measurement: benchmark.pedantic(measurement, rounds=1)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for name, value, target in _figures:
        shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        terminalreporter.line(f"{name:66} {shown:>13}  {target}")
