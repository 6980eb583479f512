"""A lane as whole vectors, and lists of the few vehicles in it that need attention."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.vectors import WIDTH, run
from fastlane_kernels.compiler.views import Array, Record


@kernel
def whole_vectors(count: int) -> int:
    """A count, rounded up to a whole number of vectors."""
    return (count + WIDTH - 1) & -WIDTH


@kernel
def vectors_of(lane: Record) -> range:
    """The first slot of each aligned vector that covers the lane."""
    return range(lane.head & -WIDTH, lane.tail, WIDTH)


@kernel
def inside(head: int, tail: int, start: int, width: int) -> int:
    """Of so many slots from `start` on, the bits of those from `head` on and before `tail`."""
    return int((1 << min(tail - start, width)) - (1 << max(head - start, 0)))


@kernel
def padded(slots: Array, count: int) -> int:
    """Repeat the last of a list up to a whole number of vectors, and give its new length."""
    slots[run(count)] = slots[max(count - 1, 0)]
    return whole_vectors(count)
