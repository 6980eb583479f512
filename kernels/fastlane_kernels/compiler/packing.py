"""Named tuples of arrays and numbers, handed to compiled code as a single pointer.

The kernels read `world.traffic.speed` as Python does. Behind it is a table of words: a number is
one word, and an array is its address and its shape. Passing the state on therefore costs nothing,
at run time or in the compiler.
"""

import ctypes
import functools
import hashlib
import struct
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

from fastlane_kernels.compiler.views import View, make_view, start_of

_WORD = ir.IntType(64)
#: For each kind of number, its code in `struct` and its type.
_NUMBERS = {
    bool: ("q", types.boolean),
    int: ("q", types.int64),
    float: ("d", types.float64),
    np.uint64: ("Q", types.uint64),
}


class _PackedType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: dict[str, tuple[int, Any]], codes: str) -> None:
        self.fields = fields  # the first word of each, and its type
        self.codes = codes  # for `struct`, one to a word
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:16]}")


@register_model(_PackedType)
class _PackedModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _PackedType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@functools.cache
def _type_of(layout: tuple[Any, ...]) -> _PackedType:
    named_tuple, *members = layout
    fields, codes = {}, ""
    for name, member in zip(named_tuple._fields, members, strict=True):
        if member in _NUMBERS:
            own, kind = _NUMBERS[member]
        elif isinstance(member[0], np.dtype):
            own, kind = "Q" + "q" * member[1], View(numba.from_dtype(member[0]), member[1], name)
        else:
            kind = _type_of(member)
            own = kind.codes
        fields[name] = (len(codes), kind)
        codes += own
    return _PackedType(named_tuple.__name__, fields, codes)


def _flatten(owner: tuple[Any, ...], words: list[Any]) -> tuple[Any, ...]:
    """Add a tuple's words to a list, and give its layout."""
    layout: list[Any] = [type(owner)]
    for member in owner:
        if (kind := type(member)) in _NUMBERS:
            words.append(member)
            layout.append(kind)
        elif isinstance(member, np.ndarray):
            if not member.flags.c_contiguous:
                raise TypeError("only C-contiguous arrays can be packed")
            words.append(start_of(member))
            words += member.shape
            layout.append((member.dtype, member.ndim))
        elif isinstance(member, tuple):
            layout.append(_flatten(member, words))
        else:
            words.append(member)
            layout.append(float if isinstance(member, float) else kind)
    return tuple(layout)


class Packed:
    """A named tuple in the form that compiled code takes. It keeps the arrays alive."""

    def __init__(self, contents: tuple[Any, ...]) -> None:
        words: list[Any] = []
        self.contents, self._numba_type_ = contents, _type_of(_flatten(contents, words))
        self._words = (ctypes.c_uint64 * len(words))()
        struct.pack_into(self._numba_type_.codes, self._words, 0, *words)
        self.address = ctypes.addressof(self._words)

    def type_of(self, field: str) -> Any:
        """The type that compiled code sees for one field."""
        return self._numba_type_.fields[field][1]


@unbox(_PackedType)
def _unbox(_kind: Any, packed: Any, compiler: Any) -> Any:
    number = compiler.pyapi.object_getattr_string(packed, "address")
    pointer = compiler.pyapi.long_as_voidptr(number)
    compiler.pyapi.decref(number)
    return NativeValue(compiler.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _PackedType

    def generic_resolve(self, packed: _PackedType, name: str) -> Any:
        return packed.fields[name][1] if name in packed.fields else None


@lower_getattr_generic(_PackedType)
def _field(context: Any, builder: Any, packed: _PackedType, words: Any, name: str) -> Any:
    first, kind = packed.fields[name]

    def word(number: int, as_type: Any) -> Any:
        pointer = builder.gep(words, [_WORD(first + number)], inbounds=True)
        value = builder.load(builder.bitcast(pointer, as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, _PackedType):
        value = builder.gep(words, [_WORD(first)], inbounds=True)
    elif isinstance(kind, View):
        data = word(0, context.get_value_type(kind).elements[0])
        shape = [word(1 + axis, _WORD) for axis in range(kind.ndim)]
        value = make_view(context, builder, kind, data, shape)
    elif kind == types.boolean:
        value = cgutils.is_not_null(builder, word(0, _WORD))
    else:
        value = word(0, context.get_value_type(kind))
    return imputils.impl_ret_untracked(context, builder, kind, value)
