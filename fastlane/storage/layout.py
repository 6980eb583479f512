"""The description of a result, from which both the file and the dataset are built.

A result is a sequence of fixed-size records, one per run, in the order of its outer dimensions.
"""

import json
import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1
MISSING = -1  # in an integer variable; floats use NaN
DONE, FAILED, NOT_RUN = range(3)  # values of `status`
TOTAL = "total_"  # before the name of a measure, for its sum after the warm-up
_SMALL_COORDINATES = 1 << 20  # bytes, up to which a dataset's outline is worth keeping

Records = NDArray[Any]


@dataclass(frozen=True)
class Variable:
    """One output. `dims` are those it has within a run."""

    name: str
    dtype: str  # of NumPy; "S..." is text, and "bool" is stored as a byte
    units: str
    long_name: str
    dims: tuple[str, ...] = ()

    @property
    def attrs(self) -> dict[str, str]:
        """Its attributes."""
        return {"units": self.units, "long_name": self.long_name}

    @property
    def is_text(self) -> bool:
        """Whether it holds text."""
        return self.dtype.startswith("S")

    @property
    def can_be_missing(self) -> bool:
        """Whether MISSING in it stands for no value."""
        return self.dtype in ("i4", "i8")


#: Along one dimension. The values are a list, or an array of numbers where there can be many.
Coordinate = tuple[Variable, Any]
#: Whole arrays computed from all the records. Here `dims` is complete, and a variable named as
#: its dimension is a coordinate, which must come before those that use it.
Derived = list[tuple[Variable, NDArray[Any]]]

STATUS = Variable("status", "i1", "1", "0: done, 1: failed, 2: not run yet")
ERROR = Variable("error", "S240", "1", "why the run failed")


@dataclass(frozen=True)
class Layout:
    """Dimensions, coordinates, variables and attributes."""

    outer: tuple[str, ...]  # the sweep's axes and `replication`
    coordinates: list[Coordinate]
    variables: list[Variable]
    attrs: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""
        return {variable.dims[0]: len(values) for variable, values in self.coordinates}

    @property
    def outer_shape(self) -> tuple[int, ...]:
        """The lengths of the outer dimensions."""
        return tuple(self.sizes[name] for name in self.outer)

    @property
    def runs(self) -> int:
        """The number of records."""
        return math.prod(self.outer_shape)

    @cached_property
    def dtype(self) -> np.dtype[np.void]:
        """The type of one record, the same on every machine."""
        fields = [(v.name, v.dtype, tuple(self.sizes[d] for d in v.dims)) for v in self.variables]
        return np.dtype(fields).newbyteorder("<")

    def to_json(self) -> str:
        """The layout as text, in which an array of values is just its length."""

        def fields(v: Variable) -> tuple[Any, ...]:
            return v.name, v.dtype, v.units, v.long_name, v.dims

        coordinates = [
            (fields(v), values if isinstance(values, list) else len(values))
            for v, values in self.coordinates
        ]
        variables = [fields(variable) for variable in self.variables]
        return json.dumps([self.outer, coordinates, variables, self.attrs])

    @classmethod
    def from_json(cls, text: str | bytes) -> "Layout":
        """The inverse of `to_json`. A range stands in for each array."""

        def variable(name: str, dtype: str, units: str, long_name: str, dims: Any) -> Variable:
            return Variable(name, dtype, units, long_name, tuple(dims))

        outer, coordinates, variables, attrs = json.loads(text)
        coordinates = [
            (variable(*fields), values if isinstance(values, list) else range(values))
            for fields, values in coordinates
        ]
        return cls(tuple(outer), coordinates, [variable(*fields) for fields in variables], attrs)

    def to_dataset(self, records: Records) -> "xarray.Dataset":
        """All the records as a dataset, just as xarray would read them from a file."""
        data, shape = {}, self.outer_shape
        for variable in self.variables:
            values = records[variable.name]
            values = values.reshape(shape + values.shape[1:]).copy()
            if variable.is_text:
                values = np.strings.decode(values, "utf-8", "ignore")
            elif variable.can_be_missing and MISSING in values:
                values = np.where(values == MISSING, np.nan, values)
            data[variable.name] = values
        arrays = [(v, np.array(at, str if v.is_text else v.dtype)) for v, at in self.coordinates]
        # Bytes can be a key of the cache, and arrays cannot.
        packed = tuple((v, array.dtype, array.tobytes()) for v, array in arrays)
        is_small = sum(array.nbytes for _, array in arrays) <= _SMALL_COORDINATES
        outline = (_kept_outline if is_small else _outline)(
            self.outer, packed, tuple(self.variables)
        )
        # Deep, so that results share only pandas indexes, which are immutable.
        dataset = outline.copy(deep=True, data=data)
        dataset.attrs, stored = self.attrs, dataset.variables
        for variable in self.variables:  # quicker than copying them with the outline
            stored[variable.name].attrs = variable.attrs
        return dataset


def _outline(
    outer: tuple[str, ...],
    coordinates: tuple[tuple[Variable, np.dtype[Any], bytes], ...],
    variables: tuple[Variable, ...],
) -> "xarray.Dataset":
    """A dataset with its coordinates, and with bare stand-ins for its variables."""
    import xarray

    labels = {v.name: (v.dims, np.frombuffer(raw, dtype), v.attrs) for v, dtype, raw in coordinates}
    sizes = {dims[0]: len(values) for dims, values, _ in labels.values()}
    data = {}
    for variable in variables:
        dims = outer + variable.dims
        data[variable.name] = dims, np.broadcast_to(0, [sizes[name] for name in dims])
    return xarray.Dataset(data, labels)


# Building a dataset takes longer than a short run does, and three times as long as copying one.
_kept_outline = lru_cache(maxsize=16)(_outline)


def blank_records(dtype: np.dtype[np.void], count: int) -> Records:
    """Records of runs that have not been made."""
    records = np.zeros(count, dtype)
    for name in dtype.names or ():
        if (kind := dtype[name].base.kind) in "fi":
            records[name] = NOT_RUN if name == STATUS.name else np.nan if kind == "f" else MISSING
    return records
