"""The keys of a run's random streams.

They depend on the seed, the replication and a stream's name alone, so the same replication sees
the same arrivals and the same drivers at every point of a sweep.
"""

import hashlib

import numpy as np


def stream_key(seed: int, replication: int, *name: str) -> np.uint64:
    """The key of one named stream."""
    digest = hashlib.blake2b(repr((seed, replication, name)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))
