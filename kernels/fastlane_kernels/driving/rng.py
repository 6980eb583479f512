"""Counter-based random numbers: each is a hash of who draws it and when, never of the order."""

import numpy as np

from fastlane_kernels.compiler.jit import kernel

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
def draw(vehicle_key: np.uint32, occasion: np.uint64) -> np.int32:
    """A number below CERTAIN, for one vehicle on one occasion. 16 of them fit in a vector."""
    bits = np.uint32(vehicle_key ^ np.uint32(occasion))
    bits = np.uint32((bits ^ (bits >> np.uint32(16))) * np.uint32(0x7FEB352D))
    bits = np.uint32((bits ^ (bits >> np.uint32(15))) * np.uint32(0x846CA68B))
    return np.int32(bits >> np.uint32(1))


@kernel
def happens(vehicle_key: np.uint32, occasion: np.uint64, chance: int) -> bool:
    """Whether that number is below a chance."""
    return bool(draw(vehicle_key, occasion) < chance)


@kernel
def check_occasion(key: np.uint64, step: int) -> np.uint64:
    """The occasion of a step's discretionary checks."""
    return random_bits(key, 2 * step)


@kernel
def cooperation_occasion(key: np.uint64, step: int) -> np.uint64:
    """The occasion of a step's requests for cooperation."""
    return random_bits(key, 2 * step + 1)
