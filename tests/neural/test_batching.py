import numpy as np
import pytest

from fastlane.calibration.network_inputs import held_out
from fastlane.neural.batching import Seats, steps_of_batch


class InTurn:
    """Draws the examples one after the other."""

    drawn = 0

    def integers(self, count, size):
        self.drawn += size
        return np.arange(self.drawn - size, self.drawn) % count


def test_vehicles_go_on_until_they_finish_and_are_then_replaced():
    # Every column of example n holds 100 n + the step.
    rows = [np.tile(100.0 * n + np.arange(size)[:, None], 8) for n, size in enumerate([7, 3, 2])]
    seats, rng = Seats.empty(2), InTurn()
    batches = [seats.next_batch(rows, 3, rng) for _ in range(4)]
    seen = [np.where(batch.mask, batch.rows[..., 0], -1).T.tolist() for batch in batches]
    assert seen == [
        [[0, 1, 2], [100, 101, 102]],
        [[3, 4, 5], [200, 201, -1]],
        [[6, -1, -1], [0, 1, 2]],
        [[100, 101, 102], [3, 4, 5]],
    ]
    assert [batch.fresh.tolist() for batch in batches] == [[1, 1], [0, 1], [0, 1], [1, 0]]
    assert batches[1].first_speed[1] == 200


def test_batches_grow_from_50_steps_to_500():
    steps = [steps_of_batch(number, 40) for number in range(40)]
    assert steps == sorted(steps)
    assert (steps[0], steps[-1]) == (50, 500)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_split_is_85_to_15(seed):
    assert held_out(200, seed).sum() == 30
    assert (held_out(200, seed) != held_out(200, seed + 1)).any()
