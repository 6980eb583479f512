"""Vector operations on views that the compiler does not find by itself, in portable LLVM IR."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.cpython.unsafe.numbers import trailing_zeros as trailing_zeros
from numba.cpython.unsafe.tuple import tuple_setitem as tuple_setitem
from numba.extending import intrinsic

from fastlane_kernels.compiler.views import View, address

VECTOR = 8  # doubles in the widest vector
WINDOW = 16  # elements that `leading_above` reads
WORD = 32  # elements that `flag_bits` and `bits_above` read
WHOLE_WORD = 2**WORD - 1

_INT = ir.IntType(64)


def _load_vector(context: Any, builder: Any, kind: Any, view: Any, start: Any, size: int) -> Any:
    pointer = address(context, builder, kind, view, [start], _INT(size))
    vector = ir.VectorType(context.get_data_type(kind.dtype), size)
    return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=1)


def repeated(builder: Any, value: Any, size: int) -> Any:
    """Emit a vector that holds one value `size` times."""
    single = builder.insert_element(ir.VectorType(value.type, size)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), size)(None))


@intrinsic
def select(typing: Any, _condition: Any, then: Any, otherwise: Any) -> Any:
    """A choice between two numbers that is no branch: it vectorises, and is never mispredicted."""
    kind = typing.unify_types(types.unliteral(then), types.unliteral(otherwise))

    def generate(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(types.boolean, kind, kind), generate


@intrinsic
def leading_above(_typing: Any, values: Any, _start: Any, _bound: Any) -> Any:
    """How many of the WINDOW values from `start` on exceed `bound` before one does not."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, start, bound = arguments
        window = _load_vector(context, builder, values, view, start, WINDOW)
        bounds = repeated(builder, bound, WINDOW)
        stops = builder.bitcast(builder.fcmp_unordered("<=", window, bounds), ir.IntType(WINDOW))
        return builder.zext(builder.cttz(stops, cgutils.false_bit), _INT)

    return types.int64(values, types.int64, types.float64), generate


@intrinsic
def flag_bits(_typing: Any, flags: Any, _start: Any) -> Any:
    """A word whose bit k says whether `flags[start + k]` is set."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        window = _load_vector(context, builder, flags, arguments[0], arguments[1], WORD)
        return _as_word(builder, builder.icmp_unsigned("!=", window, window.type(None)))

    return types.int64(flags, types.int64), generate


@intrinsic
def bits_above(_typing: Any, first: Any, second: Any, _start: Any) -> Any:
    """A word whose bit k says whether `first[start + k] > second[start + k]`.

    Either of the two may be a plain number.
    """
    dtype = (first if isinstance(first, View) else second).dtype
    kinds = [kind if isinstance(kind, View) else dtype for kind in (first, second)]

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        sides = [
            _load_vector(context, builder, kind, value, arguments[2], WORD)
            if isinstance(kind, View)
            else repeated(builder, value, WORD)
            for kind, value in zip(kinds, arguments, strict=False)
        ]
        compare = builder.fcmp_ordered if isinstance(dtype, types.Float) else builder.icmp_signed
        return _as_word(builder, compare(">", *sides))

    return types.int64(*kinds, types.int64), generate


def _as_word(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(WORD)), _INT)


@intrinsic
def count_bits(_typing: Any, _word: Any) -> Any:
    """How many bits of a word are set."""

    def generate(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def move(_typing: Any, values: Any, row: Any, _source: Any, _target: Any, _count: Any) -> Any:
    """Copy `count` elements within one row of a view (`row` is None in one dimension)."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, row_index, source, target, count = arguments
        prefix = [] if values.ndim == 1 else [row_index]
        read = address(context, builder, values, view, [*prefix, source], count)
        write = address(context, builder, values, view, [*prefix, target], count)
        size = context.get_abi_sizeof(context.get_data_type(values.dtype))
        cgutils.raw_memmove(builder, write, read, count, size)
        return context.get_dummy_value()

    return types.none(values, row, types.int64, types.int64, types.int64), generate


@intrinsic
def prefetch(_typing: Any, values: Any, _index: Any, _offset: Any) -> Any:
    """Start loading into the cache the part of an element that is `offset` bytes into it."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        pointer = address(context, builder, values, arguments[0], [arguments[1]])
        pointer, int32 = builder.bitcast(pointer, cgutils.voidptr_t), ir.IntType(32)
        pointer = builder.gep(pointer, [arguments[2]])
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, int32, int32, int32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [pointer, int32(0), int32(3), int32(1)])  # to read, near, as data
        return context.get_dummy_value()

    return types.none(values, types.int64, types.int64), generate
