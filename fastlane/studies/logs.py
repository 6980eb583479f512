"""Where a run's trajectories, lane changes and trips go: into memory, or into its file."""

from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from fastlane.engine.outputs.log_columns import LOGS
from fastlane.storage.layout import Records
from fastlane.support import limits
from fastlane.support.errors import InputError

if TYPE_CHECKING:
    import xarray


def _check_size(size: int, limit: int, remedy: str) -> None:
    if size > limit:
        raise InputError(f"trajectories: are above the limit of {limit:,} bytes; {remedy}")


class MemoryLog:
    """Keeps those of `LOGS` that are `wanted`."""

    def __init__(self, wanted: Sequence[bool]) -> None:
        self._wanted, self._size = wanted, 0
        self._pieces: list[Sequence[Records]] = []

    def __call__(self, *logs: Records) -> None:
        self._size += sum(rows.nbytes for rows in logs)
        _check_size(self._size, limits.MEMORY_BYTES, "write to a file, or raise sample_interval")
        if any(map(len, logs)):
            self._pieces.append([rows.copy() for rows in logs])

    def copy(self) -> "MemoryLog":
        """One that goes on apart. The rows so far are shared, since they never change."""
        twin = MemoryLog(self._wanted)
        twin._size, twin._pieces = self._size, self._pieces.copy()
        return twin

    def rows(self, blank: Sequence[Records]) -> list[Records]:
        """Each log so far, given one without rows."""
        return [np.concatenate(parts) for parts in zip(blank, *self._pieces, strict=True)]

    def added_to(self, dataset: "xarray.Dataset", *more: Sequence[Records]) -> "xarray.Dataset":
        """The dataset with the variables of the logs, and of `more` rows that are not kept."""
        columns, pieces = {}, [*self._pieces, *more]
        for index, table in compress(enumerate(LOGS), self._wanted):
            for field, variable in table.items():
                parts = [np.zeros(0, variable.dtype), *(piece[index][field] for piece in pieces)]
                values = np.concatenate(parts).astype(variable.dtype, copy=False)
                columns[variable.name] = (variable.dims, values, variable.attrs)
        return dataset.assign(columns) if columns else dataset


class FileLog:
    """Writes those of `LOGS` that are `wanted` into an open HDF5 file."""

    def __init__(self, file: Any, wanted: Sequence[bool]) -> None:
        from fastlane.storage.hdf5 import TableWriter

        self._wanted, self._size = wanted, 0
        self._tables = [TableWriter(file, columns) for columns in compress(LOGS, wanted)]

    def __call__(self, *logs: Records) -> None:
        self._size += sum(rows.nbytes for rows in logs)
        _check_size(self._size, limits.OUTPUT_BYTES, "raise sample_interval")
        for table, rows in zip(self._tables, compress(logs, self._wanted), strict=True):
            table.append(rows)

    def flush(self) -> None:
        """Call it once, after the last rows."""
        for table in self._tables:
            table.flush()
