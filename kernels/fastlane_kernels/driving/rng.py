"""Counter-based random numbers: each is a hash of who draws it and when, never of the order."""

import math
from enum import IntEnum

import numpy as np

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.vectors import Numbers, like, square_root
from fastlane_kernels.compiler.views import Array

CERTAIN = 2**31  # a chance is a probability times this
#: One over the deviation of u^(1/8) - (1 - u)^(1/8).
_TO_STANDARD = (2 * (0.8 - math.gamma(1.125) ** 2 / math.gamma(2.25))) ** -0.5


class Stream(IntEnum):
    """What else each driver draws a number for in every step."""

    UNIFORM = 1  # its model's
    NORMAL = 2
    NOISE = 3
    GAP_ERROR = 4


@kernel
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator seeded with `key`."""
    bits = key + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: np.uint64, counter: int) -> float:
    """A number strictly between 0 and 1."""
    return (float(random_bits(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def draw(vehicle_key: Numbers, occasion: np.uint64) -> Numbers:
    """A number below CERTAIN, for one vehicle on one occasion. Keys are unsigned, of 32 bits.

    The occasion's two halves are a factor and a term. An odd factor keeps random keys independent
    of each other, and the term makes each occasion independent of all others.
    """
    factor, term = np.uint32(occasion | np.uint64(1)), np.uint32(occasion >> np.uint64(32))
    return like(vehicle_key, vehicle_key * factor + term) >> 1


@kernel
def happens(vehicle_key: np.uint32, occasion: np.uint64, chance: int) -> bool:
    """Whether that number is below a chance."""
    return bool(np.int64(draw(vehicle_key, occasion)) < chance)


@kernel
def check_occasion(key: np.uint64, step: int) -> np.uint64:
    """The occasion of a step's discretionary checks."""
    return random_bits(key, 2 * step)


@kernel
def cooperation_occasion(key: np.uint64, step: int) -> np.uint64:
    """The occasion of a step's requests for cooperation."""
    return random_bits(key, 2 * step + 1)


@kernel
def occasion_of(key: np.uint64, step: int, stream: Stream) -> np.uint64:
    """The occasion of a step in one of the further streams."""
    return random_bits(random_bits(key, -1 - stream.value), step)


@kernel
def uniform_numbers(example: Array, vehicle_keys: Numbers, occasion: np.uint64) -> Numbers:
    """A vector strictly between 0 and 1, in the precision of `example`."""
    return (like(example, draw(vehicle_keys, occasion) >> 8) + 0.5) * 2.0**-23


@kernel
def normal_numbers(example: Array, vehicle_keys: Numbers, occasion: np.uint64) -> Numbers:
    """A vector with mean 0 and deviation 1, from Tukey's lambda distribution.

    That needs only square roots. Its quantiles are within 1% of the normal ones up to 3, and it
    ends at 4.7.
    """
    above = uniform_numbers(example, vehicle_keys, occasion)
    below = 1.0 - above
    for _ in range(3):
        above, below = square_root(above), square_root(below)
    return (above - below) * _TO_STANDARD
