from experiments import tables_4_5
from experiments.published import TABLES_4_AND_5 as PAPER

# The one row where our capacity is more than 10% from the paper's; docs/validation.md says why.
FLAT_ROW = (800, 2, False)


def test_capacity_and_wave_period():
    ours = tables_4_5.regenerate(searches=20)
    assert ours.notna().all(axis=None)
    error = (ours["capacity"] / PAPER["capacity"] - 1).abs()
    assert error.mean() < 0.05
    assert error.drop(FLAT_ROW).max() < 0.10
    assert ((ours["period"] - PAPER["period"]).abs() <= PAPER["period_std"]).sum() >= 11
