import pytest

from experiments import tables_4_5
from experiments.published import TABLES_4_AND_5 as PAPER

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("tables")]
FLAT_ROW = (800, 2, False)


@pytest.fixture(scope="module")
def ours():
    table = tables_4_5.regenerate(searches=10)
    assert table.notna().all(axis=None)
    return table


@pytest.mark.parametrize("row", PAPER.index.drop(FLAT_ROW), ids=str)
def test_capacity_of_each_row(ours, row):
    assert ours.loc[row, "capacity"] == pytest.approx(PAPER.loc[row, "capacity"], rel=0.10)


def test_the_capacity_of_the_flat_row_lies_where_about_half_of_the_runs_break_down(ours):
    assert 3400 < ours.loc[FLAT_ROW, "capacity"] < 4100


def test_capacity_on_average(ours):
    assert (ours["capacity"] / PAPER["capacity"] - 1).abs().mean() < 0.05


def test_wave_period(ours):
    assert ((ours["period"] - PAPER["period"]).abs() <= PAPER["period_std"]).sum() >= 11
