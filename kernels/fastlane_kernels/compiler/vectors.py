"""Vectors: eight numbers that are computed with as one, in portable LLVM IR.

`speed[run(8)]` is the vector of the slots 8 to 15. Vectors take the usual operators. A plain number
adapts to the vector that it meets, and vectors of two precisions do not mix, so nothing is promoted
in silence. The functions here work on plain numbers too, so that one formula serves both.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model

from fastlane_kernels.compiler.views import View, address, mark_apart

WIDTH = 8

#: A vector of numbers or of truths; in a formula, a single one will do.
Numbers: TypeAlias = Any
#: WIDTH slots in a row, from `run`.
Run: TypeAlias = Any

INT32, INT64 = ir.IntType(32), ir.IntType(64)


class Vector(types.Type):  # type: ignore[misc]
    """The Numba type of a vector."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector_{dtype}")


class _RunType(types.Type):  # type: ignore[misc]
    pass


_RUN, _TRUTHS = _RunType("Run"), Vector(types.boolean)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.dtype].get_value_type(), WIDTH))


@register_model(_RunType)
class _RunModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, INT64)


def shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """Emit a vector of some elements of two others, which are numbered end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(order))(order))


def repeated(builder: Any, value: Any, size: int = WIDTH) -> Any:
    """Emit a vector that holds one value `size` times."""
    single = builder.insert_element(ir.VectorType(value.type, size)(ir.Undefined), value, INT64(0))
    return shuffled(builder, single, single, [0] * size)


def load_vector(context: Any, builder: Any, kind: View, view: Any, start: Any, size: int) -> Any:
    """Emit a load of `size` elements in a row."""
    pointer = address(context, builder, kind, view, [start], INT64(size))
    vector = ir.VectorType(context.get_data_type(kind.dtype), size)
    loaded = builder.load(builder.bitcast(pointer, vector.as_pointer()), align=1)
    return mark_apart(builder, kind, loaded)


def store_vector(context: Any, builder: Any, kind: View, view: Any, start: Any, value: Any) -> None:
    """Emit a store of elements in a row."""
    pointer = address(context, builder, kind, view, [start], INT64(value.type.count))
    pointer = builder.bitcast(pointer, value.type.as_pointer())
    mark_apart(builder, kind, builder.store(value, pointer, align=1))


def _common_type(typing: Any, kinds: Any) -> Any:
    """That of the vectors among some operands, if they agree; without any, Numba's own choice."""
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    if not vectors:
        return typing.unify_types(*map(types.unliteral, kinds))
    return vectors.pop() if len(vectors) == 1 else None


def _converted(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if isinstance(wanted, Vector) and kind != wanted:
        return repeated(builder, context.cast(builder, value, kind, wanted.dtype))
    return context.cast(builder, value, kind, wanted)


def _alike(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    wanted = _common_type(context.typing_context, kinds)
    return [_converted(context, builder, *pair, wanted) for pair in zip(values, kinds, strict=True)]


def _define_operator(function: Any, for_floats: str, for_integers: str) -> None:
    """Each is the name of an LLVM instruction, or the sign of a comparison."""
    compares = not (for_floats or for_integers).isidentifier()

    @infer_global(function)
    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, kinds: Any, _keywords: Any) -> Any:
            if not any(isinstance(kind, Vector) for kind in kinds):
                return None
            common = _common_type(self.context, kinds)
            return common and signature(_TRUTHS if compares else common, *kinds)

    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        sides = _alike(context, builder, call.args, arguments)
        is_whole = isinstance(sides[0].type.element, ir.IntType)
        if compares:
            return (builder.icmp_signed if is_whole else builder.fcmp_ordered)(for_floats, *sides)
        return getattr(builder, for_integers if is_whole else for_floats)(*sides)

    for pair in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *pair)(generate)


for _operation in (
    (operator.add, "fadd", "add"),
    (operator.sub, "fsub", "sub"),
    (operator.mul, "fmul", "mul"),
    (operator.truediv, "fdiv", ""),
    (operator.and_, "", "and_"),
    (operator.or_, "", "or_"),
    (operator.xor, "", "xor"),
    (operator.rshift, "", "lshr"),
    (operator.eq, "==", "=="),
    (operator.lt, "<", "<"),
    (operator.le, "<=", "<="),
    (operator.gt, ">", ">"),
    (operator.ge, ">=", ">="),
):
    _define_operator(*_operation)


