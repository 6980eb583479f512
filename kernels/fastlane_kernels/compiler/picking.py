"""Picking a few vehicles out of many: from truths to a list of slots, and from there to vectors."""

from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from fastlane_kernels.compiler.vectors import (
    INT32,
    INT64,
    WIDTH,
    Vector,
    load_vector,
    repeated,
    shuffled,
    store_vector,
)

#: WIDTH slots from anywhere, as a tuple.
Slots: TypeAlias = Any

WINDOW = 16  # elements that `leading_above` and `count_above` read
WORD = 32  # elements that `flag_bits` reads
_SLOTS = types.UniTuple(types.intp, WIDTH)
_PIECE = 128  # bits that `gather` loads for each slot
#: For each byte, the places of its set bits.
_PLACES = b"".join(
    bytes(place for place in range(WIDTH) if byte >> place & 1).ljust(WIDTH, b"\0")
    for byte in range(2**WIDTH)
)


@intrinsic
def bits_of(_typing: Any, truths: Any) -> Any:
    """A number whose bit k is element k of a vector of truths."""

    def generate(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(WIDTH)), INT64)

    return types.int64(truths), generate


@intrinsic
def truths_of(_typing: Any, _bits: Any) -> Any:
    """The inverse of `bits_of`."""

    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        byte = builder.trunc(arguments[0], ir.IntType(WIDTH))
        return builder.bitcast(byte, context.get_value_type(call.return_type))

    return Vector(types.boolean)(types.int64), generate


@intrinsic
def flag_bits(_typing: Any, flags: Any, _start: Any) -> Any:
    """A number whose bit k says whether the byte `flags[start + k]` is negative."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        window = load_vector(context, builder, flags, arguments[0], arguments[1], WORD)
        truths = builder.icmp_signed("<", window, window.type(None))
        return builder.zext(builder.bitcast(truths, ir.IntType(WORD)), INT64)

    return types.int64(flags, types.int64), generate


@intrinsic
def count_bits(_typing: Any, _bits: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda _context, builder, _call, given: builder.ctpop(given[0])


@intrinsic
def trailing_zeros(_typing: Any, _bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def generate(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@intrinsic
def append_slots(_typing: Any, slots: Any, _count: Any, _start: Any, _bits: Any) -> Any:
    """Add `start + k` for each set bit k to the first `count` of a list, and give its new length.

    It does not branch, and may write WIDTH elements beyond the end.
    """

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, count, start, bits = arguments
        table = context.insert_const_bytes(builder.module, _PLACES, "places_of_bits")
        rows = builder.bitcast(table, ir.VectorType(ir.IntType(8), WIDTH).as_pointer())
        places = builder.load(builder.gep(rows, [bits]), align=1)
        places = builder.zext(places, ir.VectorType(INT32, WIDTH))
        found = builder.add(places, repeated(builder, builder.trunc(start, INT32)))
        store_vector(context, builder, slots, view, count, found)
        return builder.add(count, builder.ctpop(bits))

    return types.int64(slots, types.int64, types.int64, types.int64), generate


def _looked_up(context: Any, builder: Any, kind: Any, view: Any, indices: Any) -> Any:
    found = [load_vector(context, builder, kind, view, index, 1) for index in indices]
    widened = [builder.zext(builder.extract_element(one, INT32(0)), INT64) for one in found]
    return context.make_tuple(builder, _SLOTS, widened)


@intrinsic
def slots_at(_typing: Any, slots: Any, _index: Any) -> Any:
    """The WIDTH slots from an index of a list on."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        indices = [builder.add(arguments[1], INT64(place)) for place in range(WIDTH)]
        return _looked_up(context, builder, slots, arguments[0], indices)

    return _SLOTS(slots, types.int64), generate


@intrinsic
def slots_by(_typing: Any, column: Any, _slots: Any) -> Any:
    """The slots that a column holds for some others."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        indices = cgutils.unpack_tuple(builder, arguments[1], WIDTH)
        return _looked_up(context, builder, column, arguments[0], indices)

    return _SLOTS(column, _SLOTS), generate


def _transposed(builder: Any, pieces: list[Any]) -> list[Any]:
    """From a short vector for each slot to a vector for each place in them.

    Two pieces share a register, and the shuffles stay within its halves, where they are cheapest.
    """
    size = pieces[0].type.count

    def joined(first: Any, second: Any) -> Any:
        return shuffled(builder, first, second, list(range(2 * first.type.count)))

    def mixed(first: Any, second: Any, order: list[int]) -> Any:
        within = [place + size * (place >= size) for place in order]
        return shuffled(builder, first, second, within + [place + size for place in within])

    if size == 2:
        pairs = [
            (joined(*pieces[k : k + 3 : 2]), joined(*pieces[k + 1 : k + 4 : 2])) for k in (0, 4)
        ]
        return [joined(*(mixed(*pair, [k, k + 2]) for pair in pairs)) for k in (0, 1)]
    rows = [joined(pieces[k], pieces[k + 4]) for k in range(4)]
    halves = [
        (mixed(rows[0], rows[1], order), mixed(rows[2], rows[3], order))
        for order in ([0, 4, 1, 5], [2, 6, 3, 7])
    ]
    return [mixed(*half, order) for half in halves for order in ([0, 1, 4, 5], [2, 3, 6, 7])]


@intrinsic
def gather(_typing: Any, column: Any, _slots: Any, _offset: Any) -> Any:
    """Four vectors: a column's values at `slots + offset`, and at the three slots after those.

    Neighbours come at next to no cost, and those that are not used at none.
    """
    size, result = _PIECE // column.dtype.bitwidth, types.UniTuple(Vector(column.dtype), 4)

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, slots, offset = arguments
        vectors = []
        for first in range(0, 4, size):
            starts = [
                builder.add(slot, builder.add(offset, INT64(first)))
                for slot in cgutils.unpack_tuple(builder, slots, WIDTH)
            ]
            pieces = [load_vector(context, builder, column, view, at, size) for at in starts]
            vectors += _transposed(builder, pieces)
        return context.make_tuple(builder, result, vectors)

    return result(column, _SLOTS, types.int64), generate


@intrinsic
def leading_above(_typing: Any, values: Any, _start: Any, _bound: Any) -> Any:
    """How many of the WINDOW values from `start` on exceed `bound` before one does not."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, start, bound = arguments
        window = load_vector(context, builder, values, view, start, WINDOW)
        bounds = repeated(builder, bound, WINDOW)
        stops = builder.bitcast(builder.fcmp_unordered("<=", window, bounds), ir.IntType(WINDOW))
        return builder.zext(builder.cttz(stops, cgutils.false_bit), INT64)

    return types.int64(values, types.int64, values.dtype), generate


@intrinsic
def count_above(_typing: Any, values: Any, _start: Any, _bound: Any) -> Any:
    """How many of the WINDOW doubles from `start` on exceed `bound`."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, start, bound = arguments
        counts = ir.VectorType(INT64, 4)(None)
        for first in range(0, WINDOW, 4):
            part = load_vector(context, builder, values, view, builder.add(start, INT64(first)), 4)
            truths = builder.fcmp_ordered(">", part, repeated(builder, bound, 4))
            counts = builder.sub(counts, builder.sext(truths, counts.type))
        halves = builder.add(
            *(shuffled(builder, counts, counts, half) for half in ([0, 1], [2, 3]))
        )
        return builder.add(*(builder.extract_element(halves, INT32(place)) for place in (0, 1)))

    return types.int64(values, types.int64, types.float64), generate
