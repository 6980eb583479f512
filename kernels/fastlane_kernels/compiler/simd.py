"""Vector operations on views that the compiler does not find by itself, in portable LLVM IR."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.cpython.unsafe.numbers import trailing_zeros as trailing_zeros
from numba.cpython.unsafe.tuple import tuple_setitem as tuple_setitem
from numba.extending import intrinsic

from fastlane_kernels.compiler.views import address

VECTOR = 8  # doubles in the widest vector
WINDOW = 16  # elements that `leading_above` reads
FLAG_WORD = 64  # elements that `flag_bits` reads

_WORD = ir.IntType(64)


def _load_vector(context: Any, builder: Any, kind: Any, view: Any, start: Any, size: int) -> Any:
    pointer = address(context, builder, kind, view, [start], _WORD(size))
    vector = ir.VectorType(context.get_data_type(kind.dtype), size)
    return builder.load(builder.bitcast(pointer, vector.as_pointer()), align=1)


@intrinsic
def leading_above(_typing: Any, values: Any, _start: Any, _bound: Any) -> Any:
    """How many of the WINDOW values from `start` on exceed `bound` before one does not."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, start, bound = arguments
        window = _load_vector(context, builder, values, view, start, WINDOW)
        single = builder.insert_element(window.type(ir.Undefined), bound, _WORD(0))
        bounds = builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), WINDOW)(None))
        stops = builder.bitcast(builder.fcmp_unordered("<=", window, bounds), ir.IntType(WINDOW))
        return builder.zext(builder.cttz(stops, cgutils.false_bit), _WORD)

    return types.int64(values, types.int64, types.float64), generate


@intrinsic
def flag_bits(_typing: Any, flags: Any, _start: Any) -> Any:
    """A word whose bit k says whether `flags[start + k]` is set."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        window = _load_vector(context, builder, flags, arguments[0], arguments[1], FLAG_WORD)
        return builder.bitcast(builder.icmp_unsigned("!=", window, window.type(None)), _WORD)

    return types.int64(flags, types.int64), generate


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
def prefetch(_typing: Any, values: Any, _index: Any) -> Any:
    """Start loading an element into the cache."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        pointer = address(context, builder, values, arguments[0], [arguments[1]])
        pointer, int32 = builder.bitcast(pointer, cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, int32, int32, int32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [pointer, int32(0), int32(3), int32(1)])  # to read, near, as data
        return context.get_dummy_value()

    return types.none(values, types.int64), generate
