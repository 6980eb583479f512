"""Writing a result as HDF5 that is also netCDF-4, so that xarray opens it with no options."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import h5py
import numpy as np

from fastlane.storage.layout import MISSING, Layout, Records, Variable

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."  # netCDF's own marker
_TABLE_CHUNK = 1 << 15  # rows
_TEXT = h5py.string_dtype()
_TEXT_TYPE = h5py.h5t.py_create(_TEXT, logical=True)
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)


# A result has some sixty variables, most of them tiny. For these, h5py's low-level calls take a
# fraction of the time of its usual ones.


def _label(dataset: Any, name: str, text: str) -> None:
    attribute = h5py.h5a.create(dataset.id, name.encode(), _TEXT_TYPE, _SCALAR)
    attribute.write(np.array(text, _TEXT))


def _create(file: Any, variable: Variable, shape: Sequence[int], **options: Any) -> Any:
    stored = _TEXT if variable.is_text else variable.dtype.replace("bool", "i1")
    dataset = file.create_dataset(variable.name, tuple(shape), stored, **options)
    for name, text in variable.attrs.items():
        _label(dataset, name, text)
    if variable.dtype == "bool":
        _label(dataset, "dtype", "bool")  # xarray's convention, as netCDF has no booleans
    return dataset


def _attach(file: Any, dataset: Any, dims: Sequence[str]) -> None:
    for axis, name in enumerate(dims):
        h5py.h5ds.attach_scale(dataset.id, h5py.h5d.open(file.id, name.encode()), axis)


def _write_all(dataset: Any, values: Any) -> None:
    dataset.id.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(values, dataset.dtype))


def boxes(start: int, stop: int, shape: Sequence[int]) -> Iterator[tuple[tuple[Any, ...], int]]:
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
            for box, size in boxes(offset, end, shape[1:]):
                yield (slice(row, row + 1), *box), size
            start += end - offset


def _write_chunk(dataset: Any, variable: Variable, values: Any, start: int, outer: Any) -> None:
    if variable.is_text:
        if not values.astype(bool).any():
            return  # unwritten text reads as empty
        values = np.strings.decode(values, "utf-8", "ignore").astype(object)
    elif variable.can_be_missing and (values == MISSING).any():
        dataset.attrs["_FillValue"] = np.array(MISSING, variable.dtype)
    if len(values) == math.prod(outer):
        _write_all(dataset, values)
        return
    for box, size in boxes(start, start + len(values), outer):
        shape = tuple(part.stop - part.start for part in box) + dataset.shape[len(box) :]
        dataset[box] = np.ascontiguousarray(values[:size]).reshape(shape)
        values = values[size:]


def write_arrays(file: Any, arrays: Iterable[tuple[Variable, Any]]) -> None:
    """Write whole arrays. One that is named as its dimension becomes that dimension's scale."""
    for variable, values in arrays:
        dataset = _create(file, variable, np.shape(values))
        _write_all(dataset, values)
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


def write_dataset(file: Any, dataset: Any) -> None:
    """Write an xarray dataset in which every dimension has a coordinate."""
    extra = [name for name in dataset.coords if name not in dataset.dims]
    file.attrs.update(dataset.attrs | {"coordinates": " ".join(extra)})
    arrays = []
    for name in (*dataset.dims, *extra, *dataset.data_vars):
        array = dataset.variables[name]
        is_text = array.dtype.kind in "OU"
        stored = "S" if is_text else "bool" if array.dtype == bool else array.dtype.str[1:]
        labels = array.attrs.get("units", "1"), array.attrs.get("long_name", name)
        values = array.values.astype(object) if is_text else array.values
        arrays.append((Variable(name, stored, *labels, array.dims), values))
    write_arrays(file, arrays)


class TableWriter:
    """Columns along one growing dimension, written a whole chunk at a time as a run goes on."""

    def __init__(self, file: Any, columns: dict[str, Variable]) -> None:
        """`columns` maps the fields of the rows to the variables that store them."""
        self._file, self._columns = file, columns
        self._pending = {name: np.zeros(_TABLE_CHUNK, v.dtype) for name, v in columns.items()}
        self._datasets: dict[str, Any] = {}
        self._written = self._filled = 0

    def append(self, rows: Records) -> None:
        """Add rows at the end."""
        while len(rows):
            part, rows = np.split(rows, [_TABLE_CHUNK - self._filled])
            for name, column in self._pending.items():
                column[self._filled : self._filled + len(part)] = part[name]
            self._filled += len(part)
            if self._filled == _TABLE_CHUNK:
                self.flush()

    def _create(self, chunk: int) -> None:
        file, dimension = self._file, next(iter(self._columns.values())).dims[0]
        growing = {"maxshape": (None,), "chunks": (chunk,), "fill_time": "never"}
        self._chunk, self._scale = chunk, file.create_dataset(dimension, (0,), "f4", **growing)
        self._scale.make_scale(_BARE_DIMENSION)
        for name, variable in self._columns.items():
            self._datasets[name] = _create(file, variable, [0], **growing)
            _attach(file, self._datasets[name], [dimension])

    def flush(self) -> None:
        """Write the pending rows. Call it once, after the last `append`."""
        if not self._datasets:  # chunks are stored whole, so a short table gets a short one
            self._create(max(self._filled, 1))
        if not self._filled:
            return
        start, self._written, self._filled = self._written, self._written + self._filled, 0
        self._scale.id.set_extent((self._written,))
        for name, dataset in self._datasets.items():  # slicing the dataset is twice as slow
            dataset.id.set_extent((self._written,))
            dataset.id.write_direct_chunk((start,), self._pending[name][: self._chunk])
