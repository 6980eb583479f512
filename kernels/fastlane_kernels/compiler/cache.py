"""A disk cache of compiled entry points.

Numba's own cache misses edits to a callee in another file, fails where nothing is writable, and
keeps an index that two processes can mix up. This one has a file per key and no index. Whoever
compiles a key holds its lock, so that other processes wait for the result.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from fastlane_kernels.compiler.digests import source_digest

#: Called with an entry point's name just before it is compiled.
compile_listeners: list[Callable[[str], None]] = []


def cache_directory() -> Path:
    """Where compiled code is kept; safe to delete."""
    if chosen := os.environ.get("FASTLANE_CACHE_DIR"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache")) / "fastlane"


def _intact(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:32], stored[32:]
    return payload if hashlib.sha256(payload).digest() == checksum else None


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Where there are no locks, or nothing is writable, each process compiles for itself."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            file = held.enter_context(path.with_suffix(".lock").open("ab"))
            fcntl.flock(file, fcntl.LOCK_EX)
            held.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a forked child shares the file
        yield


class _SourceKeyedCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        self._name, self.lock = name, contextlib.ExitStack()

    def _path(self, arguments: Any, codegen: Any) -> Path:
        toolchain = (numba.__version__, llvmlite.__version__, sys.version, codegen.magic_tuple())
        key = repr((tuple(arguments), toolchain, numba.config.BOUNDSCHECK))
        digest = hashlib.sha256(key.encode()).hexdigest()[:24]
        return cache_directory() / source_digest() / f"{self._name}-{digest}.bin"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        path = self._path(sig, target_context.codegen())
        if (payload := _intact(path)) is None:
            for listener in compile_listeners:
                listener(self._name)
            self.lock.enter_context(_locked(path))
            if (payload := _intact(path)) is None:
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
    dispatcher._cache = cache = _SourceKeyedCache(dispatcher.py_func.__name__)
    compile_or_load = dispatcher.compile

    def compile_and_unlock(sig: Any) -> Any:
        with global_compiler_lock, cache.lock:
            return compile_or_load(sig)

    dispatcher.compile = compile_and_unlock
