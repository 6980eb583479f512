"""The journal of an unfinished sweep or fit: a file that is only ever appended to.

After a line that says what it is come frames, each a length, a CRC-32 and a payload. Whatever
follows the last intact frame is ignored. A sweep's first payload is its layout as JSON, then come
the arrays among its coordinates, and the others are records, in order.
"""

import itertools
import os
import struct
import time
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fastlane.storage.layout import Layout, Records, Variable, blank_records
from fastlane.storage.safe_files import beside, replacing
from fastlane.support.errors import InputError

MAGIC = b"fastlane journal 2\n"
_WITHOUT_ARRAYS = b"fastlane journal 1\n"
_FRAME = struct.Struct("<QI")
_SYNC_PERIOD = 2.0  # s
_CHUNK_BYTES = 4_000_000


def journal_path(output: Path) -> Path:
    """Where the work that will become `output` is kept meanwhile."""
    return beside(output, "partial")


def _frame(payload: bytes) -> bytes:
    return _FRAME.pack(len(payload), zlib.crc32(payload)) + payload


def _payloads(
    file: BinaryIO, kinds: tuple[bytes, ...] = (MAGIC, _WITHOUT_ARRAYS)
) -> Iterator[bytes]:
    size = os.fstat(file.fileno()).st_size
    if file.read(len(kinds[0])) not in kinds:
        return
    while len(header := file.read(_FRAME.size)) == _FRAME.size:
        length, checksum = _FRAME.unpack(header)
        if not 0 < length <= size - file.tell():
            return
        payload = file.read(length)
        if zlib.crc32(payload) != checksum:
            return
        yield payload


def _stored(variable: Variable) -> np.dtype[np.generic]:
    return np.dtype(variable.dtype).newbyteorder("<")


def _header(payloads: Iterator[bytes], path: Path, *, arrays: bool) -> Layout:
    """Read up to the first record. Without `arrays`, those among the coordinates are skipped."""
    try:
        layout = Layout.from_json(next(payloads))
        for index, (variable, values) in enumerate(layout.coordinates):
            if isinstance(values, range):
                payload = next(payloads)
                if arrays:
                    layout.coordinates[index] = variable, np.frombuffer(payload, _stored(variable))
    except StopIteration:
        raise InputError(
            f"{path}: is damaged, or not the journal of a sweep that this version reads"
        ) from None
    return layout


def read_layout(path: Path, *, arrays: bool = True) -> Layout:
    """The layout of the sweep in a journal."""
    with path.open("rb") as file:
        return _header(_payloads(file), path, arrays=arrays)


def read_records(path: Path) -> Iterator[Records]:
    """A record for every run of the sweep, in chunks; those not yet made are blank."""
    with path.open("rb") as file:
        payloads = _payloads(file)
        layout = _header(payloads, path, arrays=False)
        left, gathered = layout.runs, bytearray()
        for payload in payloads:
            gathered += payload
            left -= len(payload) // layout.dtype.itemsize
            if len(gathered) >= _CHUNK_BYTES:
                yield np.frombuffer(gathered, layout.dtype)
                gathered = bytearray()
    yield np.frombuffer(gathered, layout.dtype)
    per_chunk = max(1, _CHUNK_BYTES // layout.dtype.itemsize)
    for start in range(0, left, per_chunk):
        yield blank_records(layout.dtype, min(per_chunk, left - start))


def begin(path: Path, kind: bytes, payloads: Iterable[bytes]) -> None:
    """Begin a journal with its first line and payloads, replacing any that is there."""
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(kind)
        file.writelines(map(_frame, payloads))


def read_payloads(path: Path, kind: bytes) -> list[bytes]:
    """All that a small journal holds; nothing if it is of another kind."""
    with path.open("rb") as file:
        return list(_payloads(file, (kind,)))


def start_journal(path: Path, layout: Layout) -> None:
    """Begin that of a sweep."""
    arrays = [(v, values) for v, values in layout.coordinates if not isinstance(values, list)]
    stored = (np.asarray(values, _stored(variable)).tobytes() for variable, values in arrays)
    header = itertools.chain([layout.to_json().encode()], stored)
    begin(path, MAGIC if arrays else _WITHOUT_ARRAYS, header)


class Journal:
    """An existing journal, opened to go on after its last intact frame."""

    def __init__(self, path: Path, kind: bytes | None = None) -> None:
        """Without a `kind` it is a sweep's."""
        self._file = path.open("r+b", buffering=0)
        payloads = _payloads(self._file, (kind,)) if kind else _payloads(self._file)
        if not kind:
            _header(payloads, path, arrays=False)
        self.size, end = 0, self._file.tell()  # bytes of payload, apart from a sweep's header
        for payload in payloads:
            self.size, end = self.size + len(payload), self._file.tell()
        self._file.truncate(end)
        self._file.seek(end)
        self._synced = time.monotonic()

    def append(self, payload: bytes) -> None:
        """Add a frame. It survives a kill at once, and a power cut within seconds."""
        unwritten = memoryview(_frame(payload))
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        self.size += len(payload)
        if time.monotonic() - self._synced > _SYNC_PERIOD:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        """Close its file."""
        self._file.close()