@intrinsic
def run(_typing: Any, _start: Any) -> Any:
    """The index of WIDTH elements from `start` on."""
    return _RUN(types.intp), lambda _context, _builder, _call, arguments: arguments[0]


@infer_global(operator.getitem)
class _GetRun(AbstractTemplate):  # type: ignore[misc]
    def generic(self, kinds: Any, _keywords: Any) -> Any:
        return signature(Vector(kinds[0].dtype), *kinds) if kinds[1] == _RUN else None


@infer_global(operator.setitem)
class _SetRun(AbstractTemplate):  # type: ignore[misc]
    def generic(self, kinds: Any, _keywords: Any) -> Any:
        return signature(types.none, *kinds) if kinds[1] == _RUN else None


@lower_builtin(operator.getitem, View, _RunType)
def _get_run(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    return load_vector(context, builder, call.args[0], arguments[0], arguments[1], WIDTH)


@lower_builtin(operator.setitem, View, _RunType, types.Any)
def _set_run(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    view = call.args[0]
    value = _converted(context, builder, arguments[2], call.args[2], Vector(view.dtype))
    store_vector(context, builder, view, arguments[0], arguments[1], value)
    return context.get_dummy_value()


def _elementwise(typing: Any, kinds: Any, emit: Callable[..., Any]) -> Any:
    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        return emit(builder, *_alike(context, builder, call.args, arguments))

    common = _common_type(typing, kinds)
    return common and (common(*kinds), generate)


def _extreme(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, first: Any, second: Any) -> Any:
        is_whole = isinstance(getattr(first.type, "element", first.type), ir.IntType)
        compare = builder.icmp_signed if is_whole else builder.fcmp_ordered
        return builder.select(compare(sign, first, second), first, second)

    return emit


def _builtin(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        size = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
        full_name = f"llvm.{name}.{size}{getattr(kind, 'element', kind).intrinsic_name}"
        declared = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, declared, full_name), values
        )

    return emit


@intrinsic
def larger(typing: Any, first: Any, second: Any) -> Any:
    """The larger of two numbers; the second, if either is NaN."""
    return _elementwise(typing, (first, second), _extreme(">"))


@intrinsic
def smaller(typing: Any, first: Any, second: Any) -> Any:
    """The smaller of two numbers; the second, if either is NaN."""
    return _elementwise(typing, (first, second), _extreme("<"))


@intrinsic
def fused(typing: Any, first: Any, second: Any, addend: Any) -> Any:
    """`first * second + addend`, rounded once. That is the same on every processor."""
    return _elementwise(typing, (first, second, addend), _builtin("fma"))


@intrinsic
def square_root(typing: Any, value: Any) -> Any:
    """Like `math.sqrt`."""
    return _elementwise(typing, (value,), _builtin("sqrt"))


@intrinsic
def total(_typing: Any, values: Any) -> Any:
    """The sum of a vector, in double precision."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        terms = [builder.extract_element(arguments[0], INT32(place)) for place in range(WIDTH)]
        terms = [context.cast(builder, term, values.dtype, types.float64) for term in terms]
        while len(terms) > 1:
            terms = list(map(builder.fadd, terms[::2], terms[1::2]))
        return terms[0]

    return types.float64(values), generate


@intrinsic
def select(typing: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    """A choice between two numbers that is no branch, and so is never mispredicted."""

    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        options = _alike(context, builder, call.args[1:], arguments[1:])
        choice = builder.select(arguments[0], *options)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    common = _common_type(typing, (then, otherwise))
    return common and (common(condition, then, otherwise), generate)


@intrinsic
def like(_typing: Any, example: Any, value: Any) -> Any:
    """A number or a vector, converted to the type of another or of a view's elements."""
    dtype = getattr(example, "dtype", example)
    if not isinstance(value, Vector):
        return dtype(example, dtype), lambda _context, _builder, _call, arguments: arguments[1]

    def generate(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
        if value.dtype == dtype:
            return arguments[1]
        if isinstance(value.dtype, types.Integer):
            convert = builder.sitofp
        elif isinstance(dtype, types.Integer):
            convert = builder.fptosi
        else:
            convert = builder.fpext if dtype.bitwidth > value.dtype.bitwidth else builder.fptrunc
        return convert(arguments[1], context.get_value_type(call.return_type))

    return Vector(dtype)(example, value), generate
