"""Counter-based random numbers: each is a hash of who draws it and when, never of the order."""

import numpy as np

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.vectors import Numbers, like

CERTAIN = 2**31  # a chance is a probability times this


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
