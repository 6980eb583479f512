"""A product of small matrices whose running sums stay in registers, in portable LLVM IR."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from fastlane_kernels.compiler.vectors import repeated
from fastlane_kernels.compiler.views import address

TILE_ROWS, TILE_COLUMNS = 5, 16  # ten of AVX2's sixteen registers, in single precision

_INT = ir.IntType(64)


def _fused(builder: Any, first: Any, second: Any, addend: Any) -> Any:
    return builder.fadd(builder.fmul(first, second, flags=["contract"]), addend, flags=["contract"])


@intrinsic
def multiply_add(_typing: Any, first: Any, _second: Any, _addend: Any) -> Any:
    """`first * second + addend`, rounded only once on any processor that can."""

    def generate(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        return _fused(builder, *arguments)

    return first(first, first, first), generate


@intrinsic
def multiply_tile(
    _typing: Any, signals: Any, weights: Any, _matrix: Any, _column: Any, sums: Any
) -> Any:
    """Set TILE_COLUMNS columns of `sums`, from `column` on, to `signals @ weights[matrix]`.

    The matrix's last row is a bias. `signals` and `sums` have TILE_ROWS rows.
    """

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        signal_view, weight_view, matrix, column, sum_view = arguments
        vector = ir.VectorType(context.get_data_type(sums.dtype), TILE_COLUMNS)

        def tile_row(kind: Any, view: Any, *row: Any) -> Any:
            first = address(context, builder, kind, view, [*row, column], _INT(TILE_COLUMNS))
            return builder.bitcast(first, vector.as_pointer())

        depth = builder.sub(builder.extract_value(weight_view, [1, 1]), _INT(1))
        bias = builder.load(tile_row(weights, weight_view, matrix, depth), align=1)
        totals = [cgutils.alloca_once_value(builder, bias) for _ in range(TILE_ROWS)]
        with cgutils.for_range(builder, depth) as loop:
            factors = builder.load(tile_row(weights, weight_view, matrix, loop.index), align=1)
            for row, total in enumerate(totals):
                place = address(context, builder, signals, signal_view, [_INT(row), loop.index])
                signal = repeated(builder, builder.load(place), TILE_COLUMNS)
                builder.store(_fused(builder, signal, factors, builder.load(total)), total)
        for row, total in enumerate(totals):
            builder.store(builder.load(total), tile_row(sums, sum_view, _INT(row)), align=1)
        return context.get_dummy_value()

    return types.none(signals, weights, types.int64, types.int64, sums), generate
