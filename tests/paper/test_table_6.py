from experiments.published import TABLE_6
from experiments.table_6 import regenerate


def test_deceleration_times_and_increments_of_the_time_to_equilibrium():
    difference = regenerate() - TABLE_6
    assert difference["dt"].abs().max() <= 0.3
    assert (difference["tte"] - difference["tte"][0]).abs().max() <= 0.5
