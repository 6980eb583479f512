"""A disk cache of compiled entry points.

Numba's own cache misses edits to a callee in another file, fails where nothing is writable, and
keeps an index that two processes can mix up. This one has a file per key and no index.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

#: Called with an entry point's name just before it is compiled.
compile_listeners: list[Callable[[str], None]] = []


def digest_of(sources: Iterable[Path]) -> str:
    """A hash of some source files that is the same on every system."""
    digest = hashlib.sha256()
    for path in sorted(sources, key=lambda path: path.parts):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@functools.cache
def source_digest() -> str:
    """A hash of every kernel source."""
    return digest_of(Path(__file__).parents[1].rglob("*.py"))


def cache_directory() -> Path:
    """Where compiled code is kept; safe to delete."""
    if chosen := os.environ.get("FASTLANE_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache")) / "fastlane"


class _SourceKeyedCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        self._name = name

    def _path(self, arguments: Any, codegen: Any) -> Path:
        toolchain = (numba.__version__, llvmlite.__version__, sys.version, codegen.magic_tuple())
        key = repr((tuple(arguments), toolchain, numba.config.BOUNDSCHECK))
        digest = hashlib.sha256(key.encode()).hexdigest()[:24]
        return cache_directory() / source_digest() / f"{self._name}-{digest}.bin"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            stored = self._path(sig, target_context.codegen()).read_bytes()
        except OSError:
            stored = b""
        checksum, payload = stored[:32], stored[32:]
        if hashlib.sha256(payload).digest() != checksum:
            for listener in compile_listeners:
                listener(self._name)
            return None
        rtsys.initialize(target_context)  # a full `refresh()` would import half of SciPy
        return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals:  # holds addresses valid in this process only
            return
        path = self._path(sig, data.codegen)
        payload = serialize.dumps(data._reduce())
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError:  # without a cache we only compile again
            with contextlib.suppress(OSError):
                draft.unlink()


def attach_cache(dispatcher: Any) -> None:
    """Make a Numba dispatcher use this cache."""
    dispatcher._cache = _SourceKeyedCache(dispatcher.py_func.__name__)
