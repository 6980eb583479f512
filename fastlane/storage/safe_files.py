"""Replacing a file so that a crash, a full disk or a second process cannot damage it."""

import contextlib
import errno
import os
import shutil
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fastlane.support.errors import InputError

_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, 524)  # as on NFS; 524 is Linux's own ENOTSUPP


def beside(path: Path, suffix: str) -> Path:
    """A helper file next to `path`."""
    return path.with_name(f"{path.name}.{suffix}")


def output_path(output: str | os.PathLike[str]) -> Path:
    """Where an output really goes, with links followed and its folder made."""
    path = Path(os.path.realpath(Path(output).expanduser()))
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{output}: is not a regular file; give the name of a file to write")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    return path


@contextlib.contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Be the only process that writes `path`. The system lets go of the lock if we are killed."""
    import filelock

    lock_path = beside(path, "lock")
    lock = filelock.FileLock(lock_path)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"{path}: another process is writing it; wait, or choose another"
        ) from None
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        warnings.warn(
            f"{path}: this file system has no locks, so make sure that no other process writes "
            "this output at the same time",
            stacklevel=2,
        )
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            lock_path.unlink()
        lock.release()


def reading_options(path: Path) -> dict[str, Any]:
    """What `h5py.File` needs to read `path`.

    Locking is turned off only where it fails: HDF5 refuses to have one file open in both ways.
    """
    if sys.platform != "win32":
        import fcntl

        try:
            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return {"locking": False} if error.errno in _NO_LOCKS else {}
    return {}


def open_hdf5(path: Path) -> Any:
    """An HDF5 file, for reading."""
    import h5py

    return h5py.File(path, "r", **reading_options(path))


def require_space(path: Path, size: int) -> None:
    """Fail now, and not part of the way through, if `size` bytes do not fit beside `path`."""
    free = shutil.disk_usage(path.parent).free
    if free < size:
        message = f"needs {size / 1e6:,.1f} MB, but the disk has {free / 1e6:,.1f} MB free"
        raise OSError(errno.ENOSPC, message, str(path))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that becomes `path` if the block succeeds. Readers of the old file keep it."""
    draft = beside(path, "draft")
    try:
        draft.unlink(missing_ok=True)
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # not every system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextlib.contextmanager
def replacing_hdf5(path: Path) -> Iterator[Any]:
    """Like `replacing`, with the draft open as an HDF5 file."""
    import h5py

    # Through a Python file, so that a full disk is an OSError; without a chunk cache, so that it
    # is raised by the write and not by some later clean-up.
    with (
        replacing(path) as draft,
        draft.open("w+b") as raw,
        h5py.File(raw, "w", track_order=True, rdcc_nbytes=0) as file,
    ):
        yield file
