"""Writing a result as HDF5 that is also netCDF-4, so that xarray opens it with no options."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import h5py
import numpy as np

from fastlane.storage.layout import MISSING, Layout, Records, Variable

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # netCDF's own marker
_LEAST_CHUNK, _MOST_CHUNK = 256, 1 << 15  # rows of a table


def _create(file: Any, variable: Variable, shape: Sequence[int], **options: Any) -> Any:
    stored = h5py.string_dtype() if variable.is_text else variable.dtype.replace("bool", "i1")
    dataset = file.create_dataset(variable.name, tuple(shape), stored, **options)
    dataset.attrs.update(variable.attrs)
    if variable.dtype == "bool":
        dataset.attrs["dtype"] = "bool"  # xarray's convention, as netCDF has no booleans
    return dataset


def _attach(file: Any, dataset: Any, dims: Sequence[str]) -> None:
    for axis, name in enumerate(dims):
        dataset.dims[axis].attach_scale(file[name])


def _boxes(start: int, stop: int, shape: Sequence[int]) -> Iterator[tuple[tuple[Any, ...], int]]:
    """Cut a range of flat indices into rectangular selections; gives each with its size."""
    if not shape:
        yield (), 1
        return
    stride = math.prod(shape[1:])
    while start < stop:
        row, offset = divmod(start, stride)
        whole_rows = 0 if offset else (stop - start) // stride
        if whole_rows:
            yield (slice(row, row + whole_rows),), whole_rows * stride
            start += whole_rows * stride
        else:
            end = min(stop - row * stride, stride)
            for box, size in _boxes(offset, end, shape[1:]):
                yield (slice(row, row + 1), *box), size
            start += end - offset


def _write_chunk(dataset: Any, variable: Variable, values: Any, start: int, outer: Any) -> None:
    if variable.is_text:
        if not values.astype(bool).any():
            return  # unwritten text reads as empty
        values = np.strings.decode(values, "utf-8", "ignore").astype(object)
    elif variable.can_be_missing and (values == MISSING).any():
        dataset.attrs["_FillValue"] = np.array(MISSING, variable.dtype)
    for box, size in _boxes(start, start + len(values), outer):
        shape = tuple(part.stop - part.start for part in box) + dataset.shape[len(box) :]
        dataset[box] = np.ascontiguousarray(values[:size]).reshape(shape)
        values = values[size:]


def write_arrays(file: Any, arrays: Iterable[tuple[Variable, Any]]) -> None:
    """Write whole arrays. One that is named as its dimension becomes that dimension's scale."""
    for variable, values in arrays:
        dataset = _create(file, variable, np.shape(values))
        dataset[...] = np.array(values, object if variable.is_text else dataset.dtype)
        if variable.dims == (variable.name,):
            dataset.make_scale(variable.name)
        else:
            _attach(file, dataset, variable.dims)


def write_result(file: Any, layout: Layout, chunks: Iterable[Records]) -> None:
    """Write all of a result into an open file; `chunks` gives its records in order."""
    file.attrs.update(layout.attrs)
    extra = [
        variable.name for variable, _ in layout.coordinates if variable.name not in layout.sizes
    ]
    if extra:
        file.attrs["coordinates"] = " ".join(extra)
    write_arrays(file, layout.coordinates)
    datasets = []
    for variable in layout.variables:
        dims = layout.outer + variable.dims
        datasets.append(_create(file, variable, [layout.sizes[name] for name in dims]))
        _attach(file, datasets[-1], dims)
    start = 0
    for records in chunks:
        for variable, dataset in zip(layout.variables, datasets, strict=True):
            _write_chunk(dataset, variable, records[variable.name], start, layout.outer_shape)
        start += len(records)


class TableWriter:
    """Columns along one growing dimension, appended to as a run goes on."""

    def __init__(self, file: Any, columns: dict[str, Variable]) -> None:
        """`columns` maps the fields of the rows to the variables that store them."""
        self._file, self._columns, self._length = file, columns, 0
        self._datasets: dict[str, Any] = {}

    def _start(self, chunk: int) -> None:
        file, columns = self._file, self._columns
        dimension = next(iter(columns.values())).dims[0]
        growing = {"maxshape": (None,), "chunks": (chunk,), "fill_time": "never"}
        self._scale = file.create_dataset(dimension, (0,), "f4", **growing)
        self._scale.make_scale(_BARE_DIMENSION)
        self._datasets = {name: _create(file, v, [0], **growing) for name, v in columns.items()}
        for dataset in self._datasets.values():
            _attach(file, dataset, [dimension])

    def append(self, rows: Records) -> None:
        """Add rows at the end. The first call, even without rows, creates the table."""
        if not self._datasets:  # chunks are stored whole, so a short run needs short ones
            self._start(min(max(len(rows), _LEAST_CHUNK), _MOST_CHUNK))
        if not len(rows):
            return
        start, self._length = self._length, self._length + len(rows)
        self._scale.resize((self._length,))
        for name, dataset in self._datasets.items():
            dataset.resize((self._length,))
            dataset[start:] = np.ascontiguousarray(rows[name])
