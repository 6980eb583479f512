"""JSON that also keeps tuples, sets, arrays and keys of any kind, and runs no code when read."""

import json
from collections import deque
from typing import Any

import numpy as np

from fastlane.support.errors import InputError

_COLLECTIONS: dict[str, Any] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}


def _tagged(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind in _COLLECTIONS.values():
        return [kind.__name__, list(map(_tagged, value))]
    if kind is dict:
        return ["dict", [_tagged(item) for item in value.items()]]
    if kind is deque:
        return ["deque", list(map(_tagged, value)), value.maxlen]
    if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biuf":
        shape = value.shape if kind is np.ndarray else None
        return ["numpy", value.ravel().tolist(), value.dtype.name, shape]
    raise InputError(
        f"a {kind.__name__} cannot be saved; numbers, text, NumPy arrays, and lists, tuples, sets, "
        "deques and dicts of those can"
    )


def _untagged(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    tag, items, *more = value
    if tag == "numpy":
        array = np.array(items, more[0])
        return array[0] if more[1] is None else array.reshape(more[1])
    return (_COLLECTIONS | {"dict": dict, "deque": deque})[tag](map(_untagged, items), *more)


def dumps(value: Any) -> str:
    """A value as text, with every bit of its numbers."""
    return json.dumps(_tagged(value))


def loads(text: str) -> Any:
    """The inverse of `dumps`."""
    return _untagged(json.loads(text))
