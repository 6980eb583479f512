import pytest

from experiments import tables_4_5
from experiments.published import TABLES_4_AND_5 as PAPER

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("tables")]
FLAT_ROW = (800, 2, False)
MISSED = pytest.mark.xfail(reason="a known difference from the paper: see docs/validation.md")


@pytest.fixture(scope="module")
def ours():
    table = tables_4_5.regenerate(searches=20)
    assert table.notna().all(axis=None)
    return table


@pytest.mark.parametrize(
    "row", [pytest.param(row, marks=[MISSED] * (row == FLAT_ROW)) for row in PAPER.index], ids=str
)
def test_capacity_of_each_row(ours, row):
    assert ours.loc[row, "capacity"] == pytest.approx(PAPER.loc[row, "capacity"], rel=0.10)


def test_capacity_on_average(ours):
    assert (ours["capacity"] / PAPER["capacity"] - 1).abs().mean() < 0.05


def test_wave_period(ours):
    assert ((ours["period"] - PAPER["period"]).abs() <= PAPER["period_std"]).sum() >= 11
