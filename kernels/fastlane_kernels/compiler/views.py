"""Borrowed arrays: a pointer and a shape, and nothing else.

A Numba array is seven words, is reference counted and tests each index for wrap-around. A view has
none of that, so kernels can hand the whole state around and use signed indices at no cost.
Views are indexed like arrays, without slices or negative indices. NUMBA_BOUNDSCHECK=1 applies.

Views from differently named fields are promised not to overlap, which spares each vector loop its
run-time checks. The operations in `simd` are exempt.
"""

import hashlib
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


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike = float) -> Array:
    """Zeros that begin on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _CACHE_LINE)


class View(types.Type):  # type: ignore[misc]
    """The Numba type of a borrowed C-contiguous array."""

    def __init__(self, dtype: Any, ndim: int, field: str) -> None:
        self.dtype, self.ndim, self.field = dtype, ndim, field
        super().__init__(f"View({dtype}, {ndim}, {field})")

    @property
    def mangling_args(self) -> Any:
        return f"View_{self.field}", (self.dtype, self.ndim)


class _Whole:
    """Makes a structure one argument, where Numba would make one of each of its members."""

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value

    def get_argument_type(self: Any) -> Any:
        return self.get_value_type()


@register_model(View)
class _ViewModel(_Whole, models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, view: View) -> None:
        shape = types.UniTuple(types.intp, view.ndim)
        members = [("data", types.EphemeralPointer(view.dtype)), ("shape", shape)]
        super().__init__(manager, view, members)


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
        view = cgutils.create_struct_proxy(_borrowed_type(kind))(context, builder)
        view.data, view.shape = array.data, array.shape
        return view._getvalue()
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


def _apart(builder: Any, view: View, access: Any) -> Any:
    """Mark a load or a store as touching no other view's memory."""
    if isinstance(view.dtype, types.Number):
        module, offset = builder.module, ir.IntType(64)(0)
        node = module.add_metadata([view.field, module.add_metadata(["views"]), offset])
        access.set_metadata("tbaa", module.add_metadata([node, node, offset]))
    return access


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        view = arguments[0]
        if not isinstance(view, View):
            return None
        # Slots are stored narrow. Read as they are, each kernel would be compiled for both widths.
        element = types.intp if view.dtype == types.int32 else view.dtype
        return signature(element, view, _index_type(view))


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        view = arguments[0]
        if not isinstance(view, View):
            return None
        return signature(types.none, view, _index_type(view), view.dtype)


@type_callable(len)
def _type_len(_context: Any) -> Any:
    return lambda view: types.intp if isinstance(view, View) else None


@lower_builtin(operator.getitem, View, types.Any)
def _get(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    view, pointer = call.args[0], _element(context, builder, call, arguments)
    value = _apart(builder, view, context.unpack_value(builder, view.dtype, pointer))
    return context.cast(builder, value, view.dtype, call.return_type)


@lower_builtin(operator.setitem, View, types.Any, types.Any)
def _set(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    pointer = _element(context, builder, call, arguments)
    context.pack_value(builder, call.args[0].dtype, arguments[2], pointer)
    _apart(builder, call.args[0], builder.block.instructions[-1])
    return context.get_dummy_value()


@lower_builtin(len, View)
def _len(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], [1, 0])


class _Bundle(types.NamedTuple):  # type: ignore[misc]
    """A large named tuple with a short name, passed as one value. Both save compilation time."""

    def __init__(self, plain: Any) -> None:
        self.types, self.count = plain.types, plain.count
        self.fields, self.instance_class = plain.fields, plain.instance_class
        digest = hashlib.sha256(plain.name.encode()).hexdigest()[:16]
        types.Type.__init__(self, f"{plain.instance_class.__name__}_{digest}")

    @property
    def key(self) -> Any:
        return self.name

    @property
    def mangling_args(self) -> Any:
        return self.name, ()


@register_model(_Bundle)
class _BundleModel(_Whole, models.TupleModel):  # type: ignore[misc]
    pass


@intrinsic
def bundled(_typing: Any, state: Any) -> Any:
    """The same named tuple, in a form that is quicker to compile with."""
    return _Bundle(state)(state), lambda _context, _builder, _call, arguments: arguments[0]
