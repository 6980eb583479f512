"""Listing the few vehicles of a lane that need attention, a word of bits at a time."""

from fastlane_kernels.compiler.jit import kernel
from fastlane_kernels.compiler.simd import (
    VECTOR,
    WORD,
    bits_above,
    count_bits,
    flag_bits,
    trailing_zeros,
)
from fastlane_kernels.compiler.views import Array, Record

_AT_ONCE = 7  # slots are written ahead of need, since a loop of uncertain length is slow to leave


@kernel
def words_of(lane: Record) -> range:
    """The first slot of each word that covers the lane."""
    return range(lane.head & -VECTOR, lane.tail if lane.head < lane.tail else 0, WORD)


@kernel
def _within(lane: Record, start: int) -> int:
    return int((1 << min(lane.tail - start, WORD)) - (1 << max(lane.head - start, 0)))


@kernel
def list_bits(bits: int, start: int, lane: Record, slots: Array, count: int) -> int:
    """Add to the first `count` of `slots` those of a word's bits, and give their new number."""
    if bits != 0:
        bits &= _within(lane, start)
        while bits != 0:
            slots[count] = start + trailing_zeros(bits)
            bits &= bits - 1
            count += 1
    return count


@kernel
def _list_many_bits(bits: int, start: int, lane: Record, slots: Array, count: int) -> int:
    """The same, and quicker where most words have a few."""
    bits &= _within(lane, start)
    total: int = count + count_bits(bits)
    while count < total:
        for place in range(_AT_ONCE):
            slots[count + place] = start + trailing_zeros(bits)
            bits &= bits - 1
        count += _AT_ONCE
    return total


@kernel
def list_flagged(flags: Array, lane: Record, slots: Array, count: int) -> int:
    """Add the lane's slots whose flag is set to the first `count` of `slots`."""
    for start in words_of(lane):
        count = _list_many_bits(flag_bits(flags, start), start, lane, slots, count)
    return count


@kernel
def list_above(first: Array, second: Array, lane: Record, slots: Array, count: int) -> int:
    """Add the lane's slots in which one column exceeds another to the first `count` of `slots`."""
    for start in words_of(lane):
        count = list_bits(bits_above(first, second, start), start, lane, slots, count)
    return count


@kernel
def list_at_most(values: Array, bound: int, lane: Record, slots: Array) -> int:
    """List the lane's slots whose value does not exceed a bound."""
    count = 0
    for start in words_of(lane):
        count = _list_many_bits(~bits_above(values, bound, start), start, lane, slots, count)
    return count


@kernel
def padded(slots: Array, count: int) -> range:
    """Repeat the last of a list up to a whole number of vectors, and give all its indices."""
    if count > 0:
        for place in range(VECTOR):
            slots[count + place] = slots[count - 1]
    return range((count + VECTOR - 1) & -VECTOR)
