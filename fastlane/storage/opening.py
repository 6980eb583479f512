"""Opening results, finished or not, with a clear word about any file that is not one."""

import atexit
import os
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.storage import journal
from fastlane.storage.layout import FORMAT_VERSION, NOT_RUN
from fastlane.storage.safe_files import open_hdf5, reading_options, replacing_hdf5
from fastlane.support.errors import InputError

if TYPE_CHECKING:
    import xarray

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
LOAD_BELOW = 20_000_000  # bytes; a larger file is read piece by piece, as it is used


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(len(journal.MAGIC))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _located(path: Path) -> Path:
    unfinished = journal.journal_path(path) if path.name else path
    return unfinished if not path.exists() and unfinished.exists() else path


def _is_journal(path: Path) -> bool:
    return _start_of(path).startswith(journal.MAGIC[:-2])


def is_result(path: Path) -> bool:
    """Whether a file is HDF5 or a journal. A pipe is neither, and is left unread."""
    path = _located(path)
    return path.is_file() and (_start_of(path).startswith(_HDF5_MAGIC) or _is_journal(path))


def not_a_result(path: Path) -> Path:
    """Refuse to write over a result."""
    if is_result(path):
        raise InputError(f"{path}: holds a result; choose another output")
    return path


def _plain(value: Any) -> Any:
    """An attribute as we wrote it. netCDF makes a number an array of one, and text bytes."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else value


def read_attributes(path: Path, holding: str = "scenario") -> dict[str, Any]:
    """The attributes of a fastlane file that this version can read, and that has `holding`."""
    path = _located(path)
    if _is_journal(path):
        attrs = journal.read_layout(path, arrays=False).attrs
    elif not _start_of(path).startswith(_HDF5_MAGIC):
        raise InputError(f"{path}: is not a fastlane file: it is not HDF5")
    else:
        try:
            with open_hdf5(path) as file:
                attrs = {name: _plain(value) for name, value in file.attrs.items()}
        except (OSError, KeyError, RuntimeError) as error:
            raise InputError(f"{path}: is truncated, damaged or being written: {error}") from None
    version = attrs.get("format_version")
    if not isinstance(version, int | np.integer) or "fastlane_version" not in attrs:
        raise InputError(f"{path}: is an HDF5 file, but not one that fastlane wrote")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, from fastlane {attrs['fastlane_version']}; "
            f"this fastlane reads up to version {FORMAT_VERSION}. Upgrade it"
        )
    if holding not in attrs:
        raise InputError(f"{path}: is a fastlane file of another kind ({attrs.get('kind')})")
    return attrs


def convert_journal(unfinished: Path, path: Path) -> None:
    """Write a result file with the runs that a journal has so far."""
    from fastlane.storage.hdf5 import write_result

    with replacing_hdf5(path) as file:
        write_result(file, journal.read_layout(unfinished), journal.read_records(unfinished))


def _as_hdf5(unfinished: Path) -> Path:
    folder = tempfile.mkdtemp(prefix="fastlane-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "unfinished.h5")
    convert_journal(unfinished, path)
    return path


def as_stored(dataset: "xarray.Dataset", path: Path) -> "xarray.Dataset":
    """Make a dataset stand for the file just written from it, which is slow to open."""
    dataset.attrs = {
        name: value if isinstance(value, str) else np.array(value)[()]
        for name, value in dataset.attrs.items()
    }
    dataset.encoding = {"unlimited_dims": set(), "source": str(path)}
    return dataset


def open_result(path: str | os.PathLike[str]) -> "xarray.Dataset":
    """Open a result file. For an unfinished sweep, the runs not yet made are NaN.

    Args:
        path: The file that a command or a function wrote.

    Returns:
        The dataset, as from `run`, `sweep` or `capacity`. A large file is read as it is used.

    Examples:
        >>> _ = fastlane.run(merge, "short.h5", changes={"duration": 60})
        >>> fastlane.open("short.h5").attrs["kind"]
        'run'
    """
    import xarray

    found = _located(Path(path).expanduser())
    read_attributes(found)
    unfinished = _is_journal(found)
    readable = _as_hdf5(found) if unfinished else found
    try:
        options = reading_options(readable)
        dataset = xarray.open_dataset(readable, engine="h5netcdf", driver_kwds=options)
        if readable.stat().st_size < LOAD_BELOW:
            dataset.load().close()
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None
    if unfinished:
        done = int((dataset["status"] != NOT_RUN).sum())
        message = f"{path} is unfinished: {done:,} of {dataset['status'].size:,} runs are made"
        warnings.warn(message, stacklevel=2)
    return dataset
