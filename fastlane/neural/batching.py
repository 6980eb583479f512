"""The paper's batches: a few vehicles at a time, each carried on from where the last one ended."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlane.models.drivers import Floats
from fastlane.neural.examples import SPEED

VEHICLES = 32  # n_veh
#: Each n_t, with its share of all batches.
SCHEDULE = ((50, 0.4), (100, 0.2), (200, 0.15), (500, 0.25))


def steps_of_batch(number: int, batches: int) -> int:
    """The n_t of a batch."""
    ends = np.cumsum([share for _, share in SCHEDULE])
    return SCHEDULE[int(np.searchsorted(ends[:-1], (number + 0.5) / batches))][0]


class TrainingBatch(NamedTuple):
    """The next steps of each seat's vehicle."""

    rows: NDArray[np.float32]  # [step, seat, column]; padded with the vehicle's last row
    mask: NDArray[np.bool_]  # [step, seat]: false for padding
    fresh: NDArray[np.bool_]  # [seat]: the vehicle starts here, so its state must be reset
    first_speed: NDArray[np.float32]


class Seats(NamedTuple):
    """Which example sits in each place of the batch, and how far it has got."""

    example: NDArray[np.int64]
    step: NDArray[np.int64]

    @classmethod
    def empty(cls, count: int = VEHICLES) -> "Seats":
        """Seats that the first batch will fill."""
        return cls(np.full(count, -1), np.zeros(count, np.int64))

    def next_batch(self, examples: Sequence[Floats], steps: int, rng: Any) -> TrainingBatch:
        """Replace the vehicles that have finished, and move all seats `steps` on."""
        fresh = np.array([n < 0 or at >= len(examples[n]) for n, at in zip(*self, strict=True)])
        self.example[fresh], self.step[fresh] = rng.integers(len(examples), size=fresh.sum()), 0
        wanted = self.step + np.arange(steps)[:, None]
        lengths = np.array([len(examples[number]) for number in self.example])
        taken = np.minimum(wanted, lengths - 1).T
        columns = [examples[number][at] for number, at in zip(self.example, taken, strict=True)]
        rows = np.stack(columns, axis=1, dtype=np.float32)
        self.step[:] += steps
        return TrainingBatch(rows, wanted < lengths, fresh, rows[0, :, SPEED])
