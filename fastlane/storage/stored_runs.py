"""Reading the runs in a result file back as the records of a larger study."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlane.storage.hdf5 import boxes
from fastlane.storage.layout import DONE, STATUS, Layout, Records


class StoredRuns:
    """The runs in an open HDF5 result."""

    def __init__(self, file: Any) -> None:
        self._file, status = file, file[STATUS.name]
        self.shape: tuple[int, ...] = status.shape
        self.outer = [dimension[0].name.lstrip("/") for dimension in status.dims]
        self.scenario = json.loads(file.attrs["scenario"])
        #: By run number, whether it was made and did not fail.
        self.done: NDArray[np.bool_] = status[...].ravel() == DONE

    def coordinate(self, name: str) -> NDArray[Any]:
        """The values of a coordinate."""
        dataset = self._file[name]
        return np.asarray(dataset.asstr()[...] if dataset.dtype == object else dataset[...])

    def _read(self, name: str, numbers: NDArray[Any]) -> NDArray[Any]:
        """A variable of some runs, whose numbers rise."""
        dataset = self._file[name]
        inner = dataset.shape[len(self.shape) :]
        stretches = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
        return np.concatenate(
            [
                dataset[box].reshape(size, *inner)
                for stretch in stretches
                for box, size in boxes(int(stretch[0]), int(stretch[-1]) + 1, self.shape)
            ]
        )

    def copy(
        self, numbers: NDArray[Any], layout: Layout, records: Records, places: NDArray[Any]
    ) -> None:
        """Put the runs with these numbers into places among the blank records of another layout.

        That may have more detectors, intervals and so on, which stay blank.
        """
        order = np.argsort(numbers)
        numbers, places = numbers[order], places[order]
        within_run = {}
        for axis, labels in layout.coordinates:
            if (
                axis.dims == (axis.name,)
                and axis.name not in layout.outer
                and axis.name in self._file
            ):
                index = {label: place for place, label in enumerate(labels)}
                within_run[axis.name] = [index[old] for old in self.coordinate(axis.name).tolist()]
        for variable in layout.variables:
            if variable.is_text or variable.name not in self._file:
                continue
            # The detectors' positions are a coordinate until a study comes to move them.
            is_shared = self._file[variable.name].ndim == len(variable.dims)
            values = (
                self.coordinate(variable.name) if is_shared else self._read(variable.name, numbers)
            )
            box = np.ix_(places, *(np.array(within_run[name], int) for name in variable.dims))
            records[variable.name][box] = values
