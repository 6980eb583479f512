"""Borrowed arrays: a pointer and a shape, and nothing else.

A Numba array is seven words, is reference counted and tests each index for wrap-around. A view has
none of that, so kernels can hand the whole state around and use signed indices at no cost.
Views are indexed like arrays, without slices or negative indices. One index into a table gives a
row. NUMBA_BOUNDSCHECK=1 applies.

Views from differently named fields are promised not to overlap, which spares each vector loop its
run-time checks. Only `move` is exempt.
"""

import ctypes
import math
import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike

#: A NumPy array in Python, a borrowed view in compiled code.
Array: TypeAlias = Any
#: One element of an array of records, with its fields as attributes.
Record: TypeAlias = Any

_CACHE_LINE = 64  # bytes
_NO_BYTES = ctypes.c_char * 0
_ZERO = ir.IntType(64)(0)


def start_of(array: Array) -> int:
    """A contiguous array's address. A buffer gives it sooner, unless it has fields to describe."""
    if array.dtype.names or not array.flags.writeable:
        return array.ctypes.data
    return ctypes.addressof(_NO_BYTES.from_buffer(array.data))


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = float) -> Array:
    """Zeros that begin on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -start_of(memory) % _CACHE_LINE)


class View(types.Type):  # type: ignore[misc]
    """The Numba type of a borrowed C-contiguous array."""

    def __init__(self, dtype: Any, ndim: int, field: str) -> None:
        self.dtype, self.ndim, self.field = dtype, ndim, field
        super().__init__(f"View({dtype}, {ndim}, {field})")

    @property
    def mangling_args(self) -> Any:
        return f"View_{self.field}", (self.dtype, self.ndim)


@register_model(View)
class _ViewModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, view: View) -> None:
        shape = types.UniTuple(types.intp, view.ndim)
        members = [("data", types.EphemeralPointer(view.dtype)), ("shape", shape)]
        super().__init__(manager, view, members)

    # A view is one argument, where Numba would make one of each of its members.
    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value

    def get_argument_type(self) -> Any:
        return self.get_value_type()


def make_view(context: Any, builder: Any, kind: View, data: Any, shape: list[Any]) -> Any:
    """Emit a view of the memory at `data`."""
    view = builder.insert_value(context.get_value_type(kind)(ir.Undefined), data, 0)
    for axis, size in enumerate(shape):
        view = builder.insert_value(view, size, [1, axis])
    return view


def _borrowed_type(kind: Any, field: str = "") -> Any:
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError(f"only C-contiguous arrays can be borrowed, not {kind}")
        return View(kind.dtype, kind.ndim, field)
    if isinstance(kind, types.BaseTuple):
        fields = getattr(kind, "fields", [f"{field}{index}" for index in range(len(kind))])
        members = list(map(_borrowed_type, kind, fields))
        return types.BaseTuple.from_types(members, getattr(kind, "instance_class", None))
    return kind


def _borrowed_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        shape = cgutils.unpack_tuple(builder, array.shape, kind.ndim)
        return make_view(context, builder, _borrowed_type(kind), array.data, shape)
    if isinstance(kind, types.BaseTuple):
        members = zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True)
        values = [_borrowed_value(context, builder, *member) for member in members]
        return context.make_tuple(builder, _borrowed_type(kind), values)
    return value


@intrinsic
def borrow(_typing: Any, owner: Any) -> Any:
    """`owner` with each array in it replaced by a view. Python must keep the arrays alive."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        return _borrowed_value(context, builder, owner, arguments[0])

    return _borrowed_type(owner)(owner), generate


def address(
    context: Any, builder: Any, kind: View, view: Any, indices: Any, span: Any = None
) -> Any:
    """Emit the address of an element, from which `span` elements of its row will be used."""
    shape = cgutils.unpack_tuple(builder, builder.extract_value(view, 1), kind.ndim)
    offset = indices[0]
    for index, size in zip(indices[1:], shape[1:], strict=True):
        offset = builder.add(builder.mul(offset, size, flags=["nsw"]), index, flags=["nsw"])
    if context.enable_boundscheck:
        for index, size in zip(indices, shape, strict=True):
            cgutils.do_boundscheck(context, builder, index, size)
        if span is not None:
            end = builder.add(indices[-1], span)
            cgutils.do_boundscheck(context, builder, end, builder.add(shape[-1], end.type(1)))
    return builder.gep(builder.extract_value(view, 0), [offset], inbounds=True)


def _index_type(view: View) -> Any:
    return types.intp if view.ndim == 1 else types.UniTuple(types.intp, view.ndim)


def _element(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    kind, index = call.args[0], arguments[1]
    indices = [index] if kind.ndim == 1 else cgutils.unpack_tuple(builder, index, kind.ndim)
    return address(context, builder, kind, arguments[0], indices)


def mark_apart(builder: Any, view: View, access: Any) -> Any:
    """Mark a load or a store as touching no other view's memory."""
    if isinstance(view.dtype, types.Number):
        module = builder.module
        node = module.add_metadata([view.field, module.add_metadata(["views"]), _ZERO])
        access.set_metadata("tbaa", module.add_metadata([node, node, _ZERO]))
    return access


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        view, index = arguments
        if not (isinstance(view, View) and isinstance(index, types.Integer | types.BaseTuple)):
            return None
        if view.ndim == 2 and isinstance(index, types.Integer):
            return signature(View(view.dtype, 1, view.field), view, types.intp)
        # Slots are stored narrow. Read as they are, each kernel would be compiled for both widths.
        element = types.intp if view.dtype == types.int32 else view.dtype
        return signature(element, view, _index_type(view))


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        view, index, _ = arguments
        if not (isinstance(view, View) and isinstance(index, types.Integer | types.BaseTuple)):
            return None
        return signature(types.none, view, _index_type(view), view.dtype)


@type_callable(len)
def _type_len(_context: Any) -> Any:
    return lambda view: types.intp if isinstance(view, View) else None


@lower_builtin(operator.getitem, View, types.Any)
def _get(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    if isinstance(row := call.return_type, View):
        first = address(context, builder, call.args[0], arguments[0], [arguments[1], _ZERO])
        return make_view(
            context, builder, row, first, [builder.extract_value(arguments[0], [1, 1])]
        )
    view, pointer = call.args[0], _element(context, builder, call, arguments)
    value = mark_apart(builder, view, context.unpack_value(builder, view.dtype, pointer))
    return context.cast(builder, value, view.dtype, call.return_type)


@lower_builtin(operator.setitem, View, types.Any, types.Any)
def _set(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    pointer = _element(context, builder, call, arguments)
    context.pack_value(builder, call.args[0].dtype, arguments[2], pointer)
    mark_apart(builder, call.args[0], builder.block.instructions[-1])
    return context.get_dummy_value()


@lower_builtin(len, View)
def _len(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], [1, 0])


@intrinsic
def move(_typing: Any, row: Any, _source: Any, _target: Any, _count: Any) -> Any:
    """Copy `count` elements within a view of one dimension."""

    def generate(context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
        view, source, target, count = arguments
        read, write = (address(context, builder, row, view, [at], count) for at in (source, target))
        size = context.get_abi_sizeof(context.get_data_type(row.dtype))
        cgutils.raw_memmove(builder, write, read, count, size)
        return context.get_dummy_value()

    return types.none(row, types.intp, types.intp, types.intp), generate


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
